// Package openid signs people in at an OpenID Connect provider, by the authorization code flow
// with PKCE, and gives them roles by their groups.
//
// It keeps no token of the provider's, and does not ask for anyone's e-mail address.
package openid

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	requestTimeout = 10 * time.Second
	maxResponse    = 1 << 20
)

// Each failure has one of these in its chain. The rest of its text is for the log.
var (
	ErrUnreachable = fault.New(fault.Unavailable, "the OpenID provider cannot be used")
	ErrRefused     = fault.New(fault.Denied, "the sign-in at the OpenID provider is refused")
)

// Client is this node as the client of one provider. It is safe for concurrent use.
type Client struct {
	config Config
	rules  []rule
	http   *http.Client
	// provider is nil until its description has been fetched. That waits for the first sign-in,
	// so that the node starts while the provider is down.
	provider atomic.Pointer[oidc.Provider]
}

// New checks a configuration, and contacts nobody.
func New(c Config) (*Client, error) {
	rules, err := c.check()
	c.GroupsClaim = cmp.Or(c.GroupsClaim, "groups")
	return &Client{config: c, rules: rules, http: &http.Client{Timeout: requestTimeout, Transport: guardedTransport{}}}, err
}

// guardedTransport bounds each response, and keeps secrets and keys off an unencrypted network
// wherever the provider's description or a redirect points.
type guardedTransport struct{}

func (guardedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if !isConfidential(r.URL) {
		return nil, errors.New("the provider names an address that is not https")
	}
	response, err := http.DefaultTransport.RoundTrip(r)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxResponse)
	}
	return response, err
}

// Name returns what people call the provider.
func (c *Client) Name() string {
	issuer, _ := url.Parse(c.config.Issuer) // New has checked it
	return cmp.Or(c.config.Name, issuer.Hostname())
}

// Attempt is the secrets of one sign-in. The browser keeps them while it is at the provider, so
// the node holds nothing for those who never come back.
type Attempt struct {
	State    string // ties the provider's answer to this browser
	Nonce    string // ties the ID token to it
	Verifier string // ties the code to it, by PKCE
}

// Begin returns a new attempt, and the address at the provider to which the browser goes. It comes back to callback.
func (c *Client) Begin(ctx context.Context, callback string) (a Attempt, address string, err error) {
	provider, err := c.discover(ctx)
	if err != nil {
		return a, "", err
	}
	a = Attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	return a, c.oauth(provider, callback).AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)), nil
}

func (c *Client) discover(ctx context.Context) (*oidc.Provider, error) {
	if known := c.provider.Load(); known != nil {
		return known, nil
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, c.http), c.config.Issuer)
	if err != nil {
		return nil, fmt.Errorf("%w: %.500s", ErrUnreachable, err.Error())
	}
	c.provider.Store(provider)
	return provider, nil
}

func (c *Client) oauth(provider *oidc.Provider, callback string) *oauth2.Config {
	scopes := []string{oidc.ScopeOpenID, "profile"}
	// Some providers tell of groups only under that scope, and others refuse one that they do not know.
	var described claims
	if provider.Claims(&described) == nil && slices.Contains(described.list("scopes_supported"), "groups") {
		scopes = append(scopes, "groups")
	}
	for _, scope := range c.config.Scopes {
		if !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	return &oauth2.Config{ClientID: c.config.ClientID, ClientSecret: c.config.ClientSecret, Endpoint: provider.Endpoint(), RedirectURL: callback, Scopes: scopes}
}

// Finish takes the parameters with which the browser has come back, and returns who has signed
// in, with their roles at the node of an origin.
func (c *Client) Finish(ctx context.Context, callback string, a Attempt, answer url.Values, own store.Origin) (id account.Identity, err error) {
	switch {
	case !isSameSecret(a.State, answer.Get("state")):
		return id, fmt.Errorf("%w: the state is not that of this browser's sign-in", ErrRefused)
	case answer.Has("error"):
		return id, fmt.Errorf("%w: the provider answered %.60q", ErrRefused, answer.Get("error"))
	}
	provider, err := c.discover(ctx)
	if err != nil {
		return id, err
	}
	ctx = oidc.ClientContext(ctx, c.http)
	tokens, err := c.oauth(provider, callback).Exchange(ctx, answer.Get("code"), oauth2.VerifierOption(a.Verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok { // whose body may repeat the client's secret
		return id, fmt.Errorf("%w: the provider gave no token for the code, but the status %d and the error %.60q", ErrRefused, refusal.Response.StatusCode, refusal.ErrorCode)
	}
	if err != nil {
		return id, fmt.Errorf("%w: %.500s", ErrUnreachable, err.Error())
	}
	said, err := c.verify(ctx, provider, tokens, a.Nonce)
	if err != nil {
		return id, fmt.Errorf("%w: %.500s", ErrRefused, err.Error())
	}
	if err := c.complete(ctx, provider, tokens, said); err != nil {
		return id, err
	}
	return account.Identity{
		Issuer: c.config.Issuer, Subject: said.text("sub"), Name: said.text("preferred_username"), PublicName: said.text("name"),
		Roles: rolesOf(c.rules, said.list(c.config.GroupsClaim), own),
	}, nil
}

// verify returns the claims of the ID token. The library checks its signature, issuer, audience and time.
func (c *Client) verify(ctx context.Context, provider *oidc.Provider, tokens *oauth2.Token, nonce string) (said claims, err error) {
	raw, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&oidc.Config{ClientID: c.config.ClientID}).Verify(ctx, raw)
	if err != nil {
		return nil, err
	}
	if !isSameSecret(nonce, token.Nonce) {
		return nil, errors.New("the nonce of the ID token is not that of this browser's sign-in")
	}
	if err := token.Claims(&said); err != nil {
		return nil, err
	}
	if party := said.text("azp"); party != "" && party != c.config.ClientID {
		return nil, errors.New("the ID token was issued to another client")
	}
	return said, nil
}

// complete adds what the provider's UserInfo says, if the ID token lacks the groups or a name.
func (c *Client) complete(ctx context.Context, provider *oidc.Provider, tokens *oauth2.Token, said claims) error {
	hasGroups := said.lookUp(c.config.GroupsClaim) != nil
	hasName := said.text("preferred_username") != "" || said.text("name") != ""
	if hasGroups && hasName || provider.UserInfoEndpoint() == "" {
		return nil
	}
	var more claims
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	isRead := err == nil && info.Subject == said.text("sub") && info.Claims(&more) == nil
	if !isRead && !hasGroups { // to go on would take the person's roles away
		return fmt.Errorf("%w: the ID token has no claim %q, and the provider's UserInfo cannot be read, or is of another person", ErrUnreachable, c.config.GroupsClaim)
	}
	for name, value := range more {
		if _, has := said[name]; !has {
			said[name] = value
		}
	}
	return nil
}

func isSameSecret(want, got string) bool {
	return want != "" && subtle.ConstantTimeCompare([]byte(want), []byte(got)) == 1
}

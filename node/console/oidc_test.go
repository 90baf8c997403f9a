package console_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
)

// member is a person at the provider. Their claims replace those of a sound ID token.
type member struct {
	subject          string
	claims, userInfo jwt.MapClaims
}

func (m member) ID() string { return m.subject }

func (m member) Userinfo([]string) ([]byte, error) {
	info := jwt.MapClaims{"sub": m.subject}
	maps.Copy(info, m.userInfo)
	return json.Marshal(info)
}

func (m member) Claims(_ []string, sound *mockoidc.IDTokenClaims) (jwt.Claims, error) {
	var claims jwt.MapClaims
	err := json.Unmarshal(nettest.Must(json.Marshal(sound)), &claims)
	maps.Copy(claims, m.claims)
	return claims, err
}

func librarian(subject string, more jwt.MapClaims) member {
	claims := jwt.MapClaims{"preferred_username": "ada", "name": "Ada Lovelace", "email": "ada@example.org", "groups": []string{"librarians"}}
	maps.Copy(claims, more)
	return member{subject: subject, claims: claims}
}

// federated is a node whose people sign in at a mock provider.
type federated struct {
	site
	provider *mockoidc.MockOIDC
	logged   *testLog
}

func openFederated(t *testing.T, groupsClaim string) federated {
	provider := nettest.Must(mockoidc.Run())
	t.Cleanup(func() { _ = provider.Server.Close() })
	s, logged := serveLogged(t, t.TempDir(), func(string) []api.Option {
		return []api.Option{nettest.Must(api.OIDC(api.OIDCConfig{
			Issuer: provider.Issuer(), ClientID: provider.ClientID, ClientSecret: provider.ClientSecret, Name: "University login", GroupsClaim: groupsClaim,
			Roles: []string{"librarians=editor:notes", "cn=it,ou=groups=admin", "students=reader"},
		}))}
	})
	return federated{s, provider, logged}
}

// callback has the provider sign a member in, and returns the address to which it sends the browser back.
func (f federated) callback(v *visitor, m member) *url.URL {
	f.provider.QueueUser(m)
	v.CheckRedirect = func(r *http.Request, _ []*http.Request) error {
		if r.URL.Path == api.OIDCCallbackPath {
			return http.ErrUseLastResponse
		}
		return nil
	}
	back := v.get(http.StatusFound, "/login/oidc?next=/contexts").header.Get("Location")
	if asked := v.at.Query(); asked.Get("code_challenge_method") != "S256" || asked.Get("scope") != "openid profile groups" {
		f.tb.Errorf("the node has asked for %v", asked)
	}
	return nettest.Must(url.Parse(back))
}

func (f federated) signIn(status int, m member) (*visitor, page) {
	f.tb.Helper()
	v := newVisitor(f.site)
	return v, v.get(status, f.callback(v, m).String())
}

func (f federated) users() (list []string) {
	for _, u := range nettest.Must(f.Accounts().Users()) {
		list = append(list, fmt.Sprint(u.Name, "/", u.PublicName, "/", u.Login, "/", u.Roles.In(f.own("notes")), "/", u.Roles.Everywhere()))
	}
	return list
}

func (f federated) wantUsers(want string) {
	f.tb.Helper()
	if got := strings.Join(f.users(), ", "); got != want {
		f.tb.Errorf("the users are %q, not %q", got, want)
	}
}

func TestGroupsAtTheProviderDecideTheRoles(t *testing.T) {
	f := openFederated(t, "")
	newVisitor(f.site).get(200, "/login").says("Sign in with University login")
	first, arrived := f.signIn(200, librarian("1", nil))
	first.get(200, strings.TrimPrefix(arrived.header.Get("Refresh"), "0; url=")).says("check your public name", "Ada Lovelace").lacks("Present password")
	f.wantUsers("ada/Ada Lovelace/oidc/editor/none")
	f.call(409, "POST", "/api/v1/users/invite?name=ada", "", nil)
	f.call(409, "POST", "/api/v1/users/role?name=ada&role=admin", "", nil)

	_, arrived = f.signIn(200, librarian("1", jwt.MapClaims{"preferred_username": "renamed", "groups": "cn=it,ou=groups"}))
	if next := arrived.header.Get("Refresh"); next != "0; url=/contexts" {
		t.Errorf("a second sign-in leads on by %q", next)
	}
	first.get(200, "/people").says("Organisation")
	token := nettest.Must(f.CreateToken(node.Token{Name: "script", User: "ada"}))

	_, refusal := f.signIn(403, librarian("1", jwt.MapClaims{"groups": []string{"alumni"}}))
	refusal.says("none of your groups")
	first.get(403, "/account")
	if nettest.Must(f.Bearer(token)).SeesAll() {
		t.Error("the token has kept its rights")
	}
	f.signIn(403, librarian("2", jwt.MapClaims{"groups": []string{}}))
	f.wantUsers("ada/Ada Lovelace/oidc/none/none")
}

func TestTheProvidersNamesTakeOverNoAccountAndShowNoAddress(t *testing.T) {
	f := openFederated(t, "")
	f.invite("ada", "admin", "")
	impostor, _ := f.signIn(200, librarian("1", jwt.MapClaims{"name": "ADA"}))
	impostor.get(403, "/people")
	f.signIn(200, librarian("2", jwt.MapClaims{"preferred_username": "admin", "name": "Admin"}))
	f.wantUsers("ada/ada/invited/admin/admin, ada-2/ADA 2/oidc/editor/none, admin-2/Admin 2/oidc/editor/none")

	grace, _ := f.signIn(200, librarian("3", jwt.MapClaims{"preferred_username": "hopper@example.org", "name": "hopper@example.org"}))
	grace.get(200, "/account").says("user-").lacks("hopper")
	f.logged.take(t).lacks("hopper", "example.org", f.provider.ClientSecret)
	if backup := f.get("/api/v1/backup").html; strings.Contains(backup, "hopper") || strings.Contains(backup, "ada@example.org") {
		t.Error("the store holds an e-mail address")
	}
}

func TestGroupsMayBeNestedOrInTheUserInfo(t *testing.T) {
	f := openFederated(t, "realm_access.roles")
	groups := jwt.MapClaims{"realm_access": jwt.MapClaims{"roles": []string{"students"}}}
	f.signIn(200, member{subject: "1", claims: jwt.MapClaims{"preferred_username": "ada"}, userInfo: groups})
	groups["sub"] = "1"
	f.signIn(503, member{subject: "2", userInfo: groups})
	f.wantUsers("ada/ada/oidc/reader/reader")
}

func TestAnIDTokenThatIsNotForThisSignInIsRefused(t *testing.T) {
	f := openFederated(t, "")
	for cause, claims := range map[string]jwt.MapClaims{
		"the nonce of":            {"nonce": "another"},
		"the nonce of the ID":     {"nonce": ""},
		"expected audience":       {"aud": "another-client"},
		"issued to another":       {"aud": []string{f.provider.ClientID, "another-client"}, "azp": "another-client"},
		"token is expired":        {"exp": time.Now().Add(-time.Minute).Unix()},
		"by a different provider": {"iss": "https://other.example"},
		"did not say who":         {"sub": ""},
	} {
		v, _ := f.signIn(403, librarian("1", claims))
		v.get(403, "/account")
		f.logged.take(t).says(cause)
	}

	// The node has the provider's key by now, and fetches the same again for a signature that it cannot check.
	sound := *f.provider.Keypair
	f.provider.Keypair.PrivateKey = nettest.Must(mockoidc.RandomKeypair(2048)).PrivateKey
	f.signIn(403, librarian("1", nil))
	f.logged.take(t).says("signature")
	f.wantUsers("")
	*f.provider.Keypair = sound
	f.signIn(200, librarian("1", nil))
}

func TestAnAnswerThatIsNotForThisBrowserIsRefused(t *testing.T) {
	f := openFederated(t, "")
	with := func(address *url.URL, name, value string) string {
		changed, values := *address, address.Query()
		values.Set(name, value)
		changed.RawQuery = values.Encode()
		return changed.String()
	}
	refused := func(v *visitor, address, cause string) {
		t.Helper()
		v.get(403, address).says("could not be confirmed")
		v.get(403, "/account")
		f.logged.take(t).says(cause)
	}
	ada, other := newVisitor(f.site), newVisitor(f.site)
	refused(ada, with(f.callback(ada, librarian("1", nil)), "state", "another"), "the state")

	back := f.callback(ada, librarian("1", nil))
	refused(other, back.String(), "the state")
	refused(other, with(back, "state", ""), "the state")
	// With her code in its own sign-in, another browser has the right state and the wrong verifier.
	refused(other, with(f.callback(other, librarian("2", nil)), "code", back.Query().Get("code")), "invalid_grant")
	refused(ada, with(f.callback(ada, librarian("1", nil)), "error", "access_denied"), "access_denied")
	f.wantUsers("")

	back = f.callback(ada, librarian("1", nil))
	ada.get(200, back.String())
	ada.get(403, back.String())
}

func TestPasswordsWorkWhileTheProviderIsDown(t *testing.T) {
	f := openFederated(t, "")
	_ = f.provider.Server.Close()
	ada := newVisitor(f.site)
	ada.get(503, "/login/oidc").says("does not answer")
	ada.accept(200, f.invite("ada", apitypes.RoleReader.String(), ""), "Ada", goodPassword)
}

func TestAProvidersSettingsAreChecked(t *testing.T) {
	sound := api.OIDCConfig{Issuer: "https://login.example.org", ClientID: "melnode", Roles: []string{"*=reader:https://example.org/g?a=admin"}}
	nettest.Must(api.OIDC(sound))
	for want, spoil := range map[string]func(*api.OIDCConfig){
		"https://":             func(c *api.OIDCConfig) { c.Issuer = "http://login.example.org" },
		"oidc-client-id":       func(c *api.OIDCConfig) { c.ClientID = "" },
		"nobody could sign in": func(c *api.OIDCConfig) { c.Roles = nil },
		"GROUP=ROLE":           func(c *api.OIDCConfig) { c.Roles = []string{"staff=owner"} },
		"the whole node":       func(c *api.OIDCConfig) { c.Roles = []string{"staff=admin:notes"} },
		"UUID/NAME":            func(c *api.OIDCConfig) { c.Roles = []string{"staff=editor:lms/notes"} },
	} {
		config := sound
		spoil(&config)
		if _, err := api.OIDC(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v", config, err)
		}
	}
}

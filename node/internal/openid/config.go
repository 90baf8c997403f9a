package openid

import (
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Config describes a provider, and this node as its client.
type Config struct {
	// Issuer is the provider's URL, exactly as its tokens spell it.
	Issuer string
	// ClientSecret is empty for a public client.
	ClientID, ClientSecret string
	// Name is what the sign-in page calls the provider. The default is its host.
	Name string
	// Scopes are asked for beside openid and profile, and beside groups if the provider lists that.
	Scopes []string
	// GroupsClaim names the claim that lists a person's groups, with dots for one inside
	// another. The default is groups.
	GroupsClaim string
	// Roles are rules of the form GROUP=ROLE or GROUP=ROLE:CONTEXT. The group * is everyone.
	Roles []string
}

// everyone is the group of all whom the provider signs in.
const everyone = "*"

// rule gives a role to the members of a group. A context without an origin is the node's own.
type rule struct {
	group string
	apitypes.RoleBinding
}

// ruleSyntax finds the role by its name, since a group may be an LDAP name, and a context an IRI.
const ruleSyntax = `^(.+?)=(reader|editor|reviewer|admin)(?::(.+))?$`

func parseRule(text string) (r rule, err error) {
	parts := regexp.MustCompile(ruleSyntax).FindStringSubmatch(text)
	if parts == nil {
		return r, fault.New(fault.Usage, "%s takes GROUP=ROLE or GROUP=ROLE:CONTEXT, with the role reader, editor, reviewer or admin, not %.200q", fault.Option("oidc-role"), text)
	}
	r.group = parts[1]
	if err := r.Role.UnmarshalText([]byte(parts[2])); err != nil {
		return r, err
	}
	// A peer's name is not taken for its UUID, because any peer can take any name.
	r.Context, err = store.ParseContext(parts[3])
	if err != nil {
		r.Context = store.Context{Name: parts[3]}
	}
	if err := account.CheckBinding(r.RoleBinding); err != nil {
		return r, fault.New(fault.Usage, "%s %.200q, whose context is NAME or UUID/NAME: %w", fault.Option("oidc-role"), text, err)
	}
	return r, nil
}

// rolesOf returns what the rules give to a member of some groups, at the node of an origin.
func rolesOf(rules []rule, groups []string, own store.Origin) (roles apitypes.Roles) {
	for _, r := range rules {
		if r.group != everyone && !slices.Contains(groups, r.group) {
			continue
		}
		if r.Context.Name != "" && r.Context.Origin == (store.Origin{}) {
			r.Context.Origin = own
		}
		roles = append(roles, r.RoleBinding)
	}
	return roles
}

// check returns the rules of a configuration that is whole.
func (c Config) check() (rules []rule, err error) {
	issuer, err := url.Parse(c.Issuer)
	switch {
	case err != nil || !isConfidential(issuer) || strings.ContainsAny(c.Issuer, "?#"):
		return nil, fault.New(fault.Usage, "%s takes the provider's https:// address, or an http:// one on this machine, not %.200q", fault.Option("oidc-issuer"), c.Issuer)
	case c.ClientID == "":
		return nil, fault.New(fault.Usage, "give the id under which the provider knows this node, with %s", fault.Option("oidc-client-id"))
	case len(c.Roles) == 0:
		return nil, fault.New(fault.Usage, "nobody could sign in: give a group a role with %s, such as librarians=editor", fault.Option("oidc-role"))
	}
	rules = make([]rule, len(c.Roles))
	for i := 0; i < len(rules) && err == nil; i++ {
		rules[i], err = parseRule(c.Roles[i])
	}
	return rules, err
}

// isConfidential reports whether a secret that is sent to an address is kept from the network.
func isConfidential(u *url.URL) bool {
	ip, err := netip.ParseAddr(u.Hostname())
	isLoopback := u.Hostname() == "localhost" || err == nil && ip.IsLoopback()
	return u.Scheme == "https" && u.Host != "" || u.Scheme == "http" && isLoopback
}

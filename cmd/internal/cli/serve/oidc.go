package serve

import (
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"github.com/melnode/melnode/cmd/internal/cli/input"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/fault"
)

// oidcFlags is the flags of the OpenID Connect provider.
type oidcFlags struct {
	api.OIDCConfig
	secretFile string
}

func (o *oidcFlags) addTo(f *pflag.FlagSet) {
	f.StringVar(&o.Issuer, "oidc-issuer", "", "the `URL` of an OpenID Connect provider at which people sign in")
	f.StringVar(&o.ClientID, "oidc-client-id", "", "the `id` under which the provider knows this node")
	f.StringVar(&o.secretFile, "oidc-client-secret-file", "", "a `file` that holds this node's secret at the provider (default none, for a public client)")
	f.StringArrayVar(&o.Roles, "oidc-role", nil, "`GROUP=ROLE[:CONTEXT]` gives the members of a group at the provider a role; the group * is everyone")
	f.StringVar(&o.GroupsClaim, "oidc-groups-claim", "", "the `claim` that lists a person's groups (default groups)")
	f.StringArrayVar(&o.Scopes, "oidc-scope", nil, "a further `scope` to ask the provider for")
	f.StringVar(&o.Name, "oidc-name", "", "the `text` by which the sign-in page calls the provider (default its host)")
}

// options returns none if no flag is set.
func (o oidcFlags) options() (_ []api.Option, err error) {
	if o.Issuer+o.ClientID+o.secretFile+o.GroupsClaim+o.Name == "" && len(o.Roles)+len(o.Scopes) == 0 {
		return nil, nil
	}
	if o.secretFile != "" {
		o.ClientSecret, err = readClientSecret(o.secretFile)
		if err != nil {
			return nil, err
		}
	}
	option, err := api.OIDC(o.OIDCConfig)
	return []api.Option{option}, err
}

func readClientSecret(path string) (string, error) {
	const most = 4096
	file, err := os.Open(path)
	if err != nil {
		return "", input.Unreadable(path, err)
	}
	defer func() { _ = file.Close() }() // it was only read
	data, err := io.ReadAll(io.LimitReader(file, most+1))
	if err != nil {
		return "", input.Unreadable(path, err)
	}
	secret := strings.TrimSpace(strings.TrimPrefix(string(data), "\uFEFF"))
	if secret == "" || len(data) > most || !utf8.ValidString(secret) || strings.ContainsFunc(secret, unicode.IsControl) {
		return "", fault.New(fault.Usage, "%s must hold the client's secret alone, as one line of up to %d bytes in UTF-8", path, most)
	}
	return secret, nil
}

//go:build glewlwyd

package console_test

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/nettest"
)

// object is JSON for glewlwyd's API.
type object map[string]any

const glewlwydConfig = `port=%d
bind_address="127.0.0.1"
external_url="%s"
login_url="login.html"
api_prefix="api"
log_mode="console"
log_level="WARNING"
cookie_secure=0
session_key="GLEWLWYD2_SESSION_ID"
admin_scope="g_admin"
profile_scope="g_profile"
user_module_path="/usr/lib/glewlwyd/user"
client_module_path="/usr/lib/glewlwyd/client"
user_auth_scheme_module_path="/usr/lib/glewlwyd/scheme"
plugin_module_path="/usr/lib/glewlwyd/plugin"
hash_algorithm="SHA512"
database={ type="sqlite3"; path="%s"; }
`

// startGlewlwyd runs Debian's provider on loopback with a new database, and returns its URL.
func startGlewlwyd(t *testing.T) string {
	dir := t.TempDir()
	database, config := filepath.Join(dir, "glewlwyd.db"), filepath.Join(dir, "glewlwyd.conf")
	create := exec.CommandContext(t.Context(), "sqlite3", database)
	create.Stdin = bytes.NewReader(nettest.Must(os.ReadFile("/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3")))
	if out, err := create.CombinedOutput(); err != nil {
		t.Fatalf("sqlite3: %v: %s", err, out)
	}
	free := nettest.Must(net.Listen("tcp", "127.0.0.1:0"))
	address := "http://" + free.Addr().String()
	if err := os.WriteFile(config, fmt.Appendf(nil, glewlwydConfig, free.Addr().(*net.TCPAddr).Port, address, database), 0o600); err != nil {
		t.Fatal(err)
	}
	_ = free.Close()
	logged := new(testLog)
	daemon := exec.CommandContext(t.Context(), "glewlwyd", "--config-file="+config)
	daemon.Stdout, daemon.Stderr = logged, logged
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = daemon.Wait() // the test's context has killed it
		if t.Failed() {
			t.Log(logged.take(t).html)
		}
	})
	nettest.Eventually(t, "glewlwyd answers", func() bool {
		response, err := client.Get(address + "/config")
		return err == nil && response.Body.Close() == nil
	})
	return address
}

// callJSON calls glewlwyd's API, as its own pages do.
func (v *visitor) callJSON(method, address string, body object) {
	v.tb.Helper()
	r := nettest.Must(http.NewRequestWithContext(v.tb.Context(), method, address, bytes.NewReader(nettest.Must(json.Marshal(body)))))
	r.Header.Set("Content-Type", "application/json")
	response := nettest.Must(v.Do(r)) //nolint:bodyclose // it is, below
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		v.tb.Fatalf("%s %s: status %d: %s", method, address, response.StatusCode, nettest.Must(io.ReadAll(response.Body)))
	}
}

// setUpGlewlwyd gives it people with groups, a key, and the node as a client that must use PKCE.
func setUpGlewlwyd(admin *visitor, provider, callback string) {
	key := nettest.Must(rsa.GenerateKey(rand.Reader, 2048))
	asPEM := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	admin.callJSON("POST", provider+"/api/auth/", object{"username": "admin", "password": "password"}) // as its new database has them
	admin.callJSON("PUT", provider+"/api/mod/user/database", object{"display_name": "Database", "order_rank": 0, "readonly": false, "parameters": object{
		"use-glewlwyd-connection": true, "data-format": object{"groups": object{"multiple": true, "read": true, "write": true}},
	}})
	admin.callJSON("PUT", provider+"/api/mod/user/database/reset", nil)
	admin.callJSON("POST", provider+"/api/scope/", object{"name": "profile", "display_name": "Profile", "password_required": true})
	admin.callJSON("POST", provider+"/api/mod/plugin/", object{"module": "oidc", "name": "oidc", "display_name": "OpenID Connect", "parameters": object{
		"iss": provider + "/api/oidc", "jwt-type": "rsa", "jwt-key-size": "256",
		"key": asPEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key)), "cert": asPEM("PUBLIC KEY", nettest.Must(x509.MarshalPKIXPublicKey(&key.PublicKey))),
		"auth-type-code-enabled": true, "auth-type-refresh-enabled": true, "jwks-show": true, "pkce-allowed": true, "pkce-required": true, "subject-type": "public",
		"name-claim": "mandatory", "email-claim": "mandatory", "allowed-scope": []string{"openid", "profile"},
		"claims": []object{{"name": "groups", "user-property": "groups", "mandatory": true}, {"name": "preferred_username", "user-property": "username", "mandatory": true}},
	}})
	admin.callJSON("POST", provider+"/api/client/", object{
		"client_id": "melnode", "name": "melnode", "confidential": true, "password": "the client's secret+1", "enabled": true, "scope": []string{},
		"redirect_uri": []string{callback}, "authorization_type": []string{"code"}, "token_endpoint_auth_method": []string{"client_secret_basic", "client_secret_post"},
	})
	for name, group := range map[string]string{"ada": "librarians", "bob": "alumni"} {
		admin.callJSON("POST", provider+"/api/user/", object{
			"username": name, "name": "Dr " + name, "email": name + "@example.org", "password": goodPassword, "groups": []string{"staff", group}, "scope": []string{"openid", "profile", "g_profile"},
		})
	}
}

func TestSigningInAtGlewlwyd(t *testing.T) {
	provider := startGlewlwyd(t)
	s, logged := serveLogged(t, t.TempDir(), func(string) []api.Option {
		return []api.Option{nettest.Must(api.OIDC(api.OIDCConfig{
			Issuer: provider + "/api/oidc", ClientID: "melnode", ClientSecret: "the client's secret+1", Roles: []string{"librarians=editor:notes"},
		}))}
	})
	t.Cleanup(func() { t.Log(logged.take(t).html) })
	setUpGlewlwyd(newVisitor(s), provider, s.url+api.OIDCCallbackPath)
	s.insert("notes", `ex:knots dc:title "Knots"`)

	// signIn does what the provider's sign-in page would, after a change to the node's request.
	signIn := func(status int, name string, change func(url.Values)) *visitor {
		t.Helper()
		v := newVisitor(s)
		v.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
		request := nettest.Must(url.Parse(v.get(303, "/login/oidc").header.Get("Location")))
		if at := v.get(302, request.String()).header.Get("Location"); !strings.Contains(at, "login.html") {
			t.Fatalf("the provider asks for no password, and leads to %s", at)
		}
		v.callJSON("POST", provider+"/api/auth/", object{"username": name, "password": goodPassword})
		v.callJSON("PUT", provider+"/api/auth/grant/melnode", object{"scope": "openid profile"})
		values := request.Query()
		change(values)
		request.RawQuery = values.Encode() + "&g_continue"
		v.CheckRedirect = nil
		v.get(status, request.String())
		return v
	}
	signIn(403, "ada", func(v url.Values) { v.Set("state", "another") })
	logged.take(t).says("the state")
	signIn(403, "ada", func(v url.Values) { v.Set("nonce", "another") })
	logged.take(t).says("the nonce")
	signIn(403, "ada", func(v url.Values) { v.Set("code_challenge", strings.Repeat("A", 43)) })
	logged.take(t).says("no token for the code")
	signIn(403, "bob", func(url.Values) {})
	logged.take(t).says("groups has a role")

	ada := signIn(200, "ada", func(url.Values) {})
	ada.get(200, "/account").says("Dr ada", "Editor").lacks("example.org")
	ada.get(200, "/api/v1/me").says(`"name":"ada"`, `"login":"oidc"`)
	ada.post(200, "/edit", "iri", "http://example.org/knots", "context", "notes", "property", "dc:subject", "value", "Rope")
	s.get("/api/v1/log").says(`"author":"Dr ada"`)
}

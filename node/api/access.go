package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/fault"
)

// Option changes how the routes are served.
type Option func(*handler)

// CORS lets the pages of other sites call the routes. An origin is like
// https://example.org, or * for all. By default none may. The danger: a page of an
// origin that is named acts as the owner in a browser that remembers the token.
func CORS(origins ...string) (Option, error) {
	named := make([]string, len(origins))
	for i, origin := range origins {
		named[i] = strings.ToLower(strings.TrimSuffix(origin, "/"))
		u, err := url.Parse(named[i])
		if origin != "*" && (err != nil || u.Host == "" || named[i] != u.Scheme+"://"+u.Host || strings.Contains(origin, "*")) {
			return nil, fault.New(fault.Usage, "--cors takes * or an origin such as https://example.org, not %.100q", origin)
		}
	}
	return func(h *handler) { h.origins = named }, nil
}

// admitPage sets the headers of CORS, and reports whether it has answered a preflight.
func (c *call) admitPage() (answered bool) {
	if len(c.origins) == 0 {
		return false
	}
	header := c.w.Header()
	header.Add("Vary", "Origin")
	switch {
	case c.isNamedPage():
		header.Set("Access-Control-Allow-Origin", c.r.Header.Get("Origin"))
		header.Set("Access-Control-Allow-Credentials", "true")
	case slices.Contains(c.origins, "*"):
		header.Set("Access-Control-Allow-Origin", "*")
	default:
		return false
	}
	header.Set("Access-Control-Expose-Headers", "Accept-Post, Allow, Content-Location, ETag, Link, Location, Preference-Applied, Vary, "+GapHeader+", "+NoteHeader)
	if c.r.Method != http.MethodOptions || c.r.Header.Get("Access-Control-Request-Method") == "" {
		return false
	}
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, DELETE")
	header.Set("Access-Control-Allow-Headers", "Authorization, "+c.r.Header.Get("Access-Control-Request-Headers"))
	header.Set("Access-Control-Max-Age", "600")
	c.w.WriteHeader(http.StatusNoContent)
	return true
}

func (c *call) isNamedPage() bool {
	origin := c.r.Header.Get("Origin")
	return origin != "*" && slices.Contains(c.origins, origin)
}

// isForeignPage reports whether a browser sent the request for a page of another
// origin. Even a GET counts, since the owner's may make the node contact others.
func (c *call) isForeignPage() bool {
	unsafe := *c.r
	unsafe.Method = http.MethodPost
	return new(http.CrossOriginProtection).Check(&unsafe) != nil && !c.isNamedPage()
}

const needsToken = "this needs the file token in the node's folder, as `Authorization: Bearer TOKEN` or as the password of any user"

func (c *call) unauthorized(reason string) error {
	c.w.Header()["Www-Authenticate"] = []string{`Basic realm="melnode"`, `Bearer realm="melnode"`}
	c.status = http.StatusUnauthorized
	return fault.New(fault.Denied, "%s", reason)
}

func (c *call) authenticate() error {
	header, given := c.r.Header["Authorization"]
	if !given {
		return nil
	}
	_, token, isBasic := c.r.BasicAuth()
	if scheme, rest, _ := strings.Cut(header[0], " "); strings.EqualFold(scheme, "Bearer") {
		token = rest
	}
	got, want := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(c.node.Token()))
	switch {
	case subtle.ConstantTimeCompare(got[:], want[:]) != 1:
		return c.unauthorized("the bearer token or password is not this node's token")
	case isBasic && c.isForeignPage(): // a browser sends a password unasked
		return fault.New(fault.Denied, "a page of another site cannot use the password: send the token as a bearer token, or name the site with `melnode serve --cors`")
	}
	c.reader = c.node.Owner()
	return nil
}

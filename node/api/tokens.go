package api

import (
	"net/http"

	"github.com/melnode/melnode/node"
)

func callerRoutes() []route {
	return []route{
		endpoint("GET /tokens", owner, "The further tokens, without their secrets", func(c *call, _ None) ([]node.Token, error) { return c.node.Tokens() }),
		endpoint("POST /tokens", owner, "Makes a token, and returns its secret", (*call).createToken),
		endpoint("DELETE /tokens", owner, "Revokes a token", (*call).revokeToken),
		endpoint("POST /sessions", owner, "Makes a link that signs one browser in", (*call).link),
		endpoint("DELETE /sessions", owner, "Signs every browser out", (*call).endSessions),
		standard[signIn]("GET "+signInPath, free, "Spends a link, and sets the cookie of a session", (*call).signIn).answering(http.StatusSeeOther),
		standard[None]("POST "+SignOutPath, free, "Ends the session of the cookie", (*call).signOut).answering(http.StatusSeeOther),
	}
}

// TokenName is the parameters of a token's revocation.
type TokenName struct {
	Name string `param:"name,required" doc:"the token's name, such as lms"`
}

// NewToken is the parameters of a token, which [node.Token] explains.
type NewToken struct {
	TokenName
	Context  string `param:"context" doc:"the one context that it reads and writes: NAME, or UUID/NAME for change requests"`
	ReadOnly bool   `param:"read-only" doc:"true forbids writing; without a context, the token reads everything"`
}

// Secret is a new token. It cannot be had again.
type Secret struct {
	Token string `json:"token"`
}

func (c *call) createToken(p NewToken) (s Secret, err error) {
	t := node.Token{Name: p.Name, ReadOnly: p.ReadOnly}
	if p.Context != "" {
		if t.Context, err = c.reader.Context(c.ctx, p.Context); err != nil {
			return s, err
		}
	}
	if s.Token, err = c.node.CreateToken(t); err == nil {
		c.log.Info("made a token", "name", t.Name, "context", p.Context, "read_only", t.ReadOnly)
	}
	return s, err
}

func (c *call) revokeToken(p TokenName) (None, error) {
	err := c.node.RevokeToken(p.Name)
	if err == nil {
		c.log.Info("revoked a token", "name", p.Name)
	}
	return None{}, err
}

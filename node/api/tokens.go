package api

import (
	"github.com/melnode/melnode/node"
)

// tokenHandler serves the tokens other than the admin's.
type tokenHandler struct{ node *node.Node }

func (h tokenHandler) list(*call, None) ([]node.Token, error) { return h.node.Tokens() }

func (h tokenHandler) create(c *call, p NewToken) (s Secret, err error) {
	t := node.Token{Name: p.Name, ReadOnly: p.ReadOnly, User: p.User}
	if p.Context != "" {
		t.Context, err = c.reader.Context(c.ctx, p.Context)
		if err != nil {
			return s, err
		}
	}
	s.Token, err = h.node.CreateToken(t)
	if err == nil {
		c.log.Info("made a token", "name", t.Name, "context", p.Context, "read_only", t.ReadOnly, "user", t.User)
	}
	return s, err
}

func (h tokenHandler) revoke(c *call, p TokenName) (None, error) {
	err := h.node.RevokeToken(p.Name)
	if err == nil {
		c.log.Info("revoked a token", "name", p.Name)
	}
	return None{}, err
}

package api

import (
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store"
)

func (c *call) disagreements(p Disagreements) ([]node.Disagreement, error) {
	return c.node.Disagreements(c.ctx, p.Contexts, p.Functional)
}

func (c *call) trust(p Trust) (store.Origin, error) {
	origin, err := c.reader.Origin(c.ctx, p.Origin)
	if err != nil {
		return origin, err
	}
	return origin, c.node.SetTrust(origin, p.Level)
}

package api

import (
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store"
)

// Invite is the parameters of a request for a ticket.
type Invite struct {
	Close bool `param:"close" doc:"true gives an open network a secret first"`
}

// Join is the parameters of joining. The ticket may hold a secret, and so is the body.
type Join struct {
	Leave bool `param:"leave" doc:"true gives up the secret of another network"`
}

// Block is the parameters of blocking a peer, and of unblocking it.
type Block struct {
	Origin string `param:"origin,required" doc:"a UUID, its start, or a peer's name"`
}

func (c *call) invite(p Invite) (node.Invitation, error) { return c.node.Invite(p.Close) }

func (c *call) join(p Join) (node.Admission, error) {
	ticket, err := c.text(1 << 20)
	if err != nil {
		return node.Admission{}, err
	}
	return c.node.Join(c.ctx, ticket, p.Leave)
}

func (c *call) block(p Block) (store.Origin, error)   { return c.setBlock(p, c.node.Block) }
func (c *call) unblock(p Block) (store.Origin, error) { return c.setBlock(p, c.node.Unblock) }

func (c *call) setBlock(p Block, set func(store.Origin) error) (store.Origin, error) {
	origin, err := c.reader.Origin(c.ctx, p.Origin)
	if err != nil {
		return origin, err
	}
	return origin, set(origin)
}

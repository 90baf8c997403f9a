package api

import (
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/qel/engine"
)

// Search is the parameters of a search by words.
type Search struct {
	Words    string        `param:"words,required" doc:"what a resource must all have; a phrase stands in double quotes"`
	Offset   int           `param:"offset" doc:"how many hits to skip"`
	Limit    int           `param:"limit" doc:"the most hits, by default 20"`
	Scope    node.Scope    `param:"scope" doc:"local, peers or network"`
	Contexts []string      `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	MinTrust int           `param:"min-trust" doc:"a level from 0 to 100, below which origins are hidden"`
	Timeout  time.Duration `param:"timeout" doc:"a duration such as 30s"`
	Partial  bool          `param:"partial" doc:"true accepts an incomplete answer, which then has gaps"`
}

func (c *call) search(p Search) (node.Found, error) {
	found, err := c.reader.Search(c.ctx, node.Search{
		Words: p.Words, Offset: p.Offset, Limit: p.Limit, Scope: p.Scope, Contexts: p.Contexts,
		MinTrust: p.MinTrust, Budget: engine.Budget{Time: p.Timeout},
	})
	if err == nil && !p.Partial {
		err = Lacking(found.Gaps)
	}
	return found, err
}

package api

import (
	"cmp"
	"math"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// own reads the name of a context that must be the node's.
func (c *call) own(text string) (store.Context, error) {
	target, err := c.reader.Context(c.ctx, cmp.Or(text, c.reader.Home().String()))
	if err == nil && target.Origin != c.node.Journals().Origin() {
		err = fault.New(fault.Denied, "%s is another origin's context, and only its owner can do this; modify can request a change to it", target)
	}
	return target, err
}

func (c *call) modify(p Modify) (result Modified, err error) {
	text, err := c.text(math.MaxInt64)
	if err != nil {
		return result, err
	}
	return c.apply(node.Modification{
		Text: text, Language: p.Lang, Context: p.Context, File: p.File, Base: p.Base,
		SeparateDefault: p.SeparateDefault, DryRun: p.DryRun, Timeout: p.Timeout,
	})
}

func (c *call) apply(m node.Modification) (result Modified, err error) {
	r, err := c.reader.Modify(c.ctx, m)
	if err != nil {
		return result, err
	}
	c.status, result = messageStatus[r.Status], Modified{Response: r.Response, Warnings: r.Warnings}
	if m.DryRun {
		result.Effect = new(effectOf(store.Effect{}))
	}
	for _, change := range r.Changes {
		result.Contexts = append(result.Contexts, Filled{change.Context, change.Response})
		if m.DryRun {
			result.Effect.add(change, len(r.Changes) > 1)
		}
	}
	return result, nil
}

// add appends the lines of a change, as N-Quads where they are to name its graph.
func (e *Effect) add(c replication.Change, named bool) {
	more := effectOf(c.Effect)
	for _, lines := range [][]string{more.Removed, more.Added} {
		for i := 0; named && i < len(lines); i++ {
			lines[i] = strings.TrimSuffix(lines[i], ".") + c.Context.IRI().String() + " ."
		}
	}
	e.Removed, e.Added = append(e.Removed, more.Removed...), append(e.Added, more.Added...)
}

func (c *call) changeRequests(p Requests) ([]replication.Request, error) {
	return c.reader.Requests(p.ID)
}

// Package oai shows the contexts that a node has published to all as a repository of
// the Open Archives Initiative's Protocol for Metadata Harvesting, 2.0.
//
// A context is a set, and each resource that it describes, or once did, is a record.
// Nothing is kept for this: datestamps and deletions are read from the store's history,
// and a resumption token holds all that is needed to go on.
package oai

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/melnode/melnode/node"
)

// Path is where a node answers.
const Path = "/oai"

// Serve returns the XML that answers a request, which may tell of a protocol's error.
// An error is a failure of the node.
func Serve(ctx context.Context, n *node.Node, r Request) ([]byte, error) {
	// A harvester next asks for what is not older than this response's date. So the date is
	// taken before the snapshot, and is no later than the stamp of a commit that is under way.
	a := &answer{Request: r, ctx: ctx, node: n, date: n.Journals().Horizon()}
	err := a.respond()
	if refused, ok := errors.AsType[*refusal](err); ok {
		a.page.Reset()
		a.page.leaf("error", refused.text, "code", string(refused.code))
		if refused.code == badVerb || refused.code == badArgument { // the protocol forbids repeating the arguments then
			a.given = nil
		}
	} else if err != nil {
		return nil, err
	}
	return a.envelope(), nil
}

func (a *answer) respond() (err error) {
	var v verb
	a.given, v, err = readArguments(a.Arguments)
	if err != nil {
		return err
	}
	return a.Reader.Published(func(copies []node.ContextSnapshot) error {
		for _, c := range copies {
			a.sets = append(a.sets, &set{ContextSnapshot: c, mapping: a.node.CatalogueMapping(), spec: specOf(c.Context, a.node.Journals().Origin())})
		}
		slices.SortFunc(a.sets, func(x, y *set) int { return cmp.Compare(x.spec, y.spec) })
		name := a.given.Get(argVerb)
		a.page.open(name)
		defer a.page.close(name)
		return v.answer(a)
	})
}

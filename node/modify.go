package node

import (
	"cmp"
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/language"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/rdf"
)

// requestPatience is how long a change request waits before it is reported as queued.
const requestPatience = 10 * time.Second

// Modification is a change in any language that writes. Only Text is required.
type Modification struct {
	Text     string
	Language mel.Language // the default is to detect it
	// Context, as [Reader.Context] reads it, is written where the text names no
	// graph. Another origin's makes a change request.
	Context string
	// DryRun returns the effect on the node's copies, and changes nothing.
	DryRun bool
	// Timeout is how long a change request waits for its primary; by default, 10 s.
	Timeout time.Duration

	// The rest is as in [mel.Options].
	File, Base        string
	SeparateDefault   bool
	Using, UsingNamed []rdf.Term
}

// Modify applies a change for the node's owner, whole or not at all. A text that
// is malformed is an error. One that the data refuses has a status other than
// [mel.Applied], and a reason.
func (n *Node) Modify(ctx context.Context, m Modification) (replication.Result, error) {
	target, err := n.Owner().Context(ctx, cmp.Or(m.Context, DefaultContext))
	if err != nil {
		return replication.Result{}, err
	}
	o := mel.Options{
		Target: target, Chosen: m.Context != "", Request: target.Origin != n.origin, SeparateDefault: m.SeparateDefault,
		Using: m.Using, UsingNamed: m.UsingNamed, File: m.File, Base: m.Base, Load: n.fetcher.Load,
	}
	script, err := language.Compile(ctx, m.Language, m.Text, o)
	switch {
	case err != nil:
		return replication.Result{}, err
	case m.DryRun:
		return n.journals.DryRun(ctx, script)
	case o.Request:
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, cmp.Or(m.Timeout, requestPatience))
		defer cancel()
	}
	return n.journals.Modify(ctx, script)
}

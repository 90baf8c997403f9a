package node

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/language"
	"github.com/melnode/melnode/mel/patch"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// requestTimeout is how long a change request waits before it is reported as queued.
const requestTimeout = 10 * time.Second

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
	ChangeOptions

	// Rest is nil, or continues a Text that would pass [Reader.MaxChangeText]. Only the
	// owner's RDF Patch for the node's own contexts can have one.
	Rest io.Reader
	// CountsOnly is for a change that may be too large for memory: see [replication.Writer.CountsOnly].
	CountsOnly bool

	// The rest is as in [mel.Options].
	File, Base        string
	SeparateDefault   bool
	Using, UsingNamed []rdf.Term
}

// Modify applies a change for the node's owner, whole or not at all. A text that
// is malformed is an error. One that the data refuses has a status other than
// [mel.Applied], and a reason.
func (n *Node) Modify(ctx context.Context, m Modification) (replication.Result, error) {
	return n.Owner().Modify(ctx, m)
}

// Modify is [Node.Modify] as far as the reader may. With a [Token], the change reads
// and writes that one context, and fetches nothing.
func (r Reader) Modify(ctx context.Context, m Modification) (result replication.Result, err error) {
	target, err := r.Context(ctx, cmp.Or(m.Context, r.Home().String()))
	if err != nil {
		return result, err
	}
	err = r.writeAs(ctx, Propose, target, func(ctx context.Context, w replication.Writer) error {
		w, release, err := r.admitText(ctx, m.writer(w), m)
		if err != nil {
			return err
		}
		defer release()
		if m.CountsOnly {
			w = w.CountsOnly()
		}
		script, err := r.compileChange(ctx, target, m)
		if err != nil {
			return err
		}
		if script.Close != nil {
			defer script.Close()
		}
		if m.DryRun {
			result, err = w.DryRun(ctx, script)
		} else {
			result, err = r.runScript(ctx, w, script, m.Timeout)
		}
		return err
	})
	return result, err
}

// Submit is [Reader.Modify] for a message that is already made.
func (r Reader) Submit(ctx context.Context, target store.Context, m *mel.Message, timeout time.Duration) (mel.Response, error) {
	return r.SubmitWith(ctx, target, m, timeout, ChangeOptions{})
}

func (r Reader) compileChange(ctx context.Context, target store.Context, m Modification) (*mel.Script, error) {
	o := mel.Options{
		Target: target, Chosen: m.Context != "", Request: target.Origin != r.node.origin || !r.IsOwner(), SeparateDefault: m.SeparateDefault,
		Using: m.Using, UsingNamed: m.UsingNamed, File: m.File, Base: m.Base, Space: r.node.store.Space(),
	}
	if r.mayFetch() == nil {
		o.Load, o.ResolveContext = r.node.fetcher.Load, r.Context
	}
	if m.Rest != nil {
		if !r.CanStream(ctx, m) {
			return nil, fault.New(fault.Usage, "only the admin's RDF Patch for the node's own contexts can be read as a stream")
		}
		return patch.CompileStream(ctx, io.MultiReader(strings.NewReader(m.Text), m.Rest), o)
	}
	script, err := language.Compile(ctx, m.Language, m.Text, o)
	if err != nil {
		return nil, err
	}
	return r.confine(script), nil
}

// runScript applies a script or, for another origin's context, requests that and waits for the timeout.
func (r Reader) runScript(ctx context.Context, w replication.Writer, script *mel.Script, timeout time.Duration) (replication.Result, error) {
	// The context remembers an id without any review, and it makes its originator's other messages repeats or late.
	if !script.ID.IsZero() && r.Role(script.Target) == apitypes.RoleReader {
		return replication.Result{}, fault.New(fault.Denied, "without the role editor, a message cannot have an id: leave it out")
	}
	if script.Target.Origin != r.node.origin {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, cmp.Or(timeout, requestTimeout))
		defer cancel()
	}
	return w.Modify(ctx, script)
}

// confine keeps the script of a token or a user from reading any context in which they have no role.
func (r Reader) confine(script *mel.Script) *mel.Script {
	if !r.IsOwner() {
		run := script.Run
		script.Run = func(ctx context.Context, d mel.Dataset) error { return run(ctx, confined{d, r}) }
	}
	return script
}

// confined is a dataset that shows only the contexts in which a reader has a role, whatever a language asks of it.
type confined struct {
	mel.Dataset
	reader Reader
}

func (d confined) Contexts() []store.Context { return d.among(d.Dataset.Contexts()) }

func (confined) ViewOf(store.Context) (store.Context, bool) { return store.Context{}, false }

func (d confined) Source(contexts ...store.Context) store.Source {
	return d.Dataset.Source(d.among(contexts)...)
}

// Peek is Source without a lock, as the transaction has it.
func (d confined) Peek(contexts ...store.Context) store.Source {
	if t, ok := d.Dataset.(*replication.Transaction); ok {
		return t.Peek(d.among(contexts)...)
	}
	return d.Source(contexts...)
}

// Published lets SWSQL find the ontology, which the token's holder may read anyway.
func (d confined) Published() (store.Source, error) {
	whole, ok := d.Dataset.(interface{ Published() (store.Source, error) })
	if !ok || !d.reader.node.AdmitsVisitors() { // where what is published is for the members alone
		return d.Source(), nil
	}
	return whole.Published()
}

func (d confined) among(contexts []store.Context) []store.Context {
	return slices.DeleteFunc(slices.Clone(contexts), func(c store.Context) bool { return !d.reader.hasRole(c) })
}

package replication

import (
	"context"
	"time"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/outbox"
	"github.com/melnode/melnode/replication/internal/write"
	"github.com/melnode/melnode/store"
)

type (
	// Transaction is one atomic change to any of the node's own contexts. It is a
	// [mel.Dataset], belongs to one goroutine, and ends with the function that got it.
	// Beside statements it can replace whole contexts (Replace), and keep rows in tables of
	// the caller's, which commit with the entries and are not replicated (Get, Scan, Put, Delete).
	Transaction = write.Transaction

	// Change is what a transaction did to one Context: its Effect, and the Response that sums it up.
	Change = write.Change

	// Result is what became of a script: a [mel.Response] whose counts are the sums over
	// its Changes, and its Warnings. It has a Seq only where one entry was made, or the
	// script has an id.
	Result = write.Result

	// Authorizer reports why a caller may not write a context, if so. It is called when a
	// transaction first writes the context, and again within the commit. There it holds up
	// all other writers, so it must be quick, and must not write.
	Authorizer = write.Authorizer

	// Request is a change that the node has asked of another origin's Context, with its
	// Response so far. Its Text is kept unless it was applied.
	Request = outbox.Request
)

// Writer changes statements for one caller.
type Writer struct {
	j         *Journals
	authorize Authorizer
	caller    Caller
	reason    string
	expiry    time.Duration

	countsOnly, hasMemory bool
}

// As returns a writer whose every change must pass authorize. With nil it is the node's
// owner, for whom the methods of [Journals] write.
func (j *Journals) As(authorize Authorizer) Writer {
	if authorize == nil {
		authorize = write.AllowAll
	}
	return Writer{j: j, authorize: authorize}
}

// CountsOnly returns a writer for a caller that does not need the Effect of a [Change], which
// would have to fit in memory. That of a large change is then empty, or in a dry run has
// only its first statements. The Response still counts them all.
func (w Writer) CountsOnly() Writer {
	w.countsOnly = true
	return w
}

// Reserve waits until the node's budget has so many bytes for the caller, beside those that a
// large change needs. It returns the writer for that change. It serves this module.
func (w Writer) Reserve(ctx context.Context, bytes int64) (_ Writer, release func(), err error) {
	reserved, err := w.j.pipeline.Copies.DB.Space().Memory.Reserve(ctx, memory.Writes, bytes+write.Memory)
	if err != nil {
		return w, nil, err
	}
	w.hasMemory = true
	return w, reserved.Release, nil
}

func (w Writer) options(dryRun bool) write.Options {
	return write.Options{Authorize: w.authorize, Caller: w.caller, Reason: w.reason, DryRun: dryRun, CountsOnly: w.countsOnly, HasMemory: w.hasMemory}
}

// Write calls fn and commits what it applied, or nothing if it fails: one entry in
// each journal whose context has changed, with the effect alone. It returns a
// change for each context that a message was applied to.
//
// fn reads a snapshot, and only writers of the contexts that it reads wait for it. It must
// not itself write to the store, or wait on a socket. If what it has read changes before the
// commit, it is called again: only the last call counts.
func (w Writer) Write(ctx context.Context, fn func(*Transaction) error) ([]Change, error) {
	return w.j.pipeline.Write(ctx, w.options(false), fn)
}

// DryWrite returns what [Writer.Write] would, and changes nothing.
func (w Writer) DryWrite(ctx context.Context, fn func(*Transaction) error) ([]Change, error) {
	return w.j.pipeline.Write(ctx, w.options(true), fn)
}

// Modify applies a script, as [Writer.Write] does a function. The journal keeps
// its text if it is not ground, and has read and written that one context alone.
// Where the target is another origin's it queues a change request, and returns its
// outcome if the primary answers before ctx ends, or else [mel.Queued]. One that needs
// review is [mel.Proposed].
//
// What is wrong with the script is told in the response. An error means that the
// node could not take it, and that nothing has changed.
func (w Writer) Modify(ctx context.Context, script *mel.Script) (Result, error) {
	if err := script.Target.Check(); err != nil {
		return Result{}, err
	}
	if script.Check != nil {
		if err := script.Check(); err != nil {
			return Result{Response: mel.Response{InResponseTo: script.ID, Status: mel.Invalid, Reason: err.Error()}}, nil //nolint:nilerr // the error is the response
		}
	}
	if script.Target.Origin == w.j.Origin() {
		return w.j.pipeline.Run(ctx, w.options(false), script)
	}
	r, err := w.j.sender.Submit(ctx, script, w.requestOptions())
	if r.Status == mel.Applied {
		w.j.replicas.AwaitEntry(ctx, script.Target, r.Seq)
	}
	return Result{Response: r}, err
}

// DryRun returns what a script would do, and changes nothing. A change request is
// tried on the node's replica.
func (w Writer) DryRun(ctx context.Context, script *mel.Script) (Result, error) {
	return w.j.pipeline.Run(ctx, w.options(true), script)
}

// Write is [Writer.Write] for the node's owner.
func (j *Journals) Write(ctx context.Context, fn func(*Transaction) error) (changes []Change, err error) {
	return j.As(nil).Write(ctx, fn)
}

// Rehearse returns what [Journals.Write] would, and changes nothing.
//
// Deprecated: Use [Writer.DryWrite].
func (j *Journals) Rehearse(ctx context.Context, fn func(*Transaction) error) (changes []Change, err error) {
	return j.As(nil).DryWrite(ctx, fn)
}

// Modify is [Writer.Modify] for the node's owner.
func (j *Journals) Modify(ctx context.Context, script *mel.Script) (Result, error) {
	return j.As(nil).Modify(ctx, script)
}

// DryRun is [Writer.DryRun] for the node's owner.
func (j *Journals) DryRun(ctx context.Context, script *mel.Script) (Result, error) {
	return j.As(nil).DryRun(ctx, script)
}

// Submit is [Journals.Modify] for one message.
func (j *Journals) Submit(ctx context.Context, c store.Context, m *mel.Message) (mel.Response, error) {
	r, err := j.As(nil).CountsOnly().Modify(ctx, m.Script(c))
	return r.Response, err
}

// Import is [Journals.Write] for a list of messages.
func (j *Journals) Import(ctx context.Context, messages []mel.Addressed) ([]Change, error) {
	return j.Write(ctx, func(t *Transaction) error { return mel.ScriptOf(store.Context{}, messages...).Run(ctx, t) })
}

// Replace is [Journals.Import], but each context also loses what its message lacks.
// A context that holds just that already, whatever its blank nodes are called, gets
// no entry.
func (j *Journals) Replace(ctx context.Context, messages []mel.Addressed) ([]Change, error) {
	return j.Write(ctx, func(t *Transaction) error { return t.Replace(messages) })
}

// Requests lists the node's change requests, the oldest first: all that are
// queued, and the latest 10,000 or so. With an id it lists that one alone.
func (j *Journals) Requests(id mel.MessageID) (list []Request, err error) {
	return j.Outbox().List(context.Background(), RequestFilter{ID: id})
}

// Queued counts the requests that wait for each context's primary.
func (j *Journals) Queued() (map[store.Context]int, error) { return j.queue.Counts() }

package write

import (
	"context"
	"iter"
	"slices"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/ordering"
	"github.com/melnode/melnode/replication/internal/view"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Transaction is one atomic change to any of the node's own contexts, while it is being
// evaluated. It is a [mel.Dataset], belongs to one goroutine, and ends with the function
// that got it.
type Transaction struct {
	*submission
	pipeline *Pipeline
	ctx      context.Context
	abort    func() // ends ctx, and so the queries of an evaluation that is of no more use
	*holdings

	reading      *store.Reading
	snap         *store.Snapshot // the reading's, which hides the stages
	overlay      *store.Overlay  // shows the stages and the recent edits
	wasSuspended bool            // snap is not the first

	// What the commit is to write.
	drafts  []*draft // in the order of their first step
	draftOf map[store.Context]*draft
	rows    rows
	hooks   []commitHook
	// proposal is nil, or is written in place of all that.
	proposal   *proposal
	baseEffect store.Effect // of the submission's base

	// Where the drafts' edits lie.
	recent     size            // of those in memory
	lists      *spill.Lists    // of the spilled steps; nil until there are any
	hasSpilled bool            // some are not staged yet, so the overlay is behind
	dryRequest *engine.Account // see [Transaction.chargeDryRequest]
	cleanups   []func()        // called when the attempt ends

	bodies    []*journal.StoredBody // of large drafts; those that are still in memory
	bodyBytes int

	// What the commit must find unchanged, beside the rows that were read.
	reads   map[store.Context]store.ContextInfo
	queried bool // Source was called, if only for no context
	// ownContexts is how many the snapshot has, where the transaction has listed and read them all.
	ownContexts *int
	ownListed   int // how many it had when they were listed

	contexts  []store.Context                 // nil until they are asked for
	views     map[store.Context]store.Context // likewise; the source of each
	footprint ordering.Footprint              // in the script's target, if the script has an id
	alone     bool                            // the evaluation read and wrote one context and no other
	warnings  []string
	afterward []func() // called once the commit is on disk
	failure   error    // of the first step that failed
}

// evaluate runs the caller's function on a snapshot.
func (t *Transaction) evaluate(reading *store.Reading, fn func(*Transaction) error) error {
	t.reading, t.snap, t.overlay = reading, reading.Snapshot, reading.Snapshot.Overlay()
	t.draftOf, t.reads = map[store.Context]*draft{}, map[store.Context]store.ContextInfo{}
	if err := t.screen(t.snap, t.pipeline.Copies); err != nil {
		return err
	}
	t.fail(t.layBase())
	t.fail(fn(t))
	t.alone = len(t.drafts) == 1
	for c := range t.reads {
		t.alone = t.alone && t.draftOf[c] != nil
	}
	if t.failure == nil && t.hasReadAll() {
		t.ownContexts = &t.ownListed
	}
	return t.failure
}

// hasReadAll reports whether the evaluation has listed the contexts and read all of the
// node's own, and so would have read one more too. SPARQL's named graphs lack the
// script's target, and its default graph lacks the views.
func (t *Transaction) hasReadAll() bool {
	if t.contexts == nil || !t.queried {
		return false
	}
	for _, c := range t.contexts {
		_, wasRead := t.reads[c]
		isTarget := t.script != nil && c == t.script.Target
		isNew := t.draftOf[c] != nil && t.draftOf[c].isNew
		if wasRead || isTarget || isNew || c.Origin != t.self() {
			continue
		}
		if _, isView := t.ViewOf(c); !isView {
			return false
		}
	}
	return true
}

func countOf(origin store.Origin, contexts []store.Context) (n int) {
	for _, c := range contexts {
		if c.Origin == origin {
			n++
		}
	}
	return n
}

func (t *Transaction) fail(err error) {
	if t.failure == nil {
		t.failure = err
	}
}

func (t *Transaction) self() store.Origin { return t.pipeline.Copies.Self }

// Contexts lists the node's primaries and replicas.
func (t *Transaction) Contexts() []store.Context {
	if t.confined {
		return []store.Context{t.script.Target}
	}
	if t.contexts == nil {
		t.contexts = t.snap.Contexts()
		t.ownListed = countOf(t.self(), t.contexts)
		for _, d := range t.drafts {
			t.list(d)
		}
	}
	return t.contexts
}

// list adds the context of a draft to the list of all, if that lacks it.
func (t *Transaction) list(d *draft) {
	isMissing := d.isNew
	if t.wasSuspended { // somebody else may have made it between two snapshots
		isMissing = !slices.Contains(t.contexts, d.context)
	}
	if isMissing {
		t.contexts = append(t.contexts, d.context)
	}
}

// ViewOf returns the source of a view. For one over replicas that is the view itself.
func (t *Transaction) ViewOf(c store.Context) (source store.Context, isView bool) {
	if t.views == nil && !t.confined {
		all, err := view.All(t.snap)
		t.fail(err)
		t.views = map[store.Context]store.Context{}
		for _, d := range all {
			source, view := d.Contexts(t.self())
			if d.IsDeferred() {
				source = view
			}
			t.views[view] = source
		}
	}
	source, isView = t.views[c]
	return source, isView
}

// Source shows contexts as they are changed so far. It is void after Apply.
func (t *Transaction) Source(contexts ...store.Context) store.Source {
	contexts = t.within(contexts)
	if slices.ContainsFunc(contexts, t.isOrdered) {
		t.footprint.AddUnknownRead()
	}
	t.queried = true
	return t.read(contexts...)
}

// Peek is Source for a warning or the like: it locks nothing, and the transaction commits
// even if what it saw has changed.
func (t *Transaction) Peek(contexts ...store.Context) store.Source {
	t.catchUp()
	return t.overlay.Source(t.within(contexts))
}

// within leaves out the contexts that a change request may not read.
func (t *Transaction) within(contexts []store.Context) []store.Context {
	if !t.confined {
		return contexts
	}
	return slices.DeleteFunc(slices.Clone(contexts), func(c store.Context) bool { return c != t.script.Target })
}

// read shows contexts, and notes that the transaction depends on them.
func (t *Transaction) read(contexts ...store.Context) store.Source {
	t.catchUp()
	for _, c := range contexts {
		t.dependOn(t.snap, c)
	}
	// The evaluation must not wait for a lock, since its snapshot would then be stale.
	lockable := len(contexts) == 1 && contexts[0].Origin == t.self() && !t.options.DryRun
	if lockable && !t.locks.try(contexts[0], exclusive) {
		t.fail(&mustRerun{contexts: contexts})
		t.abort()
	}
	return t.overlay.Source(contexts)
}

// dependOn notes what a context holds at its first read.
func (t *Transaction) dependOn(snap *store.Snapshot, c store.Context) {
	if _, known := t.reads[c]; !known {
		t.reads[c] = snap.Info(c)
	}
}

// checkReads sends the transaction back if something that it has read has changed. It then
// locks all the contexts that it read, so that no stream of writers can send it back again.
// Replicas are not checked, since they lag behind their primaries anyway.
func (t *Transaction) checkReads(snap *store.Snapshot) error {
	var read []store.Context
	changed := false
	for context, seen := range t.reads {
		if context.Origin == t.self() {
			read = append(read, context)
			changed = changed || snap.Info(context) != seen
		}
	}
	// A node never loses a context of its own, so counting them finds a new one.
	newContext := t.ownContexts != nil && countOf(t.self(), snap.Contexts()) != *t.ownContexts
	if changed || newContext || !t.rows.unchanged(snap) {
		return &mustRerun{read, newContext}
	}
	return nil
}

// Published shows the contexts that are published to all, as they were before the
// transaction. Even a change request may read those.
func (t *Transaction) Published() (store.Source, error) {
	t.catchUp() // or a later read would end this source's snapshot
	contexts, err := t.pipeline.Copies.Readable(t.snap, store.Origin{})
	return t.snap.Source(contexts), err
}

// Apply applies a message to one of the node's contexts, and makes the context if
// there is none. It ignores the message's id. An error fails the transaction.
func (t *Transaction) Apply(c store.Context, m *mel.Message) error {
	d := t.open(c)
	if t.failure != nil {
		return t.failure
	}
	if t.isOrdered(c) {
		t.footprint.AddMessage(m)
	}
	t.fail(mel.ApplyTo(t.ctx, draftEditor{t, d}, m, mel.Scope{Budget: t.Budget(), Context: c, Reader: t, Peek: t.Peek}))
	return t.failure
}

// open returns the draft of a context, and starts it if the context may be written.
// Otherwise it fails the transaction.
func (t *Transaction) open(c store.Context) *draft {
	if d := t.draftOf[c]; d != nil {
		return d
	}
	cp, err := t.checkWritable(c)
	if err != nil {
		t.fail(err)
		return nil
	}
	return t.startDraft(cp, nil)
}

func (t *Transaction) checkWritable(c store.Context) (*journal.Copy, error) {
	if err := t.options.Authorize(c); err != nil {
		return nil, &notWritable{error: err, context: c}
	}
	switch {
	case t.confined && c != t.script.Target:
		return nil, mel.Confined(t.script.Target, c.IRI())
	case !t.confined && c.Origin != t.self():
		return nil, mel.ReadOnly(c)
	}
	if err := c.Check(); err != nil {
		return nil, err
	}
	cp, err := journal.Load(t.snap, c)
	switch {
	case err != nil:
		return nil, err
	case cp.Policy.View:
		err := fault.New(fault.Denied, "%s is a view: change the context that it is a view of", c.Name)
		return nil, &notWritable{error: err, context: c}
	case cp.State() != journal.Normal && !t.options.DryRun:
		return nil, &notWritable{error: cp.Writable(), context: c, stopped: true}
	}
	return cp, nil
}

func (t *Transaction) startDraft(cp *journal.Copy, definition *view.Definition) *draft {
	c := cp.Context()
	d := &draft{context: c, editor: t.overlay.Edit(c), isNew: !cp.Exists(), view: definition}
	t.drafts, t.draftOf[c] = append(t.drafts, d), d
	if t.contexts != nil {
		t.list(d)
	}
	return d
}

// locksNeeded returns the locks under which the transaction commits.
func (t *Transaction) locksNeeded() map[store.Context]lockMode {
	needed := make(map[store.Context]lockMode, len(t.drafts))
	for _, d := range t.drafts {
		needed[d.context] = shared
		if _, wasRead := t.reads[d.context]; wasRead {
			needed[d.context] = exclusive
		}
		// A large transaction would sooner have another run again than do so itself.
		if d.isNew && !t.locks.pinned {
			needed[contextList] = shared
		}
	}
	return needed
}

// Budget returns the bounds of the transaction's queries.
func (t *Transaction) Budget() engine.Budget {
	if t.request != nil {
		return t.pipeline.PeerBudget
	}
	return t.pipeline.Budget
}

// Warn adds to the warnings of the [Result].
func (t *Transaction) Warn(text string) {
	if !slices.Contains(t.warnings, text) {
		t.warnings = append(t.warnings, text)
	}
}

// Get returns the value of a key in a table of the caller's, or nil. Rows have no locks:
// if one that was read changes before the commit, the transaction runs again.
func (t *Transaction) Get(table store.Table, key []byte) []byte {
	return t.rows.get(t.snap, table, key)
}

// Scan is [store.Snapshot.Scan].
func (t *Transaction) Scan(table store.Table, prefix, from []byte) iter.Seq2[[]byte, []byte] {
	return t.rows.scan(t.snap, table, prefix, from)
}

// Put sets a row in a table of the caller's, which commits with the entries and
// is not replicated. The caller must not change value afterwards.
func (t *Transaction) Put(table store.Table, key, value []byte) error {
	if value == nil {
		value = []byte{}
	}
	t.rows.set(table, key, value)
	return nil
}

// Delete removes a row.
func (t *Transaction) Delete(table store.Table, key []byte) error {
	t.rows.set(table, key, nil)
	return nil
}

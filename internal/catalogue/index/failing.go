package index

import (
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// A context may hide the records that fail its shapes. They are then no documents, so nothing
// that is built on the index needs to know of them. The manifest lists them, and a change is
// followed by validating only what it affects.

// screen returns what names the shapes by which a context hides records, or "" if it hides none.
func screen(a *shacl.Attachment) string {
	if a == nil || !a.HidesFailing {
		return ""
	}
	return a.Profile + a.Digest
}

// Mapping returns the one by which the index reads records.
func (ix *Index) Mapping() *record.Mapping { return ix.mapping }

// HidesAny reports whether the reading lacks documents that the statements have.
func (r *Reading) HidesAny() bool {
	for _, c := range r.contexts {
		if c.manifest.Failing != nil && !c.manifest.Failing.IsEmpty() {
			return true
		}
	}
	return false
}

func (m *manifest) hides(subject store.ID) bool {
	return m.Failing != nil && m.Failing.Contains(uint32(subject))
}

func (e *editor) validationBudget() engine.Budget { return engine.Budget{}.In(e.index.store.Space()) }

// violationsInto returns a function that adds the records which have a violation to a set.
func (e *editor) violationsInto(failing *roaring.Bitmap) func(shacl.Result) error {
	return func(r shacl.Result) error {
		if !r.IsViolation() {
			return nil
		}
		id, err := e.head.source.Lookup(r.Target)
		if id != 0 {
			failing.Add(uint32(id))
		}
		return err
	}
}

// findFailing validates the whole context, for a manifest that has no documents yet.
func (e *editor) findFailing() error {
	m := e.manifest
	if m.Screen == "" || m.Failing != nil {
		return nil
	}
	if err := e.allowance.spend(e.head.info.Triples); err != nil {
		return err
	}
	shapes, err := e.head.attachment.Shapes(e.snap, e.head.context)
	if err != nil {
		return err
	}
	m.Failing = roaring.New()
	return shapes.Validate(e.ctx, e.head.source, e.validationBudget(), e.violationsInto(m.Failing))
}

// rescreening finds the records whose violations differ between a manifest's entry and the head.
type rescreening struct {
	editor *editor
	shapes *shacl.Shapes
	before store.Source
	// A violation that has gone is one that the change would add if it were undone.
	added, removed *shacl.Comparison
	suspects       map[rdf.Term]bool

	changed []*rdf.Batch // that are not compared yet
	triples int          // of those
}

// rescreen returns nil, which finds nothing, if the manifest hides nothing.
func (e *editor) rescreen() (*rescreening, error) {
	if e.manifest.Failing == nil {
		return nil, nil
	}
	shapes, err := e.head.attachment.Shapes(e.snap, e.head.context)
	if err != nil {
		return nil, err
	}
	r := &rescreening{editor: e, shapes: shapes, suspects: map[rdf.Term]bool{}}
	r.before = e.snap.SourceAt([]store.Moment{{Context: e.head.context, Seq: e.manifest.Seq}})
	note := func(result shacl.Result) error {
		const mostSuspects = 1 << 16
		if len(r.suspects) >= mostSuspects {
			return errMostChanged
		}
		r.suspects[result.Target] = true
		return nil
	}
	r.added, r.removed = shapes.Compare(e.validationBudget(), note), shapes.Compare(e.validationBudget(), note)
	return r, nil
}

// add takes some of the triples that came or went. Those of small entries are compared together.
func (r *rescreening) add(b *rdf.Batch) error {
	const triplesAtOnce = 4096
	if r == nil {
		return nil
	}
	r.changed, r.triples = append(r.changed, b), r.triples+b.Len()
	if r.triples < triplesAtOnce {
		return nil
	}
	return r.compare()
}

func (r *rescreening) compare() error {
	now, ctx, changed := r.editor.head.source, r.editor.ctx, r.changed
	r.changed, r.triples = nil, 0
	if err := r.added.Changed(ctx, shacl.States{Before: r.before, After: now}, changed...); err != nil {
		return err
	}
	return r.removed.Changed(ctx, shacl.States{Before: now, After: r.before}, changed...)
}

// finish updates the manifest, and returns the subjects that are hidden or shown anew.
func (r *rescreening) finish() (*roaring.Bitmap, error) {
	if r == nil {
		return roaring.New(), nil
	}
	if err := r.compare(); err != nil {
		return nil, err
	}
	e, suspects, failing := r.editor, roaring.New(), roaring.New()
	for term := range r.suspects {
		id, err := e.head.source.Lookup(term)
		if err != nil {
			return nil, err
		}
		suspects.Add(uint32(id))
	}
	err := r.shapes.ValidateNodes(e.ctx, e.head.source, e.validationBudget(), slices.Collect(maps.Keys(r.suspects)), e.violationsInto(failing))
	if err != nil {
		return nil, err
	}
	// Readers share the manifest's own set.
	was := e.manifest.Failing
	e.manifest.Failing = roaring.Or(roaring.AndNot(was, suspects), failing)
	return roaring.Xor(was, e.manifest.Failing), nil
}

package merge

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const conflictTable store.Table = "merge conflicts" // context, resource, properties → storedConflict

// MostConflicts is how many are listed, of an import or of a context.
const MostConflicts = 1000

// Kind says how the source and people have come to differ.
type Kind string

// The kinds of conflict. In each, what people did stays.
const (
	BothChanged  Kind = "both-changed"  // the same value
	DeletedHere  Kind = "deleted-here"  // people deleted a resource, and the source changed it
	DroppedThere Kind = "dropped-there" // the source dropped a resource that people changed
)

// Conflict is a change of the source's that was not applied, because people changed the same.
type Conflict struct {
	Kind     Kind   `json:"kind"`
	Resource string `json:"resource,omitempty"` // empty for one without an IRI
	// Path is the property, after those that lead to its blank node.
	Path   []string `json:"path,omitempty"`
	Here   []string `json:"here,omitempty"`   // the values that stay, as short texts
	Source []string `json:"source,omitempty"` // those that were not taken

	ours, theirs uint64 // the sums of the first property's values, or else of the resource's
}

// String returns the conflict in a line.
func (c Conflict) String() string {
	resource := cmp.Or(c.Resource, "a record without an address")
	switch c.Kind {
	case DeletedHere:
		return resource + ": it was deleted here and stays so, though the source has changed it"
	case DroppedThere:
		return resource + ": the source has dropped it, but it was changed here and stays"
	}
	here, there := "it stays deleted", "deleted it"
	if len(c.Here) > 0 {
		here = "kept " + quoted(c.Here)
	}
	if len(c.Source) > 0 {
		there = "says " + quoted(c.Source)
	}
	return fmt.Sprintf("%s: %s: %s, though the source now %s", resource, c.Field(), here, there)
}

// Field returns the local names of the path.
func (c Conflict) Field() string {
	steps := make([]string, len(c.Path))
	for i, property := range c.Path {
		_, name := rdf.Split(property)
		steps[i] = cmp.Or(name, property)
	}
	return cmp.Or(strings.Join(steps, " / "), "record")
}

func quoted(texts []string) string { return `"` + strings.Join(texts, `", "`) + `"` }

func (m *merger) conflict(here, source []value) {
	m.conflicts = append(m.conflicts, Conflict{Kind: BothChanged, Path: slices.Clone(m.path), Here: texts(here), Source: texts(source)})
}

func texts(values []value) (all []string) {
	const mostValues = 5
	for _, v := range values[:min(len(values), mostValues)] {
		all = append(all, v.text())
	}
	return all
}

// text returns a value for a person. A blank node is shown by its own texts.
func (v value) text() string {
	const mostLength, mostParts = 200, 8
	if v.node == nil {
		return display.Line(v.object.Value(), mostLength)
	}
	var parts []string
	for _, part := range v.node.values {
		if part.node == nil && part.property != rdf.RDFType && part.object != rdf.RDFNil && len(parts) < mostParts {
			parts = append(parts, part.text())
		}
	}
	return display.Line(cmp.Or(strings.Join(parts, "; "), "…"), mostLength)
}

// locate completes a conflict, once its resource is merged.
func (c *Conflict) locate(merged, theirs *node) {
	c.Resource = cmp.Or(merged, theirs).term.Value()
	c.ours, c.theirs = c.sumIn(merged), c.sumIn(theirs)
}

func (c *Conflict) sumIn(n *node) uint64 {
	if len(c.Path) == 0 {
		return sumOf(n.all())
	}
	return sumOf(n.of(hashOf(rdf.IRI(c.Path[0]))))
}

// storedConflict is open for as long as neither side changes its values again.
type storedConflict struct {
	Conflict
	Ours     uint64 `json:"oursSum"`
	Theirs   uint64 `json:"theirsSum"`
	Imported bool   `json:"imported,omitempty"` // the base is an import's, and not that of [Records]
}

// saveConflicts keeps those that have a resource, by which they can be found again.
func saveConflicts(t *replication.Transaction, c store.Context, conflicts []Conflict, imported bool) error {
	for _, conflict := range conflicts {
		if conflict.Resource == "" {
			continue
		}
		row, err := json.Marshal(storedConflict{conflict, conflict.ours, conflict.theirs, imported})
		if err != nil {
			return err
		}
		// Its blank nodes and languages can give one property several conflicts.
		what := digest(fmt.Sprint(conflict.Path, conflict.Here))
		if err := t.Put(conflictTable, slices.Concat(digest(c.Name), digest(conflict.Resource), what), row); err != nil {
			return err
		}
	}
	return nil
}

// Conflicts returns how many are open in one of the node's own contexts, and the first
// [MostConflicts]. A conflict is closed once people or the source change its values again.
func Conflicts(snap *store.Snapshot, c store.Context, meter *memory.Meter) (open []Conflict, count int, err error) {
	last, _, err := decodeMark(snap.Get(markTable, digest(c.Name)))
	if err != nil {
		return nil, 0, err
	}
	context := loader{describe: describer(snap.Source([]store.Context{c})), meter: meter}
	for _, row := range snap.Scan(conflictTable, digest(c.Name), nil) {
		var s storedConflict
		if err := json.Unmarshal(row, &s); err != nil {
			return nil, 0, store.Damaged("a conflict cannot be read: %w", err)
		}
		subject := rdf.IRI(s.Resource)
		baseRow := snap.Get(resourceTable, resourceKey(c, subject))
		if s.Imported {
			baseRow = snap.Get(baseTable, append(basePrefix(last.Base, c), namedKey(subject)...))
		}
		theirs, err := decodeNode(baseRow)
		if err != nil {
			return nil, 0, err
		}
		ours, err := context.resource(subject)
		if err != nil {
			return nil, 0, err
		}
		if s.sumIn(ours) != s.Ours || s.sumIn(theirs) != s.Theirs {
			continue
		}
		count++
		if count <= MostConflicts {
			open = append(open, s.Conflict)
		}
	}
	slices.SortStableFunc(open, func(a, b Conflict) int { return cmp.Compare(a.Resource, b.Resource) })
	return open, count, nil
}

// describer returns what gives the statements about a subject in a source of one context.
func describer(src store.Source) func(rdf.Term) ([]rdf.Triple, error) {
	return func(subject rdf.Term) (triples []rdf.Triple, err error) {
		id, err := src.Lookup(subject)
		if id == 0 {
			return nil, err
		}
		err = store.Quads(src, store.Quad{S: id}, func(q store.Quad) error {
			t, err := store.TripleOf(src, q)
			triples = append(triples, t)
			return err
		})
		return triples, err
	}
}

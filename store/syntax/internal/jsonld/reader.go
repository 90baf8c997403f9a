// Package jsonld reads and writes JSON-LD 1.1.
//
// json-gold turns contexts into term definitions. The walk from there to
// statements is ours, in one pass: json-gold's own drops data without a word,
// rewrites IRIs, language tags and numbers, knows no line numbers, and is
// quadratic in the values of a property.
package jsonld

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/internal/window"
)

const (
	maxDocument = 1 << 30 // where there is no space to put it in
	maxWarnings = 1000
)

// Options say what is being read.
type Options struct {
	Name, Base string
	// Warn is told what makes no statement. If it is nil, that is an error.
	Warn func(string)
	// Contexts returns the document of a remote context, or nil if it has none.
	Contexts func(iri string) ([]byte, error)
	// Space, if set, takes a long document, and is charged for what is in memory.
	Space *spill.Space
	// Bad, if set, is told of each document, node or property that is malformed, which is left out.
	Bad func(error) error
	// Omit, if set, picks the classes whose nodes are passed over, with all that is in them.
	Omit func(class string) bool
}

// reader holds its first error, after which it emits nothing and every loop ends.
type reader struct {
	Options
	// text may be mapped from a file, so no part of it may outlast the reading. Terms are copies.
	text  string
	held  *spill.Text
	meter *memory.Meter
	emit  func(rdf.Triple, rdf.Term) error
	fresh names.Fresh
	err   error

	skipper   lenient.Skipper
	cursor    window.Cursor
	documents int // read so far, of those that have blank labels of their own

	budget  int // of bytes expanded and terms defined
	remote  map[string]remoteContext
	derived map[derivation]*scope

	warnings []flaw
	causes   map[string]int // how often each was met
	unlisted int
}

// Read calls emit for each statement of a document, or of several that follow each other.
func Read(text io.Reader, o Options, emit func(t rdf.Triple, graph rdf.Term) error) error {
	t, err := Open(text, o, emit)
	if err != nil {
		return err
	}
	defer t.Close()
	t.Records(separableList, t.Read)
	return t.Finish()
}

func newReader(text io.Reader, o Options, emit func(rdf.Triple, rdf.Term) error) (*reader, error) {
	r := &reader{
		Options: o, emit: emit, meter: o.Space.Meter(memory.Writes),
		skipper: lenient.Skipper{Bad: o.Bad},
		remote:  map[string]remoteContext{}, derived: map[derivation]*scope{}, causes: map[string]int{},
	}
	if err := r.takeText(text); err != nil {
		r.close()
		return nil, err
	}
	r.budget = 4<<20 + 20*len(r.text)
	return r, nil
}

// takeText reads the whole document first, since a context may come after what it is for.
func (r *reader) takeText(text io.Reader) (err error) {
	if r.Space != nil {
		r.held, err = r.Space.ReadText(text, r.meter)
		if err == nil {
			r.setText(r.held.All)
		}
		return err
	}
	all, fits, err := window.Whole(text, maxDocument)
	if err == nil && !fits {
		return fault.At(fault.Limit, fault.Place{File: r.Name}, "JSON-LD is read whole, and may have at most 1 GiB: split the file, or use N-Quads")
	}
	r.setText(all)
	return err
}

func (r *reader) setText(text string) {
	r.text, r.cursor = text, window.Cursor{File: r.Name, Text: text}
}

func (r *reader) close() {
	r.held.Close()
	r.meter.Release()
}

// hold charges for memory that the reader is about to take, and reports whether it may.
func (r *reader) hold(at, bytes int, what string) bool {
	if err := r.meter.Charge(bytes); err != nil {
		r.failAs(fault.Limit, at, "%s is read whole, and %w", what, err)
	}
	return r.err == nil
}

func (r *reader) document(s *scope, v value) {
	r.values(site{scope: s, top: v.isObject()}, v, func(object) {})
}

// skip forgets the error, if the reading may go on without the part that it is about. It must
// be called only where the reader had no error when that part began.
func (r *reader) skip() { r.err = r.skipper.Skip(r.err) }

func (r *reader) fail(at int, format string, args ...any) {
	r.failAs(fault.Invalid, at, format, args...)
}

func (r *reader) failAs(kind fault.Kind, at int, format string, args ...any) {
	switch {
	case r.err != nil:
	case r.skipper.IsOn(): // there may be an error on every line
		r.err = fault.At(kind, r.cursor.Place(at), format, args...)
	default:
		r.err = fault.At(kind, window.Of(r.Name, r.text).Place(at), format, args...)
	}
}

// drop notes that a part of the document makes no statement.
func (r *reader) drop(at int, format string, args ...any) {
	if r.Warn == nil {
		r.fail(at, "%s; only an import can leave it out, with a warning", fmt.Sprintf(format, args...))
		return
	}
	r.tell(at, "left out: "+format, args...)
}

// tell notes a warning. Warn must be set.
func (r *reader) tell(at int, format string, args ...any) {
	switch cause := fmt.Sprintf(format, args...); {
	case r.causes[cause] > 0:
		r.causes[cause]++
	case len(r.warnings) == maxWarnings:
		r.unlisted++
	default:
		r.causes[cause], r.warnings = 1, append(r.warnings, flaw{at, cause})
	}
}

// finish gives each warning once, with the first place where it applied.
func (r *reader) finish() error {
	if r.err != nil {
		return r.err
	}
	slices.SortStableFunc(r.warnings, func(a, b flaw) int { return cmp.Compare(a.at, b.at) })
	for _, f := range r.warnings {
		place, times := r.cursor.Place(f.at), ""
		if n := r.causes[f.cause]; n > 1 {
			times = fmt.Sprintf(" (%d times)", n)
		}
		r.Warn(fmt.Sprintf("line %d, column %d: %s%s", place.Line, place.Column, f.cause, times))
	}
	if r.unlisted > 0 {
		r.Warn(fmt.Sprintf("left out: %d more", r.unlisted))
	}
	return nil
}

// spend bounds what a small file can make the reader do.
func (r *reader) spend(at, amount int) {
	r.budget -= max(amount, 0)
	if r.budget < 0 {
		r.failAs(fault.Limit, at, "the contexts expand the document to more than 20 times its size")
	}
}

// nowhere stands for a graph whose name was left out, as the zero Term does for a node.
var nowhere = rdf.String("")

func (r *reader) state(s, p, o, graph rdf.Term) {
	if r.err == nil && !s.IsZero() && !p.IsZero() && !o.IsZero() && graph != nowhere {
		r.err = r.skipper.End(r.emit(rdf.Triple{S: s, P: p, O: o}, graph))
	}
}

// resource returns the term for what was written and its expansion, or the zero Term.
func (r *reader) resource(at int, written, iri string) rdf.Term {
	r.spend(at, len(iri)-len(written)-256)
	if label, ok := strings.CutPrefix(iri, "_:"); ok {
		if r.documents > 0 { // the same label in another document is another node
			label = fmt.Sprintf("%s\x00%d", label, r.documents)
		}
		return names.Blank(label)
	}
	t := rdf.IRI(iri)
	switch err := t.Check(); {
	case err == nil:
		return t
	case len(iri) > rdf.MaxTermSize:
		r.failAs(fault.Limit, at, "%w", err)
	case iri == "" && written != "":
		r.drop(at, "%.100q stands for no IRI", written)
	case !rdf.HasScheme(iri):
		r.drop(at, "the IRI %.100q is relative, and there is no base", iri)
	default:
		r.drop(at, "%v", err)
	}
	return rdf.Term{}
}

// members returns those of an object. Of a repeated key the last counts, as in a browser.
func (r *reader) members(v value) []member {
	const many, memberBytes = 1 << 10, 256
	list := make([]member, 0, 4)
	for m := range v.members {
		if len(list) > many && !r.hold(v.at, memberBytes, "the list of this object's keys") {
			return nil
		}
		list = append(list, m)
	}
	if len(list) < 2 {
		return list
	}
	last := make(map[string]int, 8)
	for _, m := range list {
		last[m.key] = m.at
	}
	return slices.DeleteFunc(list, func(m member) bool {
		if last[m.key] != m.at {
			r.drop(m.at, "the key %.100q comes again in its object, and only the last counts", m.key)
		}
		return last[m.key] != m.at
	})
}

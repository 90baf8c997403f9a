package node

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/internal/query"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
	"github.com/melnode/melnode/store/syntax"
)

// Export says which statements to write. Only Format is required.
type Export struct {
	// A Format without graphs has each triple once. In JSON-LD, whose readers often see the
	// default graph alone, that is where one named context goes.
	Format syntax.Format
	// Contexts are those to write. None means all.
	Contexts []string
	At       replication.When
	// ValidAt keeps the statements that are valid then, without their labels.
	ValidAt valid.Instant
	// ValidVersion, in place of ValidAt, is the name or the IRI of a version in valid time.
	// It keeps the statements of that version's service, as they were at its last instant.
	ValidVersion string
	// Note is as in [Query].
	Note func(string)
}

// Export writes statements.
func (r Reader) Export(ctx context.Context, w io.Writer, x Export) error {
	only, err := r.held(ctx, x.Contexts)
	if err != nil {
		return err
	}
	out := &exportWriter{Writer: syntax.NewWriter(w, x.Format), isXML: x.Format == syntax.RDFXML}
	err = r.read(only, func(snap *store.Snapshot, visible []store.Context) error {
		whole, err := r.viewAt(snap, visible, only, x.At, x.Note)
		if err != nil {
			return err
		}
		exporterOf := func(view query.ReadView, graph rdf.Term) exporter {
			return exporter{ctx, view.Source(), r.budget(engine.Budget{}), r.node.Space().Meter(memory.Queries), out, graph}
		}
		// A version is looked up in all the contexts, even if each is written by itself.
		statements, at, err := exporterOf(whole, rdf.Term{}).selection(x)
		if err != nil {
			return err
		}
		write := func(view query.ReadView, graph rdf.Term) error {
			e := exporterOf(view, graph)
			switch {
			case !at.IsZero():
				isWhole := len(view.Moments) == len(whole.Moments)
				return e.snapshot(statements, at, isWhole, x.Note)
			case x.Format == syntax.RDFXML:
				return e.folded()
			}
			return e.each(e.write)
		}
		if !x.Format.HasGraphs() || x.Format == syntax.JSONLD && len(only) == 1 {
			return write(whole, rdf.Term{})
		}
		for i, m := range whole.Moments {
			if err := write(whole.Part(i), m.Context.IRI()); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	out.tellOfAltered(x.Note)
	return out.Close()
}

// exporter writes the statements of a source, with regard to their valid time.
type exporter struct {
	ctx    context.Context
	src    store.Source
	budget engine.Budget
	labels *memory.Meter
	out    *exportWriter
	graph  rdf.Term
}

func (e exporter) run(p *algebra.Program, yield func(engine.Row) error) error {
	q, err := engine.New(p)
	if err != nil {
		return err
	}
	return engine.Run(e.ctx, e.src, q, e.budget, yield)
}

func (e exporter) write(t rdf.Triple) error { return e.out.Write(t, e.graph) }

func (e exporter) each(yield func(rdf.Triple) error) error {
	var id store.ContextID
	if ids := e.src.Contexts(); len(ids) == 1 {
		id = ids[0]
	}
	return store.Triples(e.src, id, func(t rdf.Triple) error {
		if err := e.ctx.Err(); err != nil {
			return err
		}
		return yield(t)
	})
}

// selection returns the statements and the instant of valid time that an export asks for.
func (e exporter) selection(x Export) (*algebra.Program, valid.Instant, error) {
	if x.ValidVersion == "" {
		return temporal.AllStatements(), x.ValidAt, nil
	}
	version, err := temporal.FindVersion(x.ValidVersion, e.run)
	if err != nil {
		return nil, valid.Instant{}, err
	}
	statements, err := version.Statements(e.run)
	return statements, version.End, err
}

// snapshot writes those of the statements that are valid at an instant. An instant that
// fits no label is an error only where the source is the whole export.
func (e exporter) snapshot(statements *algebra.Program, at valid.Instant, isWhole bool, note func(string)) error {
	p, omitted, err := temporal.PartialSnapshot(statements, at, e.budget, e.run)
	switch {
	case err != nil:
		return err
	case omitted == nil:
	case omitted.IsTotal && isWhole || note == nil:
		return omitted.Err()
	default:
		note(omitted.String())
	}
	return e.run(p, func(row engine.Row) error {
		return e.write(rdf.Triple{S: row.Terms[0], P: row.Terms[1], O: row.Terms[2]})
	})
}

// runHeld is run for the labels of valid time, which are kept until they are written.
func (e exporter) runHeld(p *algebra.Program, yield func(engine.Row) error) error {
	return e.run(p, func(row engine.Row) error {
		bytes := 1 << 10 // the record, and its places in the tables of folded
		for _, t := range row.Terms {
			bytes += len(t.Key())
		}
		if err := e.labels.Charge(bytes); err != nil {
			return fmt.Errorf("RDF/XML holds all the labels of valid time, unlike the other formats, and %w", err)
		}
		return yield(row)
	})
}

// folded writes each label on its statement, as RDF/XML can.
func (e exporter) folded() error {
	defer e.labels.Release()
	records, err := temporal.Labels(e.runHeld, nil)
	if err != nil {
		return err
	}
	slices.SortFunc(records, func(a, b temporal.Record) int {
		return cmp.Or(a.S.Compare(b.S), a.P.Compare(b.P), cmp.Compare(a.From.Tick, b.From.Tick), a.O.Compare(b.O))
	})
	// A folded label replaces the statements about its node and, if it is open, the
	// statement itself. It is due when the export comes to its subject.
	nodes, open, due := map[rdf.Term]bool{}, map[rdf.Triple]bool{}, map[rdf.Term][]valid.Label{}
	for _, r := range records {
		fits, err := e.canFold(r)
		if err != nil {
			return err
		}
		if fits && !nodes[r.Node] {
			nodes[r.Node] = true
			open[r.Triple] = open[r.Triple] || r.IsOpen()
			due[r.S] = append(due[r.S], r.Label)
		}
	}
	flush := func(subject rdf.Term) (err error) {
		for _, l := range slices.Compact(due[subject]) {
			err = e.out.WriteLabel(l)
		}
		delete(due, subject)
		return err
	}
	err = e.each(func(t rdf.Triple) error {
		if err := flush(t.S); err != nil || nodes[t.S] || open[t] {
			return err
		}
		return e.write(t)
	})
	for _, r := range records {
		err = cmp.Or(err, flush(r.S))
	}
	return err
}

// canFold reports whether reading the attributes would give back all that is said of a label.
func (e exporter) canFold(r temporal.Record) (bool, error) {
	if r.Node != r.Label.Node() && r.Node.Kind() != rdf.KindBlank || !slices.Equal(r.Stored(), r.About(r.Node)) {
		return false, nil
	}
	id, err := e.src.Lookup(r.Node)
	mentions := map[store.Quad]bool{}
	for _, pattern := range []store.Quad{{S: id}, {O: id}} {
		err = cmp.Or(err, store.Quads(e.src, pattern, func(q store.Quad) error {
			q.C = 0
			mentions[q] = true
			return nil
		}))
	}
	if fits := len(mentions) == len(valid.Properties()); err != nil || !fits || !r.IsOpen() {
		return fits, err
	}
	return store.Has(e.src, r.Triple)
}

package temporal

import (
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

// version is one of a versioning profile's.
type version struct {
	node rdf.Term
	valid.Interval
	origins    []store.Origin
	statements []rdf.Triple // that give its lifespan
	problem    string       // with its lifespan, if there is any
}

// name is the end of the version's IRI.
func (v *version) name() string {
	return v.node.Value()[strings.LastIndexAny(v.node.Value(), "#/:@")+1:]
}

var versionsQuery = mustTranslate(`
	version(V) :- mn:lifeSpan(V, _).
	version(V) :- mn:hasVersion(_, V).
	version(V) :- rdf:type(V, mn:Version).
	span(V, I, From, To) :- mn:lifeSpan(V, I), mn:init(I, From), mn:end(I, To).
	?(V, I, From, To) - version(V), span*(V, I, From, To).`)

// mustTranslate compiles a query of this package's own, with origins.
func mustTranslate(text string) func() *algebra.Program {
	return sync.OnceValue(func() *algebra.Program {
		parsed, err := qel.Parse(text, "")
		if err != nil {
			panic(err)
		}
		p, err := qel.Translate(parsed)
		if err != nil {
			panic(err)
		}
		p.Origins = true
		return p
	})
}

func readVersions(run engine.Runner) (all []*version, err error) {
	known := map[rdf.Term]*version{}
	err = run(versionsQuery(), func(row engine.Row) error {
		node, span, from, to := row.Terms[0], row.Terms[1], row.Terms[2], row.Terms[3]
		v, again := known[node]
		if !again {
			v = &version{node: node, origins: row.Origins}
			known[node], all = v, append(all, v)
		}
		during, err := valid.IntervalOf(from, to)
		switch {
		case span.IsZero():
			v.problem = "has no mn:lifeSpan with an mn:init and an mn:end"
			return nil
		case err != nil:
			v.problem = "has an unsound mn:lifeSpan: " + err.Error()
		case again && during != v.Interval:
			v.problem = "has several lifespans, and may have one"
		}
		v.Interval = during
		v.statements = append(v.statements, rdf.Triple{S: node, P: valid.LifeSpan, O: span}, rdf.Triple{S: span, P: valid.Init, O: from}, rdf.Triple{S: span, P: valid.End, O: to})
		return nil
	})
	return all, err
}

func soundVersions(run engine.Runner) ([]*version, error) {
	all, err := readVersions(run)
	return slices.DeleteFunc(all, func(v *version) bool { return v.problem != "" }), err
}

package swsql

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store/rdf"
)

// field matches a property of a rating within one context. It is the ontology's, or
// its namesake beside the attribute.
func field(attribute rdf.Term, name string, scan algebra.Scan) algebra.Node {
	scan.P = draft.Term(Ontology.Term(name))
	space, _ := split(attribute)
	if space == Ontology {
		return scan
	}
	other := scan
	other.P = draft.Term(space.Term(name))
	return algebra.Union{{scan}, {other}}
}

// latest relates a subject to each of its ratings that the same rater has not followed
// with a newer one, and to the context and the origin that say so. All is read within
// one context, so nobody can alter or supersede another's rating.
func (c *compiler) latest(attribute rdf.Term) draft.Relation {
	return c.once(word("latest "+attribute.Value()), func(r draft.Relation) {
		subject, graph, origin := c.Var("subject"), c.Var("context"), c.Var("origin")
		in := func(s, p, o arg) algebra.Scan { return algebra.Scan{S: s, P: p, O: o, Graph: graph, Origin: origin} }
		rating, time, by, rater := c.Var("rating"), c.Var("time"), c.Var("by"), c.Var("rater")
		signed := c.Relation("signed")
		written := c.Var("written")
		c.Rule(signed.Of(subject, graph, origin, rating, rater, time),
			in(subject, draft.Term(attribute), rating),
			algebra.LeftJoin{field(attribute, "submittedBy", in(rating, arg{}, by))},
			algebra.Extend{Var: rater.Var, Value: draft.Apply(algebra.Coalesce, by, graph)},
			algebra.LeftJoin{field(attribute, "lastSubmissionTime", in(rating, arg{}, written))},
			algebra.Extend{Var: time.Var, Value: timeOf(written)})
		// A maximum takes linear time in a rater's history, and "none is later" does not.
		all, newest := signed.Of(subject, graph, origin, rating, rater, time), c.Var("newest")
		group := algebra.Group{Keys: draft.Vars(graph, origin, rater), Folds: []algebra.Fold{{Into: newest.Var, Of: time.Var, Aggregate: algebra.Max}}}
		c.Rule(r.Of(subject, rating, graph, origin), all,
			algebra.Subquery{Body: []algebra.Node{all, group}, Vars: draft.Vars(graph, origin, rater, newest), Given: draft.Vars(subject)},
			draft.Test(algebra.Equal, time, newest))
	})
}

var dawn = draft.Term(rdf.Typed("0001-01-01T00:00:00Z", rdf.XSDDateTime))

// timeOf reads a time or a date. A rating that has none is older than all that have.
func timeOf(written arg) algebra.Expr {
	text, dateTime := draft.Apply(algebra.Text, written), draft.Term(rdf.XSDDateTime)
	midnight := draft.Apply(algebra.Concat, text, draft.Term(rdf.String("T00:00:00Z")))
	return draft.Apply(algebra.Coalesce, draft.Apply(algebra.Cast, text, dateTime), draft.Apply(algebra.Cast, midnight, dateTime), dawn)
}

// ranking returns the nodes that give each subject the mean of its latest ratings, and
// sort by that. The weights come after all that reads statements, so they stay with the asker.
func (c *compiler) ranking(by statement, trust Trust, subject arg, columns []arg, mean, count arg) []algebra.Node {
	if by.O.Kind() != rdf.KindIRI || c.word(by.O) != "" {
		c.fail(by, "rankBy needs the IRI of an attribute, not %s", show(by.O))
	}
	rating, graph, origin, written, value := c.Var("rating"), c.Var("context"), c.Var("origin"), c.Var("written"), c.Var("value")
	weight, product, sum, weights := c.Var("weight"), c.Var("product"), c.Var("sum"), c.Var("weights")
	keys := draft.Vars(columns...)
	if !slices.Contains(keys, subject.Var) {
		keys = append(keys, subject.Var)
	}
	body := []algebra.Node{
		c.latest(by.O).Of(subject, rating, graph, origin),
		field(by.O, "value", algebra.Scan{S: rating, O: written, Graph: graph, Origin: origin}),
		algebra.Extend{Var: value.Var, Value: draft.Number(written)},
		draft.Test(algebra.StrictEqual, draft.Apply(algebra.Subtract, value, value), integer(0)), // neither NaN nor infinite
		algebra.Distinct(slices.Concat(keys, draft.Vars(rating, origin, value))),
	}
	if c.choice(by.S, "weight", "equal", "trust") == "equal" {
		trust = nil
	}
	order := algebra.Key{Var: mean.Var, Descending: c.choice(by.S, "order", "ascending", "descending") == "descending"}
	return append(append(body, c.weigh(trust, origin, weight)...),
		algebra.Extend{Var: product.Var, Value: draft.Apply(algebra.Multiply, value, weight)},
		algebra.Group{Keys: keys, Folds: []algebra.Fold{
			{Into: sum.Var, Of: product.Var, Aggregate: algebra.Sum},
			{Into: weights.Var, Of: weight.Var, Aggregate: algebra.Sum},
			{Into: count.Var, Aggregate: algebra.CountRows},
		}},
		algebra.Extend{Var: mean.Var, Value: draft.Apply(algebra.Divide, sum, weights)},
		append(algebra.Order{order}, draft.Ascending(append(slices.Clip(columns), subject)...)...))
}

func integer(n int) arg { return draft.Term(rdf.Integer(n)) }

// weigh binds the weight of an origin's ratings, and drops those that have none.
func (c *compiler) weigh(trust Trust, origin, weight arg) []algebra.Node {
	if trust == nil || c.err != nil {
		return []algebra.Node{algebra.Extend{Var: weight.Var, Value: integer(1)}}
	}
	levels, others, err := trust()
	c.err = err
	level := c.Var("level")
	known := algebra.Values{Vars: draft.Vars(origin, level)}
	for o, l := range levels {
		known.Rows = append(known.Rows, []rdf.Term{o.IRI(), integer(l).Term})
	}
	return []algebra.Node{
		algebra.LeftJoin{known},
		algebra.Extend{Var: weight.Var, Value: draft.Apply(algebra.Coalesce, level, integer(others))},
		draft.Test(algebra.Greater, weight, integer(0)),
	}
}

// choice reads a word or its text, of which the first is the default.
func (c *compiler) choice(node rdf.Term, w, first, second word) word {
	s := c.one(node, w)
	if s == nil {
		return first
	}
	chosen := c.word(s.O)
	if s.O.Kind() == rdf.KindLiteral {
		chosen = word(strings.ToLower(s.O.Value()))
	}
	if !chosen.isAny(first, second) {
		c.fail(*s, "%s is %s or %s, not %s", w, first, second, show(s.O))
	}
	return chosen
}

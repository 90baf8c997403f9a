package qel

import (
	"iter"

	"github.com/melnode/melnode/qel/document"
	"github.com/melnode/melnode/store/rdf"
)

// Triples yields the program's RDF form, which [Parse] reads back.
func (p *Program) Triples() iter.Seq[rdf.Triple] {
	return func(yield func(rdf.Triple) bool) {
		e := NewEncoder(document.NewBuilder("q", yield))
		node := e.Constraint(p.Query.Body)
		e.Rules(node, p.Rules)
		e.shape(node, p.Query)
	}
}

// Encoder writes the parts of QEL's RDF form, for a language that embeds them.
type Encoder struct {
	out   *document.Builder
	nodes map[Arg]rdf.Term
}

// NewEncoder returns an encoder for one document.
func NewEncoder(out *document.Builder) *Encoder {
	return &Encoder{out: out, nodes: map[Arg]rdf.Term{}}
}

// Constraint returns a new qel:Query of the literals.
func (e *Encoder) Constraint(body []Literal) rdf.Term {
	node := e.out.Node(qelQuery)
	e.body(node, body)
	return node
}

// Rules gives a node the rules.
func (e *Encoder) Rules(owner rdf.Term, rules []Rule) {
	for _, r := range rules {
		node := e.out.Node(qelRuleClass)
		e.out.Add(owner, qelRule, node)
		e.out.Add(node, qelHead, e.literal(r.Head))
		e.body(node, r.Body)
	}
}

func (e *Encoder) body(owner rdf.Term, body []Literal) {
	for i, l := range body {
		node, property := e.literal(l), qelLiteral
		if l.Outer {
			property = qelOuterJoinLiteral
		}
		if len(body) > 1 {
			e.out.Add(node, mnIndex, document.Integer(i+1))
		}
		e.out.Add(owner, property, node)
	}
}

func (e *Encoder) literal(l Literal) (node rdf.Term) {
	if l.Predicate == Statement && len(l.Args) == 3 {
		node = e.Statement(qelStatementLiteral, l)
	} else {
		args := make([]rdf.Term, len(l.Args))
		for i, a := range l.Args {
			args[i] = e.Arg(a)
		}
		seq := e.out.Seq(args)
		node = e.out.Node(qelQueryLiteral)
		e.out.Add(node, qelPredicate, l.Predicate.term())
		e.out.Add(node, qelArguments, seq)
	}
	if l.Negated {
		e.out.Add(node, qelNegated, rdf.String("true"))
	}
	return node
}

// Statement returns a new node of the class that reifies a triple pattern.
func (e *Encoder) Statement(class rdf.Term, pattern Literal) rdf.Term {
	s, p, o := e.Arg(pattern.Args[0]), e.Arg(pattern.Args[1]), e.Arg(pattern.Args[2])
	node := e.out.Node(class)
	e.out.Add(node, rdf.RDFSubject, s)
	e.out.Add(node, rdf.RDFPredicate, p)
	e.out.Add(node, rdf.RDFObject, o)
	return node
}

// Arg returns the node that stands for an argument. A blank node cannot stand
// for itself, because its label would not outlast a trip through a file.
func (e *Encoder) Arg(a Arg) rdf.Term {
	class, label := qelVariable, a.Variable
	switch {
	case a.IsThrowAway():
		node := e.out.Node(qelVariable)
		e.out.Add(node, rdf.RDFType, mnThrowAway)
		return node
	case a.IsFresh():
		class, label = mnFreshNode, a.Variable[len(freshMark):]
	case a.Term.Kind() == rdf.KindBlank:
		class, label = mnStoredNode, a.Term.Value()
	case a.Variable == "":
		return a.Term
	}
	node, ok := e.nodes[a]
	if !ok {
		node = e.out.Node(class)
		e.out.Add(node, rdfsLabel, rdf.String(label))
		e.nodes[a] = node
	}
	return node
}

// shape writes what a query has beside its body.
func (e *Encoder) shape(node rdf.Term, q Query) {
	columns := make([]rdf.Term, len(q.Columns))
	for i, c := range q.Columns {
		columns[i] = e.column(c)
	}
	e.out.Add(node, qelResultVariables, e.out.Seq(columns))
	if len(q.Order) > 0 {
		keys := make([]rdf.Term, len(q.Order))
		for i, o := range q.Order {
			keys[i] = e.out.Node(mnOrder)
			e.out.Add(keys[i], mnColumn, e.column(o.Column))
			if o.Descending {
				e.out.Add(keys[i], mnDescending, rdf.Typed("true", rdf.XSDBoolean))
			}
		}
		e.out.Add(node, mnOrderBy, e.out.Seq(keys))
	}
	if q.Limited {
		e.out.Add(node, mnLimit, document.Integer(q.Limit))
	}
	if q.Offset > 0 {
		e.out.Add(node, mnOffset, document.Integer(q.Offset))
	}
}

func (e *Encoder) column(c Column) rdf.Term {
	variable := e.Arg(Var(c.Variable))
	if c.Aggregate == "" {
		return variable
	}
	node := e.out.Node(mnAggregate)
	e.out.Add(node, mnFunction, rdf.String(string(c.Aggregate)))
	e.out.Add(node, mnVariable, variable)
	return node
}

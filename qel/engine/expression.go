package engine

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/engine/internal/value"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// evaluator computes an expression. The result is good until its next call.
type evaluator func(row []store.ID) *value.Value

var noValue, falseValue, trueValue = value.Value{}, value.Bool(false), value.Bool(true)

func truth(b bool) *value.Value {
	if b {
		return &trueValue
	}
	return &falseValue
}

func (r *run) evaluator(e algebra.Expr) evaluator {
	apply, ok := e.(algebra.Apply)
	if !ok {
		return r.argEvaluator(e.(algebra.Arg))
	}
	if apply.Function == algebra.Bound {
		return r.boundEvaluator(apply.Args)
	}
	first := r.evaluator(apply.Args[0])
	if len(apply.Args) == 1 {
		var result value.Value
		return func(row []store.ID) *value.Value {
			result = value.Of(partOf(apply.Function, first(row).Term))
			return &result
		}
	}
	second, test := r.evaluator(apply.Args[1]), r.test(apply.Function)
	return func(row []store.ID) *value.Value {
		a, b := first(row), second(row)
		if a.IsZero() || b.IsZero() {
			return &noValue
		}
		return test(a, b)
	}
}

func (r *run) argEvaluator(a algebra.Arg) evaluator {
	result := value.Of(a.Term)
	if a.Var == 0 {
		return func([]store.ID) *value.Value { return &result }
	}
	var last store.ID
	return func(row []store.ID) *value.Value {
		if id := row[a.Var]; id != last {
			last, result = id, r.terms.value(id)
		}
		return &result
	}
}

func (r *run) boundEvaluator(args []algebra.Expr) evaluator {
	ids := make([]func([]store.ID) store.ID, len(args))
	for i, arg := range args {
		ids[i] = r.computer(arg)
	}
	return func(row []store.ID) *value.Value {
		return truth(slices.ContainsFunc(ids, func(id func([]store.ID) store.ID) bool { return id(row) != 0 }))
	}
}

// computer returns a function for the id of an expression's value, or zero.
func (r *run) computer(e algebra.Expr) func(row []store.ID) store.ID {
	if a, ok := e.(algebra.Arg); ok {
		return r.operand(a).of
	}
	evaluate := r.evaluator(e)
	return func(row []store.ID) store.ID { return r.terms.id(evaluate(row).Term) }
}

// partOf applies a function of one argument.
func partOf(f algebra.Function, t rdf.Term) rdf.Term {
	switch {
	case f == algebra.IsOrdinal && !t.IsZero():
		n, ok := strings.CutPrefix(t.Value(), string(rdf.RDF)+"_")
		return truth(ok && t.Kind() == rdf.KindIRI && n != "" && n[0] != '0' && strings.Trim(n, "0123456789") == "").Term
	case f == algebra.Datatype:
		return t.Datatype()
	case f == algebra.Language && t.Lang() != "":
		return rdf.String(t.Lang())
	case f == algebra.Text && t.Kind() == rdf.KindLiteral:
		return rdf.String(t.Value())
	}
	return rdf.Term{}
}

// nodeTypes has the kinds of term that each of QEL's node types covers.
var nodeTypes = map[rdf.Term][]rdf.Kind{
	rdf.QEL.Term("Literal"):              {rdf.KindLiteral},
	rdf.QEL.Term("Resource"):             {rdf.KindIRI, rdf.KindBlank},
	rdf.QEL.Term("AnonymousResource"):    {rdf.KindBlank},
	rdf.QEL.Term("NonAnonymousResource"): {rdf.KindIRI},
}

// test returns a function of two arguments, both of which have values.
func (r *run) test(f algebra.Function) func(a, b *value.Value) *value.Value {
	switch f {
	case algebra.Equal, algebra.NotEqual:
		equal := f == algebra.Equal
		return func(a, b *value.Value) *value.Value { return truth(value.Equal(a, b) == equal) }
	case algebra.SameTerm:
		return func(a, b *value.Value) *value.Value { return truth(a.Term == b.Term) }
	case algebra.HasNodeType:
		return func(a, b *value.Value) *value.Value { return truth(slices.Contains(nodeTypes[b.Term], a.Term.Kind())) }
	case algebra.HasLanguage:
		return func(a, b *value.Value) *value.Value {
			return truth(a.Term.Lang() != "" && b.Term.Datatype() == rdf.XSDString && strings.EqualFold(a.Term.Lang(), b.Term.Value()))
		}
	case algebra.Like:
		matcher := value.Matcher{Interrupted: func() bool { return r.check() != nil }}
		return func(a, b *value.Value) *value.Value {
			if a.Term.Kind() == rdf.KindBlank || b.Term.Kind() != rdf.KindLiteral {
				return &noValue
			}
			return truth(matcher.Like(a.Term.Value(), b.Term.Value()))
		}
	}
	holds := [3]bool{
		f == algebra.Less || f == algebra.AtMost,
		f == algebra.AtMost || f == algebra.AtLeast,
		f == algebra.Greater || f == algebra.AtLeast,
	}
	return func(a, b *value.Value) *value.Value {
		if sign, ok := value.Compare(a, b); ok {
			return truth(holds[sign+1])
		}
		return &noValue
	}
}

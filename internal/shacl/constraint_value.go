package shacl

import (
	"context"
	"fmt"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/rdf"
)

// valueTest looks at a value node alone. Its expression is true if the node passes, and false or
// an error if not.
type valueTest func(value algebra.Arg) algebra.Expr

func (t valueTest) violations(_ *rule, at position) []algebra.Node {
	return []algebra.Node{unless(t(at.value))}
}

func (valueTest) reads(*dependencies, state, state) {}

func constant(t rdf.Term) algebra.Arg { return algebra.Arg{Term: t} }

func apply(f algebra.Function, args ...algebra.Expr) algebra.Expr {
	return algebra.Apply{Function: f, Args: args}
}

// unless keeps the rows for which an expression is false or an error.
func unless(e algebra.Expr) algebra.Node {
	return algebra.Filter{Test: apply(algebra.Not, apply(algebra.Coalesce, e, constant(falseTerm)))}
}

// orderedDatatypes are those whose values the engine reads, but of which [algebra.InDatatype] knows nothing.
var orderedDatatypes = []string{"gYear", "gYearMonth", "time", "duration", "dayTimeDuration", "yearMonthDuration"}

func hasDatatype(datatype rdf.Term) valueTest {
	namespace, name := rdf.Split(datatype.Value())
	return func(v algebra.Arg) algebra.Expr {
		isNamed := apply(algebra.SameTerm, apply(algebra.Datatype, v), constant(datatype))
		switch {
		case namespace != rdf.XSD || datatype == rdf.XSDString:
			return isNamed
		case slices.Contains(orderedDatatypes, name): // an ill-formed literal does not compare with itself
			return apply(algebra.And, isNamed, apply(algebra.AtMost, v, v))
		}
		return apply(algebra.And, isNamed, apply(algebra.Coalesce, apply(algebra.InDatatype, v, constant(datatype)), constant(trueTerm)))
	}
}

// nodeKind is the nodes for which a function gives an answer.
type nodeKind struct {
	function algebra.Function
	answer   bool
	words    string
}

var nodeKinds = map[rdf.Term]nodeKind{
	sh("IRI"):                {algebra.IsIRI, true, "an address (IRI)"},
	sh("BlankNode"):          {algebra.IsBlank, true, "a thing without an address (a blank node)"},
	sh("Literal"):            {algebra.IsLiteral, true, "a text, a number or the like, and not a link"},
	sh("BlankNodeOrIRI"):     {algebra.IsLiteral, false, "a link to a thing, and not a text or a number"},
	sh("BlankNodeOrLiteral"): {algebra.IsIRI, false, "anything but an address (IRI)"},
	sh("IRIOrLiteral"):       {algebra.IsBlank, false, "an address (IRI), a text or a number"},
}

func isOfKind(kind nodeKind) valueTest {
	return func(v algebra.Arg) algebra.Expr {
		if kind.answer {
			return apply(kind.function, v)
		}
		return apply(algebra.Not, apply(kind.function, v))
	}
}

// bound is one end of a range.
type bound struct {
	compare algebra.Function
	words   string
	// inward moves a time into the range by the widest time zone.
	inward algebra.Function
}

var bounds = map[string]bound{
	"minInclusive": {algebra.StrictAtLeast, "at least", algebra.Add},
	"minExclusive": {algebra.StrictGreater, "greater than", algebra.Add},
	"maxInclusive": {algebra.StrictAtMost, "at most", algebra.Subtract},
	"maxExclusive": {algebra.StrictLess, "less than", algebra.Subtract},
}

func isWithin(b bound, limit rdf.Term) valueTest {
	return func(v algebra.Arg) algebra.Expr {
		plain := apply(b.compare, v, constant(limit))
		if limit.Datatype() != rdf.XSDDateTime {
			return plain
		}
		// The engine takes a time without a zone for UTC. Here it must be within the range in any zone.
		lacksZone := func(e algebra.Expr) algebra.Expr {
			return apply(algebra.Equal, apply(algebra.TZ, e), constant(rdf.String("")))
		}
		widestZone := constant(rdf.Typed("PT14H", rdf.XSD.Term("dayTimeDuration")))
		inAnyZone := apply(b.compare, v, apply(b.inward, constant(limit), widestZone))
		return apply(algebra.If, apply(algebra.Equal, lacksZone(v), lacksZone(constant(limit))), plain, inAnyZone)
	}
}

func hasLength(compare algebra.Function, length int) valueTest {
	return func(v algebra.Arg) algebra.Expr {
		return apply(compare, apply(algebra.StrLen, apply(algebra.Str, v)), constant(rdf.Integer(length)))
	}
}

func matches(pattern, flags string) valueTest {
	return func(v algebra.Arg) algebra.Expr {
		return apply(algebra.Regex, apply(algebra.Str, v), constant(rdf.String(pattern)), constant(rdf.String(flags)))
	}
}

// checkPattern asks the engine whether a regular expression is well-formed. One that is not would
// silently fail every value.
func checkPattern(pattern, flags string) error {
	const memory = 64 << 20
	hasValue := apply(algebra.Bound, matches(pattern, flags)(constant(rdf.String(""))))
	q, err := engine.New(&algebra.Program{Query: algebra.Rule{Body: []algebra.Node{algebra.Filter{Test: hasValue}}}})
	if err != nil {
		return err
	}
	isWellFormed := false
	err = engine.Run(context.Background(), nil, q, engine.Budget{Memory: memory}, func(engine.Row) error {
		isWellFormed = true
		return nil
	})
	if err == nil && !isWellFormed {
		return fmt.Errorf("sh:pattern %.100q with the flags %.20q is no regular expression", pattern, flags)
	}
	return err
}

func hasLanguage(ranges []rdf.Term) valueTest {
	return func(v algebra.Arg) algebra.Expr {
		var each []algebra.Expr
		for _, r := range ranges {
			each = append(each, apply(algebra.LangMatches, apply(algebra.Language, v), constant(rdf.String(r.Value()))))
		}
		return apply(algebra.Or, each...)
	}
}

// isAmong compares terms and not values. [algebra.In] does that for IRIs and strings, and by a look-up.
func isAmong(choices []rdf.Term) valueTest {
	return func(v algebra.Arg) algebra.Expr {
		in := []algebra.Expr{v}
		var others []algebra.Expr
		for _, t := range choices {
			if t.Kind() == rdf.KindIRI || t.Datatype() == rdf.XSDString {
				in = append(in, constant(t))
			} else {
				others = append(others, apply(algebra.SameTerm, v, constant(t)))
			}
		}
		return apply(algebra.Or, append(others, apply(algebra.In, in...))...)
	}
}

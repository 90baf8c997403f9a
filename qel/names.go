package qel

import (
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// freshMark begins the name of a variable that stands for a new blank node.
const freshMark = "_:"

// Fresh returns the argument _:label, which a new statement of MEL may hold.
// It is a variable that takes a new blank node, and has no place in a query.
func Fresh(label string) Arg { return Var(freshMark + label) }

// IsFresh reports whether [Fresh] made a.
func (a Arg) IsFresh() bool { return strings.HasPrefix(a.Variable, freshMark) }

// definitions is the set of predicates that a program's rules define. What
// ex:p(X, Y) means depends on it.
type definitions map[Predicate]bool

func definedBy(rules []Rule) definitions {
	d := definitions{}
	for _, r := range rules {
		d[r.Head.Predicate] = true
	}
	return d
}

// isProperty reports whether p(S, O) is short for a triple pattern.
func (d definitions) isProperty(p Predicate) bool {
	if strings.HasPrefix(string(p), string(rdf.QEL)) && !slices.Contains(qelProperties, p.term()) {
		return false
	}
	return p.isIRI() && !p.IsBuiltIn() && !d[p] && !strings.HasPrefix(string(p), bareRules)
}

// resolve rids a literal of shorthand, now that all rules are known. A bare
// name that means nothing is left for the compiler to refuse.
func (d definitions) resolve(l *Literal) error {
	p := l.Predicate
	if !p.isIRI() && !d[p] {
		if builtIn := Predicate(rdf.QEL) + p; builtIn.IsBuiltIn() {
			p, l.Predicate = builtIn, builtIn
		}
	}
	switch {
	case p.IsBuiltIn():
		if len(l.Args) != p.Arity() {
			return fmt.Errorf("%s takes %d arguments, not %d", p, p.Arity(), len(l.Args))
		}
	case d[p] || !p.isIRI():
	case !d.isProperty(p):
		return fmt.Errorf("%s is no built-in: there are qel:s, equals, lessThan, greaterThan, like, nodeType, dataType, language, stringValue and member", p)
	case len(l.Args) != 2:
		return fmt.Errorf("no rule defines %s, and as a property it takes a subject and an object, not %d arguments", p, len(l.Args))
	default:
		l.Predicate, l.Args = Statement, slices.Insert(l.Args, 1, Const(p.term()))
	}
	return nil
}

// resolveRules checks the rules' heads and resolves their bodies.
func resolveRules(rules []Rule) (definitions, error) {
	d := definedBy(rules)
	for _, r := range rules {
		switch head := r.Head; {
		case head.Predicate.IsBuiltIn():
			return nil, fault.At(fault.Invalid, head.Place, "a rule cannot define the built-in %s", head.Predicate)
		case head.Negated || head.Outer:
			return nil, fault.At(fault.Invalid, head.Place, "the head of a rule can be neither negated nor an outer join")
		}
		if err := d.resolveAll(r.Body); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (d definitions) resolveAll(body []Literal) error {
	for i := range body {
		if err := d.resolve(&body[i]); err != nil {
			return fault.At(fault.Invalid, body[i].Place, "%w", err)
		}
	}
	return nil
}

// allColumns returns the columns of a query that names none.
func allColumns(body []Literal) []Column {
	var columns []Column
	for _, name := range Variables(body) {
		columns = append(columns, Column{Variable: name})
	}
	return columns
}

func (a Aggregate) isKnown() bool {
	return a == Count || a == Sum || a == Avg || a == Min || a == Max
}

package qel

import (
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// String returns the program as text that [Parse] reads back.
func (p *Program) String() string {
	w := NewPrinter(p.Rules)
	w.Rules()
	w.query(p.Query)
	return w.String()
}

// String returns the predicate as it is written in text.
func (p Predicate) String() string {
	if !p.isIRI() {
		return string(p)
	}
	return string(appendIRI(nil, string(p)))
}

// Printer writes the parts of QEL's text, for a language that embeds them.
// It uses the predeclared prefixes and no others.
type Printer struct {
	text    []byte
	rules   []Rule
	defined definitions
}

// NewPrinter returns a printer for a text that has these rules.
func NewPrinter(rules []Rule) *Printer {
	return &Printer{rules: rules, defined: definedBy(rules)}
}

// String returns what has been written.
func (w *Printer) String() string { return string(w.text) }

// Text writes text as it is.
func (w *Printer) Text(text string) { w.text = append(w.text, text...) }

// Rules writes the rules, one on a line.
func (w *Printer) Rules() {
	for _, r := range w.rules {
		w.Literal(r.Head)
		if len(r.Body) > 0 {
			w.Text(" :- ")
			w.Body(r.Body)
		}
		w.Text(".\n")
	}
}

// Body writes literals with commas between them.
func (w *Printer) Body(literals []Literal) {
	list(w, literals, w.Literal)
}

func list[T any](w *Printer, items []T, write func(T)) {
	for i, item := range items {
		if i > 0 {
			w.Text(", ")
		}
		write(item)
	}
}

func (w *Printer) query(q Query) {
	w.Text("?(")
	list(w, q.Columns, w.column)
	w.Text(") - ")
	w.Body(q.Body)
	if len(q.Order) > 0 {
		w.Text(" order by ")
		list(w, q.Order, func(o Order) {
			w.column(o.Column)
			if o.Descending {
				w.Text(" desc")
			}
		})
	}
	if q.Limited {
		w.Text(" limit " + strconv.Itoa(q.Limit))
	}
	if q.Offset > 0 {
		w.Text(" offset " + strconv.Itoa(q.Offset))
	}
	w.Text(".\n")
}

func (w *Printer) column(c Column) {
	if c.Aggregate == "" {
		w.arg(Var(c.Variable))
		return
	}
	w.Text(string(c.Aggregate) + "(")
	w.arg(Var(c.Variable))
	w.Text(")")
}

var operators = map[Predicate]string{
	Equals: " = ", NotEquals: " != ", LessThan: " < ", AtMost: " <= ", GreaterThan: " > ", AtLeast: " >= ",
}

// Literal writes a literal in its shortest form.
func (w *Printer) Literal(l Literal) {
	if l.Negated {
		w.Text("not ")
	}
	p, args := l.Predicate, l.Args
	if len(args) == 2 && !l.Outer && operators[p] != "" {
		w.arg(args[0])
		w.Text(operators[p])
		w.arg(args[1])
		return
	}
	if p == Statement && len(args) == 3 && args[1].Term.Kind() == rdf.KindIRI {
		if property := Predicate(args[1].Term.Value()); w.defined.isProperty(property) {
			p, args = property, []Arg{args[0], args[2]}
		}
	}
	if p.isIRI() {
		w.text = appendIRI(w.text, string(p))
	} else {
		w.Text(string(p))
	}
	if l.Outer {
		w.Text("*")
	}
	w.Text("(")
	list(w, args, w.arg)
	w.Text(")")
}

func (w *Printer) arg(a Arg) {
	switch name := a.Variable; {
	case a.IsThrowAway():
		w.Text("_")
	case name == "":
		w.term(a.Term)
	case a.IsFresh() || isName(name) && name != "_" && name != "not" && name != "true" && name != "false":
		w.Text(name)
	default:
		w.Text("?" + name)
	}
}

func (w *Printer) term(t rdf.Term) {
	switch value, datatype := t.Value(), t.Datatype(); {
	case t.Kind() == rdf.KindIRI:
		w.text = appendIRI(w.text, value)
	case t.Kind() == rdf.KindBlank:
		w.Text("<_:" + value + ">")
	case standsBare(value, datatype):
		w.Text(value)
	case datatype == rdf.XSDString || t.Lang() != "":
		w.text = t.Append(w.text)
	default:
		w.text = appendIRI(append(rdf.AppendQuoted(w.text, value), "^^"...), datatype.Value())
	}
}

// standsBare reports whether a literal reads back the same without quotes.
func standsBare(value string, datatype rdf.Term) bool {
	switch datatype {
	case rdf.XSDBoolean:
		return value == "true" || value == "false"
	case rdf.XSDInteger:
		return isDigits(strings.TrimPrefix(value, "-"))
	case rdf.XSDDecimal:
		whole, fraction, _ := strings.Cut(strings.TrimPrefix(value, "-"), ".")
		return isDigits(whole) && isDigits(fraction)
	}
	return false
}

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

var prefixOf = func() map[rdf.Namespace]string {
	prefixes := map[rdf.Namespace]string{}
	for prefix, namespace := range rdf.Prefixes() {
		prefixes[namespace] = prefix
	}
	return prefixes
}()

func appendIRI(b []byte, iri string) []byte {
	cut := max(strings.LastIndexByte(iri, '/'), strings.LastIndexByte(iri, '#')) + 1
	if prefix, ok := prefixOf[rdf.Namespace(iri[:cut])]; ok && isName(iri[cut:]) {
		return append(append(append(b, prefix...), ':'), iri[cut:]...)
	}
	return append(append(append(b, '<'), iri...), '>')
}

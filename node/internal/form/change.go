package form

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Change is what saving a form does.
type Change struct {
	Removed, Added []rdf.Triple
	// Vacant has the subjects and properties that must still be without a value.
	Vacant []rdf.Triple
}

// IsEmpty reports whether nothing changes.
func (c Change) IsEmpty() bool { return len(c.Removed)+len(c.Added) == 0 }

// Effect returns the change's statements.
func (c Change) Effect() store.Effect {
	return store.Effect{Removed: rdf.BatchOf(c.Removed...), Added: rdf.BatchOf(c.Added...)}
}

// String returns the change in MEL. It requires only what it replaces, so it never overwrites a
// value that its author has not seen, and never conflicts with a change to another field.
func (c Change) String() string {
	var text strings.Builder
	command := func(verb string, triples []rdf.Triple) {
		for _, t := range triples {
			text.WriteString(verb + " " + Statement(t) + ".\n")
		}
	}
	command("require not", c.Vacant)
	command("require", c.Removed)
	command("delete", c.Removed)
	command("insert", c.Added)
	return text.String()
}

// Statement spells a triple in MEL, where a stored blank node is in brackets. A zero term matches any.
func Statement(t rdf.Triple) string {
	spell := func(term rdf.Term) string {
		switch term.Kind() {
		case rdf.None:
			return "_"
		case rdf.KindBlank:
			return "<" + term.String() + ">"
		default:
			return term.String()
		}
	}
	return "qel:s(" + spell(t.S) + ", " + spell(t.P) + ", " + spell(t.O) + ")"
}

// newBlank chooses the label here, so that a later edit can name the node before this one is applied.
func newBlank() rdf.Term { return rdf.Blank("f" + strings.ToLower(rand.Text())) }

// Change returns what the rows change. If it is not valid, fields and rows have their problems.
func (f *Form) Change() (c Change, isValid bool) {
	f.moveConcepts()
	e := editing{Form: f, after: f.description.clone(), written: map[rdf.Triple]bool{}}
	isValid = true
	for _, field := range f.Fields {
		e.edit(field)
		hasProblem := func(r Row) bool { return r.Problem != NoProblem }
		isValid = isValid && field.Problem == NoProblem && !slices.ContainsFunc(field.Rows, hasProblem)
		if field.IsSingle && len(field.Values) == 0 && len(field.Rows) > 0 {
			c.Vacant = append(c.Vacant, rdf.Triple{S: f.description.Resource, P: field.Property})
		}
	}
	if authors := f.Field(Creator); isValid && authors != nil && authors.Kind == Agent {
		e.arrange(authors)
	}
	if f.IsNew() && !e.after.IsEmpty() && f.options.allows(rdf.RDFType) {
		e.after.add(e.after.Resource, rdf.RDFType, f.class)
	}
	// A property may have a value that another field shows.
	c.Vacant = slices.DeleteFunc(c.Vacant, func(t rdf.Triple) bool { return !f.description.object(t.S, t.P).IsZero() })
	c.Removed, c.Added = f.description.without(e.after), e.after.without(f.description)
	return c, isValid
}

// moveConcepts makes a subject of each address that was pasted as a keyword.
func (f *Form) moveConcepts() {
	keywords, subject := f.Field(Keywords), f.Field(Subject)
	if keywords == nil || subject == nil || subject.Kind != Concept || subject.Property.IsZero() {
		return
	}
	for i, r := range keywords.Rows {
		if r.IsChanged() && IsAddress(r.Text) {
			subject.Enter([]Row{{Text: r.Text}})
			keywords.Rows[i].Text = ""
		}
	}
}

// editing makes the description that a form's rows ask for.
type editing struct {
	*Form
	after   *Description
	written map[rdf.Triple]bool // what a row has asked for, which no other row removes
}

// edit adds before it removes, since a new value joins the list of the present ones.
func (e editing) edit(field *Field) {
	for i := len(field.Values); i < len(field.Rows); i++ {
		if !field.Rows[i].IsEmpty() {
			field.Rows[i].Problem = e.add(field, field.Rows[i])
		}
	}
	var unlinked []rdf.Triple
	for i, v := range field.Values {
		switch r := field.Rows[i]; {
		case !r.IsChanged():
		case v.IsLocked:
			field.Rows[i].Problem = NotAllowed
		case r.IsEmpty():
			unlinked = append(unlinked, v.Links...)
		case v.IsFixed:
			field.Rows[i].Problem = NotAnOption
		default:
			field.Rows[i].Problem = e.replace(field, v, r)
		}
	}
	for _, link := range unlinked {
		if !e.written[link] {
			e.after.unlink(link)
		}
	}
	isEmptied := len(field.Values) > 0 || e.IsNew()
	if field.IsRequired && isEmptied && !slices.ContainsFunc(field.Rows, func(r Row) bool { return !r.IsEmpty() }) {
		field.Problem = Missing
	}
}

func (e editing) replace(field *Field, v Value, r Row) Problem {
	if !v.Family.S.IsZero() {
		if len(r.Text)+len(r.Family) > MaxText {
			return TooLong
		}
		e.rewrite(v.Label, like(v.Label.O, r.Text))
		e.rewrite(v.Family, like(v.Family.O, r.Family))
		return NoProblem
	}
	term, problem := field.termOf(r, v.Label.O)
	switch {
	case problem != NoProblem:
		return problem
	case v.isNode() && term.Kind() == rdf.KindLiteral:
		e.rewrite(v.Label, term)
		return NoProblem
	}
	for _, link := range v.Links {
		e.rewrite(link, term)
	}
	e.after.collect(v.Term())
	return NoProblem
}

// rewrite gives a statement another value, or removes it if that is an empty text.
func (e editing) rewrite(t rdf.Triple, value rdf.Term) {
	// Where two rows swap their texts, the first has already written what the second would remove.
	if !e.written[t] {
		e.after.remove(t)
	}
	if value.Value() != "" {
		e.after.add(t.S, t.P, value)
		e.written[rdf.Triple{S: t.S, P: t.P, O: value}] = true
	}
}

func (e editing) add(field *Field, r Row) Problem {
	if field.Property.IsZero() {
		return NotAllowed
	}
	var neighbour Value
	if at := slices.IndexFunc(field.Values, func(v Value) bool { return v.Property == field.Property && !v.IsLocked }); at >= 0 {
		neighbour = field.Values[at]
	}
	model := neighbour.Label.O
	if model.IsZero() && field.Kind == Keyword && e.TextLanguage != "" {
		model = rdf.LangString("", e.TextLanguage)
	}
	r.Text = strings.TrimSpace(r.Text + " " + r.Family)
	term, problem := field.termOf(r, model)
	if problem != NoProblem {
		return problem
	}
	if field.Kind == Agent && term.Kind() == rdf.KindLiteral {
		term = e.newAgent(field, neighbour, term)
	}
	if len(neighbour.Links) > 0 && neighbour.Links[0].P == rdf.RDFFirst {
		e.after.appendTo(neighbour.Links[0].S, term)
		return NoProblem
	}
	e.after.add(e.after.Resource, field.Property, term)
	e.written[rdf.Triple{S: e.after.Resource, P: field.Property, O: term}] = true
	return NoProblem
}

// newAgent returns a name as it is where the field has texts. Where it has nodes, as schema.org's do, it describes one.
func (e editing) newAgent(field *Field, neighbour Value, name rdf.Term) rdf.Term {
	namespace, _ := rdf.Split(field.Property.Value())
	hasNeighbour := len(neighbour.Links) > 0
	switch {
	case isLiteral(field.Shape), hasNeighbour && neighbour.Term().Kind() == rdf.KindLiteral && !isNode(field.Shape):
		return name
	case hasNeighbour && neighbour.isNode() && !neighbour.Label.P.IsZero():
		namespace, _ = rdf.Split(neighbour.Label.P.Value())
	case !field.Shape.Class.IsZero():
		namespace, _ = rdf.Split(field.Shape.Class.Value())
	case !isSchemaOrg(namespace):
		return name
	}
	if !isSchemaOrg(namespace) {
		namespace = foaf
	}
	class := namespace.Term("Person")
	if field.Key == Publisher {
		class = namespace.Term("Organization")
	}
	node := newBlank()
	e.after.add(node, rdf.RDFType, cmp.Or(field.Shape.Class, class))
	e.after.add(node, namespace.Term("name"), name)
	return node
}

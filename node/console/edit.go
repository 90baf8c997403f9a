package console

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

const (
	fieldsOnPage = 100
	longestField = 16 << 10
	// requestPatience is how long a form waits for another origin's primary.
	requestPatience = 5 * time.Second
)

type editPage struct {
	heading
	In          place
	Scope       string
	Fields      []field
	Pager       pager
	New         addition
	Suggestions []string
	Problem     *problem
}

// field is a statement in a form. It carries the old value, so that a change can
// require it, and never overwrites one that its author has not seen.
type field struct {
	property
	old  rdf.Term
	Text string
	// Fixed is set in place of an input, for a blank node or a text that is too long.
	Fixed *value
}

// Predicate returns the IRI of the field's property.
func (f field) Predicate() string { return f.term.Value() }

// Old returns the value in a form that no browser alters.
func (f field) Old() string { return base64.RawURLEncoding.EncodeToString([]byte(f.old.Key())) }

// Spelt returns the value as an address gives it.
func (f field) Spelt() string { return spell(f.old) }

// Kind names what the field holds, if that is not plain text.
func (f field) Kind() string {
	if f.old.Kind() == rdf.KindIRI {
		return "IRI"
	}
	return plain(f.old).Note
}

// addition is the new statement in a form.
type addition struct{ Property, Value, Kind, Lang string }

func (v *visit) newEditPage() (p editPage, resource rdf.Term, err error) {
	if resource, err = exactly(v.param("iri")); err != nil {
		return p, resource, err
	}
	c, err := v.Context(v.ctx, cmp.Or(strings.TrimSpace(v.param("context")), node.DefaultContext))
	p = editPage{In: v.names.place(c), Scope: v.param("scope")}
	for _, t := range slices.Concat(leading, named("dcterms:subject", "dcterms:creator", "dcterms:language", "dcterms:license", "schema:keywords", "rdfs:comment")) {
		name := plain(t)
		p.Suggestions = append(p.Suggestions, name.Stem+name.Text)
	}
	return p, resource, err
}

func (v *visit) editor() error {
	p, resource, err := v.newEditPage()
	if err != nil {
		return err
	}
	v.r.Form.Set("context", p.In.String())
	fill := func(g *graph) error {
		var quads []store.Quad
		g.each(v.narrowed(g, resource), func(q store.Quad) { quads = append(quads, q) })
		p.heading, p.Pager = v.heading(g, resource, ""), v.pager(len(quads), fieldsOnPage)
		for _, q := range quads[p.Pager.Start:p.Pager.End] {
			f := field{property: propertyOf(g.term(q.P)), old: g.term(q.O)}
			if f.Text = f.old.Value(); f.old.Kind() == rdf.KindBlank || len(f.Text) > longestField {
				f.Fixed = new(g.inline(q.O, q.C, 0))
			}
			p.Fields = append(p.Fields, f)
		}
		return g.err
	}
	if p.Scope == string(node.NetworkWide) {
		_, err = v.ReadAbout(v.ctx, resource, engine.Budget{Time: patience}, func(src store.Source) error { return fill(newGraph(src)) })
	} else {
		err = v.read(func(g *graph, _ node.Union) error { return fill(g) })
	}
	if err != nil {
		return err
	}
	slices.SortStableFunc(p.Fields, func(a, b field) int { return byImportance(a.property, b.property) })
	return v.render("edit", frame{Title: "Edit " + p.Title, Section: "search"}, p)
}

// submitted reads the fields of a form.
func (v *visit) submitted() (fields []field, err error) {
	form := v.r.PostForm
	if len(form["old"]) != len(form["predicate"]) || len(form["old"]) != len(form["text"]) || len(form["old"]) > fieldsOnPage {
		return nil, fault.New(fault.Usage, "the form is not whole: open it again")
	}
	for i, encoded := range form["old"] {
		key, err := base64.RawURLEncoding.DecodeString(encoded)
		old, err2 := rdf.FromKey(string(key))
		predicate := rdf.IRI(form["predicate"][i])
		if err := cmp.Or(err, err2, old.Check(), predicate.Check()); err != nil {
			return nil, fault.New(fault.Usage, "field %d of the form is malformed: %w", i+1, err)
		}
		fields = append(fields, field{property: propertyOf(predicate), old: old, Text: form["text"][i]})
	}
	return fields, nil
}

// asSent is a text as it comes back from a browser, with its line breaks made plain.
var asSent = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "\uFFFD").Replace

// value returns what the field holds now: a term like the old one, or none.
func (f field) value() (rdf.Term, error) {
	switch text := asSent(f.Text); {
	case text == asSent(f.old.Value()):
		return f.old, nil
	case strings.TrimSpace(text) == "":
		return rdf.Term{}, nil
	case f.old.Kind() != rdf.KindLiteral:
		return typed(text)
	case f.old.Lang() != "":
		return checked(rdf.LangString(text, f.old.Lang()))
	default:
		return checked(rdf.Typed(text, f.old.Datatype()))
	}
}

// spellings are those of the datatypes that the form offers.
var spellings = map[rdf.Term]*regexp.Regexp{
	rdf.XSDInteger: regexp.MustCompile(`^[+-]?\d+$`),
	rdf.XSDDecimal: regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)$`),
	rdf.XSDDate:    regexp.MustCompile(`^-?\d{4,}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])(Z|[+-]\d\d:\d\d)?$`),
}

func checked(t rdf.Term) (rdf.Term, error) {
	if spelling := spellings[t.Datatype()]; spelling != nil {
		if t = rdf.Typed(strings.TrimSpace(t.Value()), t.Datatype()); !spelling.MatchString(t.Value()) {
			return t, fault.New(fault.Invalid, "%.100q is no %s", t.Value(), plain(t).Note)
		}
	}
	if err := t.Check(); err != nil {
		return t, fault.New(fault.Invalid, "%w", err)
	}
	return t, nil
}

func (a addition) value() (rdf.Term, error) {
	switch text := asSent(a.Value); {
	case strings.TrimSpace(text) == "":
		return rdf.Term{}, fault.New(fault.Invalid, "it needs a value")
	case a.Kind == "iri":
		return typed(text)
	case a.Kind == "integer" || a.Kind == "decimal" || a.Kind == "date":
		return checked(rdf.Typed(text, rdf.XSD.Term(a.Kind)))
	case a.Lang != "":
		return checked(rdf.LangString(text, a.Lang))
	default:
		return checked(rdf.String(text))
	}
}

// statement spells a triple in MEL, where a stored blank node is in brackets.
func statement(terms ...rdf.Term) string {
	texts := make([]string, len(terms))
	for i, t := range terms {
		if texts[i] = t.String(); t.Kind() == rdf.KindBlank {
			texts[i] = "<" + texts[i] + ">"
		}
	}
	return "qel:s(" + strings.Join(texts, ", ") + ")"
}

// message returns the MEL for a form, or "" if that changes nothing.
func (p *editPage) message(resource rdf.Term) (string, error) {
	var required, removed, added string
	for _, f := range p.Fields {
		now, err := f.value()
		if err != nil {
			return "", fmt.Errorf("%s: %w", f.Caption, err)
		}
		if now == f.old {
			continue
		}
		old := statement(resource, f.term, f.old)
		if required, removed = required+"require "+old+".\n", removed+"delete "+old+".\n"; !now.IsZero() {
			added += "insert " + statement(resource, f.term, now) + ".\n"
		}
	}
	if p.New.Property != "" || p.New.Value != "" {
		predicate, err := typed(p.New.Property)
		object, err2 := p.New.value()
		if err := cmp.Or(err, err2); err != nil {
			return "", fmt.Errorf("the new statement: %w", err)
		}
		added += "insert " + statement(resource, predicate, object) + ".\n"
	}
	return required + removed + added, nil
}

func (v *visit) edit() error {
	p, resource, err := v.newEditPage()
	if err != nil {
		return err
	}
	if p.Fields, err = v.submitted(); err != nil {
		return err
	}
	p.New = addition{strings.TrimSpace(v.param("property")), v.param("value"), v.param("kind"), strings.TrimSpace(v.param("lang"))}
	text, refusal := p.message(resource)
	notice := "unchanged"
	if text != "" {
		notice, refusal = v.apply(p.In.Context, text)
	}
	if refusal == nil {
		return v.redirect(link("/resource", "iri", spell(resource), "scope", p.Scope), notice)
	}
	p.Problem = v.fail(refusal)
	err = v.read(func(g *graph, _ node.Union) error {
		p.heading = v.heading(g, resource, "")
		return nil
	})
	if err != nil {
		return err
	}
	return v.render("edit", frame{Title: "Edit " + p.Title, Section: "search"}, p)
}

// apply changes a context, or requests that, and returns one of the [notices].
func (v *visit) apply(c store.Context, text string) (notice string, err error) {
	result, err := v.Modify(v.ctx, node.Modification{Text: text, Language: mel.Native, Context: c.String(), Timeout: requestPatience})
	switch {
	case err != nil:
		return "", err
	case result.Status == mel.Queued:
		return "queued", nil
	case result.Status == mel.Conflict:
		return "", fault.New(fault.Conflict, "a value that you changed is no longer there, so nothing was saved. Open the resource again to see what it says now")
	case result.Status == mel.Denied:
		return "", fault.New(fault.Denied, "%s has refused the request: %s", v.names.of(c.Origin).Name, result.Reason)
	case result.Status == mel.Invalid:
		return "", fault.New(fault.Invalid, "%s", result.Reason)
	case c.Origin != v.status.UUID:
		return "accepted", nil
	}
	return "saved", nil
}

func (v *visit) annotate() error {
	resource, err := exactly(v.param("iri"))
	body, err2 := addition{Value: v.param("text")}.value()
	c, err3 := v.Context(v.ctx, strings.TrimSpace(v.param("context")))
	if err := cmp.Or(err, err2, err3); err != nil {
		return fmt.Errorf("the annotation: %w", err)
	}
	id := rdf.IRI(uuid.New().URN())
	notice, err := v.apply(c, "insert "+strings.Join([]string{
		statement(id, rdf.RDFType, prefixes["oa"].Term("Annotation")), statement(id, oaTarget, resource), statement(id, bodyTexts[0], body),
		statement(id, created[0], rdf.Typed(time.Now().UTC().Format(time.RFC3339), rdf.XSDDateTime)),
	}, ", "))
	if err != nil {
		return err
	} else if notice == "saved" {
		notice = "annotated"
	}
	return v.redirect(link("/resource", "iri", spell(resource), "scope", v.param("scope")), notice)
}

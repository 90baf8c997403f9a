package editor

import (
	"encoding/base64"
	"regexp"
	"strings"

	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// field is a statement in a form. It carries the old value, so that a change can
// require it, and never overwrites one that its author has not seen.
type field struct {
	graph.Property
	old  rdf.Term
	Text string
	// Fixed is set in place of an input, for a blank node or a text that is too long.
	Fixed *graph.Value
}

// Predicate returns the IRI of the field's property.
func (f field) Predicate() string { return f.Term.Value() }

// Old returns the value in a form that no browser alters.
func (f field) Old() string { return base64.RawURLEncoding.EncodeToString([]byte(f.old.Key())) }

// Spelt returns the value as an address gives it.
func (f field) Spelt() string { return graph.Spell(f.old) }

// Kind names what the field holds, if that is not plain text.
func (f field) Kind() string {
	if f.old.Kind() == rdf.KindIRI {
		return "link"
	}
	return graph.Plain(f.old).Note
}

// addition is the new statement in a form.
type addition struct{ Property, Value, Kind, Lang string }

// value returns what the field holds now: a term like the old one, or none.
func (f field) value() (rdf.Term, error) {
	switch text := page.AsSent(f.Text); {
	case text == page.AsSent(f.old.Value()):
		return f.old, nil
	case strings.TrimSpace(text) == "":
		return rdf.Term{}, nil
	case f.old.Kind() != rdf.KindLiteral:
		return graph.Typed(text)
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
		t = rdf.Typed(strings.TrimSpace(t.Value()), t.Datatype())
		if !spelling.MatchString(t.Value()) {
			return t, fault.New(fault.Invalid, "%.100q is no %s", t.Value(), graph.Plain(t).Note)
		}
	}
	if err := t.Check(); err != nil {
		return t, fault.New(fault.Invalid, "%w", err)
	}
	return t, nil
}

func (a addition) value() (rdf.Term, error) {
	switch text := page.AsSent(a.Value); {
	case strings.TrimSpace(text) == "":
		return rdf.Term{}, fault.New(fault.Invalid, "it needs a value")
	case a.Kind == "iri":
		return graph.Typed(text)
	case a.Kind == "integer" || a.Kind == "decimal" || a.Kind == "date":
		return checked(rdf.Typed(text, rdf.XSD.Term(a.Kind)))
	case a.Lang != "":
		return checked(rdf.LangString(text, a.Lang))
	default:
		return checked(rdf.String(text))
	}
}

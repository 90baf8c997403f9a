package form

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/store/rdf"
)

const (
	// MaxText is the most bytes of a text that a form edits.
	MaxText = 64 << 10
	// Kept is the text of a row whose value can only be kept or removed.
	Kept = "kept"
)

// Value is one value of a field, with the statements that make it up.
type Value struct {
	Property rdf.Term // of the resource
	// Links lead to the value, from the resource or from a list. There are several where the
	// resource has the same value by several properties, and a change then goes to all.
	Links []rdf.Triple
	// Label has the value's text: it is the first link, or a statement about a blank node. Where a
	// person's name is in two parts, it has the given name and Family the other.
	Label, Family rdf.Triple
	// IsFixed says that the value can only be kept or removed, as a concept can, or a person whom other resources name too.
	IsFixed bool
	// IsLocked says that the person may not change it.
	IsLocked bool
}

// Term returns the value itself.
func (v Value) Term() rdf.Term { return v.Links[0].O }

func (v Value) isNode() bool { return v.Term().Kind() == rdf.KindBlank }

// valuesOf returns the value of a statement, or the members of its list or container.
func (f *Form) valuesOf(t rdf.Triple) (values []Value) {
	d := f.description
	var links []rdf.Triple
	for _, cell := range d.cells(t.O) {
		links = append(links, rdf.Triple{S: cell, P: rdf.RDFFirst, O: d.object(cell, rdf.RDFFirst)})
	}
	if len(links) == 0 && t.O != d.Resource {
		links = f.statementsOf(t.O, record.MemberField)
		slices.SortStableFunc(links, func(a, b rdf.Triple) int { return placeOf(a.P) - placeOf(b.P) })
	}
	if len(links) == 0 && t.O != rdf.RDFNil {
		links = []rdf.Triple{t}
	}
	for _, link := range links {
		v := Value{Property: t.P, Links: []rdf.Triple{link}, Label: link, IsLocked: !f.options.allows(t.P) || d.isShared[link.S]}
		if v.isNode() {
			v.Label, v.Family = f.labelOf(link.O)
		}
		v.IsFixed = v.Label.O.IsZero() || d.isShared[link.O] || len(v.Label.O.Value()) > MaxText
		values = append(values, v)
	}
	return values
}

func placeOf(member rdf.Term) int {
	place, _ := strconv.Atoi(strings.TrimPrefix(member.Value(), string(rdf.RDF)+"_")) // any other comes first
	return place
}

// statementsOf returns those of a node that fill a field of the mapping.
func (f *Form) statementsOf(node rdf.Term, key string) (found []rdf.Triple) {
	for _, t := range f.description.about[node] {
		if f.options.Mapping.FieldOf(t.P.Value()) == key {
			found = append(found, t)
		}
	}
	return found
}

// labelOf returns the statements with a blank node's text, as in [Value].
func (f *Form) labelOf(node rdf.Term) (label, family rdf.Triple) {
	text := func(key string) rdf.Triple {
		for _, t := range f.statementsOf(node, key) {
			if t.O.Kind() == rdf.KindLiteral {
				return t
			}
		}
		return rdf.Triple{}
	}
	if label = cmp.Or(text(Title), text("value")); !label.O.IsZero() {
		return label, family
	}
	given, family := text("givenName"), text("familyName")
	if given.O.IsZero() || family.O.IsZero() {
		return cmp.Or(given, family), rdf.Triple{}
	}
	return given, family
}

func (f *Field) include(v Value) {
	at := slices.IndexFunc(f.Values, func(other Value) bool { return other.Term() == v.Term() && other.IsLocked == v.IsLocked })
	if at >= 0 {
		f.Values[at].Links = append(f.Values[at].Links, v.Links...)
		return
	}
	isTyped := f.Kind == Link || f.Kind == Choice || v.Term().Kind() != rdf.KindIRI
	v.IsFixed = v.IsFixed || !isTyped || f.Kind == Concept
	f.Values = append(f.Values, v)
}

// Row is a value as a person enters it. An empty one removes its value.
type Row struct {
	// Token stands for the value that the row showed at first, and is "" for a new one.
	// It has three digests, LINK-LABEL.CONTENT: of the value's statements, and of the row as it was.
	Token        string
	Text, Family string
	Language     string
	// Place counts the rows as they were sent, from 1. It is set by [Field.Enter].
	Place int
	// Problem is set by [Form.Change].
	Problem Problem
}

// Row returns the row that shows the value.
func (v Value) Row() Row {
	r := Row{Text: Tidy(v.Label.O.Value()), Family: Tidy(v.Family.O.Value()), Language: v.Label.O.Lang()}
	if v.IsFixed {
		r = Row{Text: Kept}
	}
	r.Token = digest(v.Links[0].String()) + "-" + digest(v.Label.String(), v.Family.String()) + "." + r.content()
	return r
}

// Tidy returns a text as it comes back from a browser, without the spaces around it.
func Tidy(text string) string {
	for _, pair := range [...][2]string{{"\r\n", "\n"}, {"\r", "\n"}, {"\x00", "\uFFFD"}} {
		text = strings.ReplaceAll(text, pair[0], pair[1])
	}
	return strings.TrimSpace(text)
}

// IsEmpty reports whether the row has no value.
func (r Row) IsEmpty() bool { return r.Text == "" && r.Family == "" }

// link is the same for two rows that show one node, whatever its name is.
func (r Row) link() string {
	link, _, _ := strings.Cut(r.Token, "-")
	return link
}

func (r Row) content() string { return digest(r.Text, r.Family, r.Language) }

// IsChanged reports whether the person has made anything else of the row than it showed.
func (r Row) IsChanged() bool {
	if r.Token == "" {
		return !r.IsEmpty()
	}
	return !strings.HasSuffix(r.Token, "."+r.content())
}

func digest(texts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(texts, "\x00")))
	return hex.EncodeToString(sum[:8])
}

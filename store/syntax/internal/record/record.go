// Package record turns the fields of a learning resource, from a sheet's row or a
// LOM document, into statements. It makes no blank node, so that reading a record
// again adds nothing.
package record

import (
	"net/url"
	"slices"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/output"
	"github.com/melnode/melnode/store/syntax/lex"
)

// The vocabularies of a record. LRMI's terms are those that schema.org took over.
var (
	DC     = rdf.Prefixes()["dcterms"]
	Schema = rdf.Prefixes()["schema"]
)

// The properties from which a record gets its IRI.
var (
	Identifier = DC.Term("identifier")
	URL        = Schema.Term("url")
	Title      = DC.Term("title")
)

// Resource is the type of a record that names no other.
var Resource = Schema.Term("LearningResource")

// Record is the statements about one resource, whose IRI is not yet known.
type Record struct {
	statements []rdf.Triple
	people     map[string]string // see [Record.Identify]: the ORCID, or "", of each name
}

// Add adds a statement, unless the value is the zero term. What XML cannot hold is replaced: see [output.Printable].
func (r *Record) Add(property, value rdf.Term) {
	if !value.IsZero() {
		r.statements = append(r.statements, rdf.Triple{P: property, O: output.PrintableTerm(value)})
	}
}

// First returns the text of a property's first value, or "".
func (r *Record) First(property rdf.Term) string {
	for _, t := range r.statements {
		if t.P == property {
			return t.O.Value()
		}
	}
	return ""
}

// Len returns the number of statements.
func (r *Record) Len() int { return len(r.statements) }

// Check reports a value that is no well-formed term.
func (r *Record) Check() error {
	for _, t := range r.statements {
		if err := t.O.Check(); err != nil {
			return err
		}
	}
	return nil
}

// Write emits the statements, about subject.
func (r *Record) Write(out *Output, subject rdf.Term) error {
	for _, t := range r.statements {
		t.S = subject
		if err := out.Emit(t); err != nil {
			return err
		}
	}
	return nil
}

// mostSubject bounds a record's IRI, which that of each part repeats.
const mostSubject = 2 << 10

// minted is the namespace of the UUIDs that name records.
var minted = uuid.NewSHA1(uuid.NameSpaceURL, []byte(rdf.MN+"record"))

// Subject returns the record's IRI, which does not depend on where its file lies.
// A local identifier alone will not do without a base, since every catalogue has
// its record 1, and authoring tools give many packages the same one.
func (r *Record) Subject(base string) rdf.Term {
	for _, t := range r.statements {
		if t.P == Identifier {
			if iri, ok := global(t.O.Value()); ok && len(iri.Value()) <= mostSubject {
				return iri
			}
		}
	}
	id := r.First(Identifier)
	idFits := id != "" && len(id) <= mostSubject/3               // escaping may make three bytes of one
	baseLasts := base != "" && !strings.HasPrefix(base, "file:") // a file's own IRI changes when it is moved
	if idFits && baseLasts {
		if strings.ContainsAny(base[len(base)-1:], "#:=") {
			return rdf.IRI(base + url.PathEscape(id))
		}
		iri, _ := lex.Resolve(base, "./"+url.PathEscape(id)) // the base is absolute
		return rdf.IRI(iri)
	}
	if iri, ok := Link(r.First(URL)); ok && len(iri.Value()) <= mostSubject {
		return iri
	}
	key := []string{strings.TrimSuffix(id, ".0"), r.First(Title)} // some programs write every number with a point
	if id == "" {
		for _, t := range r.statements {
			key = append(key, t.P.Value()+" "+t.O.String())
		}
		slices.Sort(key[2:])
	}
	return rdf.IRI(uuid.NewSHA1(minted, norm.NFC.Bytes([]byte(strings.Join(key, "\x00")))).URN())
}

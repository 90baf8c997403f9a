// Package record turns the fields of a learning resource, from a sheet's row or a
// LOM document, into statements. It makes no blank node, so that reading a record
// again adds nothing.
package record

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/store/rdf"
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
type Record struct{ statements []rdf.Triple }

// Add adds a statement, unless the value is the zero term.
func (r *Record) Add(property, value rdf.Term) {
	if !value.IsZero() {
		r.statements = append(r.statements, rdf.Triple{P: property, O: value})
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
	if id != "" && len(id) <= mostSubject/3 && base != "" && !strings.HasPrefix(base, "file:") {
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

var (
	uuidText = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
	doi      = regexp.MustCompile(`^(?i:doi:\s*)?(10\.\d{4,9}/\S+)$`)
	address  = regexp.MustCompile(`^(?i:[a-z][a-z0-9+.-]*://[^\s/]|(urn|mailto|tag|info|oai|file):\S)`)
	escaper  = strings.NewReplacer(" ", "%20", `"`, "%22", "<", "%3C", ">", "%3E", `\`, "%5C", "^", "%5E", "`", "%60", "{", "%7B", "|", "%7C", "}", "%7D")
)

// global returns the IRI of an identifier that is unique in the world.
func global(id string) (rdf.Term, bool) {
	if len(id) == 36 && uuidText.MatchString(id) {
		return rdf.IRI("urn:uuid:" + strings.ToLower(id)), true
	}
	return Link(id)
}

// Link returns the IRI of an address or a DOI, escaped as a browser would.
func Link(text string) (rdf.Term, bool) {
	switch {
	case strings.HasPrefix(text, "https://") && len(text) > len("https://"):
	case strings.HasPrefix(text, "www."):
		text = "https://" + text
	case !strings.ContainsAny(text, ":/"):
		return rdf.Term{}, false
	case doi.MatchString(text):
		text = "https://doi.org/" + doi.FindStringSubmatch(text)[1]
	case !address.MatchString(text):
		return rdf.Term{}, false
	}
	if iri := rdf.IRI(escaper.Replace(text)); iri.Check() == nil {
		return iri, true
	}
	return rdf.Term{}, false
}

// Text returns a literal, with a language if one is given, or the zero term for "".
func Text(text, lang string) rdf.Term {
	switch {
	case text == "":
		return rdf.Term{}
	case lang == "":
		return rdf.String(text)
	}
	return rdf.LangString(text, lang)
}

// Thing returns an IRI for a text that is nothing but an address, and else a literal.
func Thing(text, lang string) rdf.Term {
	var iri rdf.Term
	if !strings.ContainsAny(text, " \n") {
		iri, _ = Link(text)
	}
	return cmp.Or(iri, Text(text, lang))
}

var (
	commons     = regexp.MustCompile(`^(?i)cc[ -]?(by(?:[ -]nc)?(?:[ -](?:sa|nd))?)[ -](\d\.\d)$`)
	commonsZero = regexp.MustCompile(`^(?i)cc[ -]?0([ -]1\.0)?$`)
)

// Licence is [Thing], but knows the short names of the Creative Commons licences.
func Licence(text, lang string) rdf.Term {
	if m := commons.FindStringSubmatch(text); m != nil {
		return rdf.IRI("https://creativecommons.org/licenses/" + strings.ReplaceAll(strings.ToLower(m[1]), " ", "-") + "/" + m[2] + "/")
	}
	if commonsZero.MatchString(text) {
		return rdf.IRI("https://creativecommons.org/publicdomain/zero/1.0/")
	}
	return Thing(text, lang)
}

var (
	isoDuration = regexp.MustCompile(`^P(\d+Y)?(\d+M)?(\d+D)?(T(\d+H)?(\d+M)?(\d+(\.\d+)?S)?)?$`)
	clockTime   = regexp.MustCompile(`^0*(\d+):0?(\d\d?):0?(\d\d?(?:\.\d+)?)$`)
)

// Duration returns an xsd:duration for one in ISO 8601 or as H:MM:SS, and else a literal.
func Duration(text, lang string) rdf.Term {
	iso := clockTime.ReplaceAllString(text, "PT${1}H${2}M${3}S")
	if isoDuration.MatchString(iso) && !strings.HasSuffix(iso, "T") && iso != "P" {
		return rdf.Typed(iso, rdf.XSD.Term("duration"))
	}
	return Text(text, lang)
}

var relations = []string{
	"isPartOf", "hasPart", "isVersionOf", "hasVersion", "isFormatOf", "hasFormat",
	"references", "isReferencedBy", "requires", "isRequiredBy", "replaces", "isReplacedBy",
}

// Relation returns the property for a kind of relation, and whether it says as much.
func Relation(kind string) (property rdf.Term, exact bool) {
	kind = strings.ReplaceAll(kind, " ", "")
	if i := slices.IndexFunc(relations, func(name string) bool { return strings.EqualFold(name, kind) }); i >= 0 {
		return DC.Term(relations[i]), true
	}
	if strings.EqualFold(kind, "isBasedOn") {
		return DC.Term("source"), true
	}
	return DC.Term("relation"), kind == ""
}

// List joins names for a message, and counts those beyond a screenful.
func List(names []string) string {
	const most = 40
	if len(names) > most {
		return strings.Join(names[:most], ", ") + " and " + strconv.Itoa(len(names)-most) + " more"
	}
	return strings.Join(names, ", ")
}

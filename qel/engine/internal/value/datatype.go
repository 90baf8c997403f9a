package value

import (
	"math"
	"regexp"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/melnode/melnode/store/rdf"
)

// space is the values of a datatype: those of a primitive one that pass a test.
// The values of two primitive datatypes are different, as in OWL 2.
type space struct {
	primitive string
	has       func(*Value) bool
}

var (
	rdfsLiteral  = rdf.Prefixes()["rdfs"].Term("Literal")
	plainLiteral = rdf.RDF.Term("PlainLiteral")
)

var spaces = func() map[rdf.Term]space {
	const start, more = `\pL_`, `\pL\pM\pN_.\x{B7}-`
	is := func(k kind) func(*Value) bool { return func(v *Value) bool { return v.kind == k } }
	always := func(*Value) bool { return true }
	spelled := func(pattern string) func(*Value) bool {
		whole := regexp.MustCompile(`^(?:` + pattern + `)$`)
		return func(v *Value) bool { return whole.MatchString(v.Term.Value()) }
	}
	all := map[rdf.Term]space{rdf.RDFLangString: {"langString", always}, rdf.RDF.Term("XMLLiteral"): {"XMLLiteral", always}}
	for name, s := range map[string]space{
		"decimal": {"decimal", is(number)}, "float": {"float", is(number)}, "double": {"double", is(number)},
		"boolean": {"boolean", is(boolean)}, "date": {"date", is(instant)}, "dateTime": {"dateTime", is(instant)},
		"dateTimeStamp":    {"dateTime", func(v *Value) bool { return v.kind == instant && v.zoneText() != "" }},
		"anyURI":           {"anyURI", always},
		"hexBinary":        {"hexBinary", spelled(`\s*([[:xdigit:]]{2})*\s*`)},
		"base64Binary":     {"base64Binary", spelled(`[A-Za-z0-9+/=\s]*`)},
		"string":           {"string", always},
		"normalizedString": {"string", spelled(`[^\t\r\n]*`)},
		"token":            {"string", spelled(`([^ \t\r\n]+( [^ \t\r\n]+)*)?`)},
		"language":         {"string", spelled(`[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*`)},
		"Name":             {"string", spelled(`[:` + start + `][` + more + `]*(:[` + more + `]*)*`)},
		"NCName":           {"string", spelled(`[` + start + `][` + more + `]*`)},
		"NMTOKEN":          {"string", spelled(`(:|[` + more + `])+`)},
	} {
		all[rdf.XSD.Term(name)] = s
	}
	for name, limits := range integerRanges {
		all[rdf.XSD.Term(name)] = space{"decimal", func(v *Value) bool {
			return v.kind == number && limits[0] <= v.approx && v.approx <= limits[1] && v.isWhole()
		}}
	}
	return all
}()

func (v *Value) isWhole() bool {
	var fraction apd.Decimal
	v.exact().Modf(nil, &fraction)
	return fraction.IsZero()
}

// primitive returns the primitive datatype of a literal whose own is known, or ""
// if its text does not fit that.
func (v *Value) primitive() (name string, known bool) {
	own, known := spaces[v.Term.Datatype()]
	if known && own.has(v) {
		return own.primitive, true
	}
	return "", known
}

func inDatatype(_ *call, args []*Value) *Value {
	v, datatype := args[0], args[1].Term
	primitive, known := v.primitive()
	s, isSpace := spaces[datatype]
	switch {
	case datatype == rdfsLiteral && v.isLiteral():
		return True
	case known && datatype == plainLiteral:
		return Truth(primitive == "string" || primitive == "langString")
	case known && isSpace:
		return Truth(primitive == s.primitive && s.has(v))
	}
	return None
}

func sameValue(_ *call, args []*Value) *Value {
	a, b := args[0], args[1]
	primitive, _ := a.primitive()
	other, _ := b.primitive()
	switch {
	case a.Term == b.Term:
		return True
	case primitive == "" || other == "":
		return None
	case primitive != other:
		return False
	}
	switch primitive {
	case "float", "double": // NaN is itself, and the two zeros differ
		return Truth(math.Float64bits(a.approx) == math.Float64bits(b.approx))
	case "string", "anyURI":
		return Truth(a.Term.Value() == b.Term.Value())
	case "hexBinary":
		return Truth(strings.EqualFold(strings.TrimSpace(a.Term.Value()), strings.TrimSpace(b.Term.Value())))
	case "base64Binary", "XMLLiteral":
		return None
	}
	return Truth(Equal(a, b))
}

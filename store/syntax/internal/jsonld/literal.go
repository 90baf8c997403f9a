package jsonld

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/piprate/json-gold/ld"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

var rdfJSON = rdf.RDF.Term("JSON")

// scalar reads a string, number or boolean as the definition of its key says.
func (r *reader) scalar(s *scope, key string, v value) object {
	term, coercion := s.TermDefinitions[key], ""
	if term != nil {
		coercion = term.Type
	}
	switch {
	case v.isString() && (coercion == "@id" || coercion == "@vocab"):
		if licence := r.namedLicence(s, key, v); !licence.IsZero() {
			return object{licence, aNode, v.at}
		}
		return object{r.reference(s, v.string(), coercion == "@vocab", v.at), aNode, v.at}
	case coercion != "" && coercion[0] != '@':
		return r.typed(v, r.resource(v.at, "", coercion))
	case !v.isString():
		return r.literal(v.at, native(v, rdf.Term{}))
	}
	r.noteDirection(s, term, v.at)
	tag := s.Values.Language
	if term != nil && term.HasLanguage {
		tag = *cmp.Or(term.Language, new(string))
	}
	return r.tagged(v, tag)
}

const noDirection = "RDF 1.1 has no place for @direction; the text is kept"

func (r *reader) noteDirection(s *scope, term *ld.TermDefinition, at int) {
	hasDirection := s.Values.Direction != ""
	if term != nil && term.HasDirection { // the term's own overrides the context's, even if it is null
		hasDirection = term.Direction != nil
	}
	if hasDirection {
		r.drop(at, noDirection)
	}
}

func (r *reader) tagged(v value, tag string) object {
	if tag == "" || r.err != nil {
		return r.literal(v.at, rdf.String(v.string()))
	}
	r.spend(v.at, len(tag)-256)
	if err := rdf.LangString("", strings.ReplaceAll(tag, "\x00", " ")).Check(); err != nil {
		r.drop(v.at, "the text %.100q, since %v", v.string(), err)
		return object{sort: aLiteral, at: v.at}
	}
	return r.literal(v.at, rdf.LangString(v.string(), tag))
}

// typed returns a literal, or leaves it out with its datatype.
func (r *reader) typed(v value, datatype rdf.Term) object {
	switch {
	case datatype.IsZero():
		return object{sort: aLiteral, at: v.at}
	case v.isString():
		return r.literal(v.at, rdf.Typed(v.string(), datatype))
	}
	return r.literal(v.at, native(v, datatype))
}

func (r *reader) literal(at int, t rdf.Term) object {
	if len(t.Value()) > rdf.MaxTermSize {
		r.failAs(fault.Limit, at, "%w", t.Check())
	}
	return object{t, aLiteral, at}
}

// valueObject reads an object with @value. It is none if that is null.
func (r *reader) valueObject(typeScope *scope, list entries) (o object, ok bool) {
	v, datatype, tag, direction := list.find("@value").value, list.find("@type"), list.find("@language"), list.find("@direction")
	extra, iri := list.other("@value", "@type", "@language", "@direction", "@index"), ""
	if datatype != nil {
		extra = cmp.Or(extra, tag, direction)
		if datatype.isString() {
			iri = typeScope.expand(datatype.string(), true, true)
		}
	}
	if direction != nil && direction.text != `"ltr"` && direction.text != `"rtl"` {
		r.fail(direction.at, "invalid base direction: it must be ltr or rtl")
	} else if direction != nil {
		r.drop(direction.at, noDirection)
	}
	switch {
	case extra != nil:
		r.fail(extra.at, "invalid value object: %.100q cannot stand in this one", extra.key)
	case iri == "@json":
		return r.jsonLiteral(v), true
	case v.isArray() || v.isObject():
		r.fail(v.at, "invalid value object value: it must be a string, a number or a boolean")
	case tag != nil && !tag.isString():
		r.fail(tag.at, "invalid language-tagged string: the language must be a string")
	case v.isNull():
	case tag != nil && !v.isString():
		r.fail(v.at, "invalid language-tagged value: only a string can have a language")
	case tag != nil:
		return r.tagged(v, tag.string()), true
	case datatype != nil && rdf.IRI(iri).Check() != nil:
		r.fail(datatype.at, "invalid typed value: %.100s is not one absolute IRI", datatype.text)
	case datatype != nil:
		return r.typed(v, r.resource(datatype.at, datatype.text, iri)), true
	case v.isString():
		return r.tagged(v, ""), true
	default:
		return r.literal(v.at, native(v, rdf.Term{})), true
	}
	return object{}, false
}

// native returns a boolean or a number in the form that JSON-LD prescribes, but
// by way of its digits and not of a float, so that none is lost.
func native(v value, datatype rdf.Term) rdf.Term {
	if v.isBool() {
		return rdf.Typed(v.text, cmp.Or(datatype, rdf.XSDBoolean))
	}
	mantissa, power, scientific := strings.Cut(strings.ToUpper(v.text), "E")
	exponent, err := strconv.ParseInt(cmp.Or(power, "0"), 10, 32)
	if err != nil || datatype == rdf.XSDDecimal && !scientific {
		return rdf.Typed(v.text, cmp.Or(datatype, rdf.XSDDouble))
	}
	unsigned := strings.TrimPrefix(mantissa, "-")
	whole, fraction, _ := strings.Cut(unsigned, ".")
	digits := strings.TrimLeft(whole+fraction, "0")
	sign, point := mantissa[:len(mantissa)-len(unsigned)], len(digits)-len(fraction)+int(exponent)
	digits = strings.TrimRight(digits, "0")
	if digits == "" {
		sign, digits, point = "", "0", 1
	}
	// JSON-LD makes a double of 10^21 and more. Here a number in plain digits stays an integer.
	isWhole, staysInteger := point >= len(digits), point <= 21 || !scientific
	if datatype != rdf.XSDDouble && isWhole && staysInteger {
		return rdf.Typed(sign+digits+strings.Repeat("0", point-len(digits)), cmp.Or(datatype, rdf.XSDInteger))
	}
	return rdf.Typed(sign+digits[:1]+"."+cmp.Or(digits[1:], "0")+"E"+strconv.Itoa(point-1), cmp.Or(datatype, rdf.XSDDouble))
}

func (r *reader) jsonLiteral(v value) object {
	bytes := 4 * len(v.text)
	if !r.hold(v.at, bytes, "a JSON literal") {
		return object{sort: aLiteral, at: v.at}
	}
	defer r.meter.Refund(bytes)
	return r.literal(v.at, rdf.Typed(string(r.appendCanonical(nil, v)), rdfJSON))
}

// appendCanonical writes JSON as RFC 8785 does, except that an integer keeps its digits.
func (r *reader) appendCanonical(b []byte, v value) []byte {
	comma := ""
	switch {
	case v.isString():
		return appendString(b, v.string())
	case v.isArray():
		b = append(b, '[')
		for item := range v.parts {
			b, comma = r.appendCanonical(append(b, comma...), item), ","
		}
		return append(b, ']')
	case v.isObject():
		members := r.members(v)
		slices.SortFunc(members, func(a, b member) int { return slices.Compare(utf16.Encode([]rune(a.key)), utf16.Encode([]rune(b.key))) })
		b = append(b, '{')
		for _, m := range members {
			b, comma = r.appendCanonical(append(appendString(append(b, comma...), m.key), ':'), m.value), ","
		}
		return append(b, '}')
	}
	number, err := strconv.ParseFloat(v.text, 64)
	if err != nil || number != 0 && !strings.ContainsAny(v.text, ".eE") {
		return append(b, v.text...)
	}
	text, _ := json.Marshal(number + 0) // it is finite; adding 0 takes the sign off -0
	return append(b, text...)
}

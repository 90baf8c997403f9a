package record

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
)

var (
	uuidText = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`) })
	doi      = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i:doi:\s*)?(10\.\d{4,9}/\S+)$`) })
	address  = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?i:[a-z][a-z0-9+.-]*://[^\s/]|(urn|mailto|tag|info|oai|file):\S)`)
	})
	escaper = strings.NewReplacer(" ", "%20", `"`, "%22", "<", "%3C", ">", "%3E", `\`, "%5C", "^", "%5E", "`", "%60", "{", "%7B", "|", "%7C", "}", "%7D")
)

// global returns the IRI of an identifier that is unique in the world.
func global(id string) (rdf.Term, bool) {
	if len(id) == 36 && uuidText().MatchString(id) {
		return rdf.IRI("urn:uuid:" + strings.ToLower(id)), true
	}
	return Link(id)
}

// IsGlobal reports whether an identifier is unique in the world: an address, a DOI or a UUID.
func IsGlobal(id string) bool {
	_, ok := global(id)
	return ok
}

// Link returns the IRI of an address or a DOI, escaped as a browser would.
func Link(text string) (rdf.Term, bool) {
	switch {
	case strings.HasPrefix(text, "https://") && len(text) > len("https://"):
	case strings.HasPrefix(text, "www."):
		text = "https://" + text
	case !strings.ContainsAny(text, ":/"):
		return rdf.Term{}, false
	case doi().MatchString(text):
		text = "https://doi.org/" + doi().FindStringSubmatch(text)[1]
	case !address().MatchString(text):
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
	commons = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?i)cc[ -]?(by(?:[ -]nc)?(?:[ -](?:sa|nd))?)[ -](\d\.\d)$`)
	})
	commonsZero = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i)cc[ -]?0([ -]1\.0)?$`) })
)

// Licence is [Thing], but knows the short names of the Creative Commons licences.
func Licence(text, lang string) rdf.Term {
	if m := commons().FindStringSubmatch(text); m != nil {
		return rdf.IRI("https://creativecommons.org/licenses/" + strings.ReplaceAll(strings.ToLower(m[1]), " ", "-") + "/" + m[2] + "/")
	}
	if commonsZero().MatchString(text) {
		return rdf.IRI("https://creativecommons.org/publicdomain/zero/1.0/")
	}
	return Thing(text, lang)
}

var (
	isoDuration = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^P(\d+Y)?(\d+M)?(\d+D)?(T(\d+H)?(\d+M)?(\d+(\.\d+)?S)?)?$`)
	})
	clockTime = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^0*(\d+):0?(\d\d?):0?(\d\d?(?:\.\d+)?)$`) })
)

// Duration returns an xsd:duration for one in ISO 8601 or as H:MM:SS, and else a literal.
func Duration(text, lang string) rdf.Term {
	iso := clockTime().ReplaceAllString(text, "PT${1}H${2}M${3}S")
	if isoDuration().MatchString(iso) && !strings.HasSuffix(iso, "T") && iso != "P" {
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

// doiStart matches what may stand before a DOI.
var doiStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i)(https?://(dx\.|www\.)?doi\.org/|doi:\s*)`) })

// DOI returns the one address of a DOI, however that is written, or else the text.
func DOI(text string) string {
	iri, _ := Link(doiStart().ReplaceAllString(text, ""))
	return cmp.Or(iri.Value(), text)
}

// Tag returns a language tag, with a hyphen where Java and PHP write an underscore, or "" if the text is none.
func Tag(text string) string {
	tag := strings.ReplaceAll(strings.TrimSpace(text), "_", "-")
	if tag == "" || rdf.LangString("", tag).Check() != nil {
		return ""
	}
	return tag
}

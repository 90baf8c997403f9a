package record

import (
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
)

// IsLicenceProperty reports whether an IRI is the property "license" of schema.org, Dublin Core or the like.
func IsLicenceProperty(iri string) bool {
	return strings.HasSuffix(iri, "/license") || strings.HasSuffix(iri, "#license")
}

// licenceAddress matches what is meant as an address: one with a scheme, a path, or the name of a file.
var licenceAddress = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([a-zA-Z][a-zA-Z\d+.-]*:\S*|\S*[/#?]\S*|\S+\.[a-z]{2,5}|(?i:licen[cs]e|copying)|_:.*|)$`)
})

// LicenceByName returns the term for a licence's name that stands where an address
// should, such as "CC-BY-4.0" or "MIT". It returns the zero Term for an address.
func LicenceByName(text string) rdf.Term {
	if licenceAddress().MatchString(text) {
		return rdf.Term{}
	}
	return Licence(strings.Clone(text), "")
}

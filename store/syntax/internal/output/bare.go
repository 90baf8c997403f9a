package output

import (
	"regexp"

	"github.com/melnode/melnode/store/rdf"
)

var bareForms = map[rdf.Term]*regexp.Regexp{
	rdf.XSDInteger: regexp.MustCompile(`^[+-]?\d+$`),
	rdf.XSDDecimal: regexp.MustCompile(`^[+-]?\d*\.\d+$`),
	rdf.XSDDouble:  regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+$`),
	rdf.XSDBoolean: regexp.MustCompile(`^(true|false)$`),
}

// IsBare reports whether Turtle reads t's text, without quotes, as t.
func IsBare(t rdf.Term) bool {
	form := bareForms[t.Datatype()]
	return form != nil && form.MatchString(t.Value())
}

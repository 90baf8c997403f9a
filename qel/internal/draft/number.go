package draft

import (
	"regexp"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

var number = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

// ParseNumber returns the number that a text spells, if it does.
func ParseNumber(text string) (rdf.Term, bool) {
	datatype := rdf.XSDInteger
	switch {
	case strings.ContainsAny(text, "eE"):
		datatype = rdf.XSDDouble
	case strings.Contains(text, "."):
		datatype = rdf.XSDDecimal
	}
	return rdf.Typed(text, datatype), number.MatchString(text)
}

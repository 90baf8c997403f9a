package portal

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
)

type licence struct {
	Name  string
	Web   string   // where its text is
	Terms []string // in plain words, for the licences of Creative Commons alone
}

// licenceOf returns nil where none is stated.
func licenceOf(v *page.Visit, stated *apitypes.License) *licence {
	if stated == nil {
		return nil
	}
	return &licence{Name: page.Clip(cmp.Or(stated.Name, stated.ID), page.LongestName), Web: webAddress(stated.ID), Terms: termsOf(stated.ID, v.Locale)}
}

// termsOf goes by the IRI, which the mapping has unified, and never by a name that a source gave.
func termsOf(iri string, l page.Locale) []string {
	path, isCC := strings.CutPrefix(iri, "https://creativecommons.org/")
	kind, rest, _ := strings.Cut(path, "/")
	code, _, _ := strings.Cut(rest, "/")
	elements := strings.Split(code, "-")
	switch {
	case isCC && kind == "publicdomain" && (code == "zero" || code == "mark"):
		return []string{l.Say("You may use, change and share it without conditions.")}
	case !isCC || kind != "licenses" || elements[0] != "by":
		return nil
	}
	terms := []string{l.Say("You may use, change and share it."), l.Say("Name its authors and the licence.")}
	if slices.Contains(elements, "nd") {
		terms[0] = l.Say("You may use it, and share it unchanged.")
	}
	if slices.Contains(elements, "sa") {
		terms = append(terms, l.Say("Share your changes under the same licence."))
	}
	if slices.Contains(elements, "nc") {
		terms = append(terms, l.Say("Do not use it commercially."))
	}
	return terms
}

package source

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// DescribesWork reports whether statements tell of more than a site and its owner. Those are on
// every page of many sites, and so also on the notice that a site shows while it is under repair.
func DescribesWork(triples []rdf.Triple) bool {
	describesSite, isTyped := false, map[rdf.Term]bool{}
	for _, t := range triples {
		if t.P != rdf.RDFType {
			continue
		}
		isTyped[t.S] = true
		namespace, class := rdf.Split(t.O.Value())
		if !strings.HasSuffix(string(namespace), "//schema.org/") {
			return true
		}
		switch class {
		case "WebSite", "Organization", "EducationalOrganization", "CollegeOrUniversity":
			describesSite = true
		case "ImageObject", "Person", "PostalAddress", "ContactPoint":
			// They are the owner's, unless they stand alone.
		default:
			return true
		}
	}
	return slices.ContainsFunc(triples, func(t rdf.Triple) bool { return !describesSite || !isTyped[t.S] })
}

// WorkOf returns the [Version.Work] of a page's statements.
func WorkOf(triples []rdf.Triple) string {
	if !DescribesWork(triples) {
		return ""
	}
	sum := sha256.New()
	for _, t := range triples {
		for _, term := range [...]rdf.Term{t.S, t.P, t.O} {
			if term.Kind() != rdf.KindBlank { // whose label is new each time
				_, _ = io.WriteString(sum, term.Key()) // a hash takes everything
			}
		}
	}
	return hex.EncodeToString(sum.Sum(nil)[:8])
}

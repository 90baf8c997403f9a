package record

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
)

// Rights adds a statement of rights as what it is: a licence, a level of access, or a text.
func (r *Record) Rights(text, lang string) {
	term := Licence(text, lang)
	switch {
	case strings.HasPrefix(text, "info:eu-repo/") || strings.Contains(text, "purl.org/coar/access_right/"):
		r.Add(DC.Term("accessRights"), term)
	case term.Kind() == rdf.KindIRI && !strings.Contains(text, "rightsstatements.org/"):
		r.Add(DC.Term("license"), term)
	default:
		r.Add(DC.Term("rights"), term)
		r.Add(DC.Term("license"), licenceIn(text))
	}
}

var (
	commonsAddress = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`https?://creativecommons\.org/(?:licenses|publicdomain)/[a-z-]+/\d\.\d(?:/[a-z]{2,3}/|/)?`)
	})
	exception = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)except|exclud|unless|apart from|other than|\bnot\b|\bonly\b|außer|ausgenommen|ausnahme|\bnicht\b|\bnur\b|sauf|salvo`)
	})
)

// licenceIn returns the one Creative Commons licence whose address is in a text, unless the text makes an exception from it.
func licenceIn(text string) rdf.Term {
	addresses := slices.Compact(commonsAddress().FindAllString(text, -1))
	if len(addresses) != 1 || exception().MatchString(text) {
		return rdf.Term{}
	}
	return rdf.IRI(addresses[0])
}

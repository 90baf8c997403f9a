package record

import (
	"net/url"
	"regexp"
	"strings"
	"sync"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/store/rdf"
)

// Derived returns the IRI that stands for a key, whose first part should say what sort of key it is.
func Derived(key ...string) rdf.Term {
	return rdf.IRI(uuid.NewSHA1(minted, norm.NFC.Bytes([]byte(strings.Join(key, "\x00")))).URN())
}

// OwnSubject is [Record.Subject] for a record whose URL others may have too, as many
// records of a library name one database. The URL alone then never names the record.
func (r *Record) OwnSubject(base string) rdf.Term {
	subject := r.Subject(base)
	if link, _ := Link(r.First(URL)); link != subject {
		return subject
	}
	for _, t := range r.statements {
		if t.P != Identifier {
			continue
		}
		if iri, _ := global(t.O.Value()); iri == subject {
			return subject
		}
	}
	return Derived("located", r.First(Identifier), r.First(Title), subject.Value())
}

// PageSubject is [Record.Subject], but does not let a site's home page name the record.
func (r *Record) PageSubject(base string) rdf.Term {
	if IsHomePage(r.First(URL)) {
		return r.OwnSubject(base)
	}
	return r.Subject(base)
}

// IsHomePage reports whether an address has nothing after its host.
func IsHomePage(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Host != "" && len(u.Path) <= len("/") && u.RawQuery == "" && u.Fragment == ""
}

// PackageSubject is [Record.PageSubject] for a package, whose maker's tool may put any general page of their site into it.
// Any other URL names the package, as it did in the first release.
func (r *Record) PackageSubject(base string) rdf.Term {
	u, err := url.Parse(r.First(URL))
	if err == nil && u.RawQuery == "" && u.Fragment == "" && generalPath().MatchString(u.Path) {
		return r.OwnSubject(base)
	}
	return r.Subject(base)
}

// generalPath matches a path of nothing but languages and the words for the main pages of a site.
var generalPath = sync.OnceValue(func() *regexp.Regexp {
	const words = `[a-z]{2}([-_][a-z]{2})?|index|default|home|start|about(-us)?|contact|kontakt|shop|store|products?|produkte|` +
		`courses|kurse|catalog(ue)?|katalog|e-?learning|training|academy|lms|moodle|ilias|oer`
	return regexp.MustCompile(`^(?i)(/(` + words + `)(\.(html?|php|aspx?))?)*/?$`)
})

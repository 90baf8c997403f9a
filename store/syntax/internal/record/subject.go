package record

import (
	"net/url"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/store/rdf"
)

// Derived returns the IRI that stands for a key, whose first part should say what sort of key it is.
func Derived(key ...string) rdf.Term {
	return rdf.IRI(uuid.NewSHA1(minted, norm.NFC.Bytes([]byte(strings.Join(key, "\x00")))).URN())
}

// OwnSubject is [Record.Subject] for a record whose URL others may have too, as all
// the packages of one maker name its site. The URL alone then never names the record.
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

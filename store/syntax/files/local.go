package files

import (
	"net/url"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// relativeIRIs watches one file's statements for IRIs that its base has made by accident.
type relativeIRIs struct {
	folder   string // of the base, with its last slash
	isLocal  bool   // the base is a path on the importer's machine
	local    int    // statements that hold such a path
	first    string
	licences record.Set
}

func newRelativeIRIs(base string) *relativeIRIs {
	return &relativeIRIs{folder: base[:strings.LastIndexByte(base, '/')+1], isLocal: strings.HasPrefix(base, "file:")}
}

// check returns a statement, with a licence in place of a file that has the name of one.
func (w *relativeIRIs) check(t rdf.Triple) rdf.Triple {
	if w.folder != "" && t.O.Kind() == rdf.KindIRI && record.IsLicenceProperty(t.P.Value()) {
		t.O = w.licence(t.O)
	}
	if !w.isLocal {
		return t
	}
	for _, term := range [...]rdf.Term{t.S, t.P, t.O} {
		if term.Kind() == rdf.KindIRI && strings.HasPrefix(term.Value(), "file:") {
			if w.local == 0 {
				w.first = strings.Clone(term.Value())
			}
			w.local++
			break
		}
	}
	return t
}

// licence keeps an address on the web unless it ends in a known licence's name, since such a page may exist.
func (w *relativeIRIs) licence(iri rdf.Term) rdf.Term {
	written, isBeside := strings.CutPrefix(iri.Value(), w.folder)
	name, err := url.PathUnescape(written)
	if !isBeside || err != nil {
		return iri
	}
	named := record.LicenceByName(name)
	if named.IsZero() || named.Check() != nil || !w.isLocal && named.Kind() != rdf.KindIRI {
		return iri
	}
	w.licences.Add(name)
	return named
}

func (w *relativeIRIs) report(out *record.Output) {
	if w.licences.Len() > 0 {
		out.Warn("licences that are given as relative addresses are read as names: %s", w.licences)
	}
	if w.local > 0 {
		out.Warn("IRIs such as <%.200s> hold a local path, which others will see and cannot open (statements: %d): say with %s where the file is published",
			w.first, w.local, fault.Option("base"))
	}
}

package jsonld

import (
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// namedLicence returns the term for a licence that is given by its name where the context
// expects an address, or the zero Term. By the standard, "CC-BY-4.0" is a file beside the
// document. Only an import departs from that, since it can say so.
func (r *reader) namedLicence(s *scope, key string, v value) rdf.Term {
	if r.Warn == nil || !record.IsLicenceProperty(s.expand(key, true, false)) {
		return rdf.Term{}
	}
	licence := record.LicenceByName(v.string())
	if licence.IsZero() || licence.Check() != nil {
		return rdf.Term{}
	}
	r.tell(v.at, "the licence %.100q is no address, and is read as a licence's name", v.string())
	return licence
}

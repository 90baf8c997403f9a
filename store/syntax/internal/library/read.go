package library

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// mostIdentifier bounds the identifier in a header of OAI-PMH.
const mostIdentifier = 8 << 10

// reader reads one file.
type reader struct {
	out        *record.Output
	left       record.Set
	found      bool         // a record, be it bad or deleted
	deleted    record.Names // their identifiers
	repository string       // the base URL of the response that is being read
	continues  bool         // that response is not the last of its list
}

// Read reads each record of a document, whatever is wrapped around them, and holds one at a time.
func Read(s *xmlscan.Scanner, out *record.Output) error {
	r := &reader{out: out}
	wanted := func(t *xmlscan.Token) bool {
		name := t.Name.Local
		return FormatOf(t.Name.Space, name) != "" || xmlrecord.Is(name, "record|metadata|resource|request|resumptionToken")
	}
	if err := xmlrecord.Each(s, out, wanted, r.element); err != nil {
		return err
	}
	if !r.found {
		return fault.At(fault.Invalid, fault.Place{File: out.Name}, "the file has no record of Dublin Core, DataCite, MODS, MARCXML, METS or LOM")
	}
	if r.deleted.Len() > 0 {
		out.Warn("left out, being marked as deleted (what another record or import says of them stays): %s", r.deleted)
	}
	if r.continues {
		out.To.Note(out.Say("the list goes on in another response: %s fetches them all", fault.Operation("harvest")))
	}
	xmlrecord.WarnOfLeft(out, &r.left)
	return nil
}

func (r *reader) element(e *element, at xmlscan.Pos) error {
	switch headers := xmlrecord.All(e, "header"); {
	case e.Name == "request":
		r.repository, _, _ = strings.Cut(xmlrecord.Text(e), "?")
		r.continues = false
		return nil
	case e.Name == "resumptionToken":
		r.continues = xmlrecord.Text(e) != ""
		return nil
	case len(headers) > 0:
		r.found = true
		return r.harvested(e, headers[0], at)
	}
	found := records(e)
	if len(found) == 0 {
		r.left.Add(e.Name)
	}
	for _, e := range found {
		r.found = true
		d := describe(e, &r.left)
		if err := r.write(d, d.subject(r.out.Base), at); err != nil {
			return err
		}
	}
	return nil
}

// harvested reads a <record> of OAI-PMH.
func (r *reader) harvested(e, header *element, at xmlscan.Pos) error {
	id := xmlrecord.First(header, "identifier")
	if len(id) > mostIdentifier {
		return r.out.To.Bad(at.Errorf("the record's identifier is longer than the limit of %d KiB", mostIdentifier>>10))
	}
	if xmlrecord.Is(strings.TrimSpace(header.Attr("status")), "deleted") {
		r.deleted.Add(id)
		return nil
	}
	metadata := append(xmlrecord.All(e, "metadata"), new(element))[0]
	d, err := describeMetadata(metadata, &r.left)
	if err != nil {
		return r.out.To.Bad(at.Errorf("%w", err))
	}
	subject := r.subjectOf(id)
	if subject.IsZero() || d.format == LOM { // which has the same IRI whatever is wrapped around it
		subject = d.subject(r.out.Base)
	}
	return r.write(d, subject, at)
}

// subjectOf returns the IRI that a harvest gives the record of an identifier, or the zero term.
func (r *reader) subjectOf(id string) rdf.Term {
	for _, iri := range []string{id, r.repository + "#" + url.PathEscape(id)} {
		if id != "" && rdf.HasScheme(iri) && rdf.IRI(iri).Check() == nil {
			return rdf.IRI(iri)
		}
	}
	return rdf.Term{}
}

// subject returns the IRI of a record that has no header to name it.
func (d *description) subject(base string) rdf.Term {
	switch d.format {
	case DublinCore:
		return d.key.Subject(base)
	case MARC: // a library gives many records the address of one database
		return d.OwnSubject(base)
	default:
		return d.PageSubject(base)
	}
}

func (r *reader) write(d *description, subject rdf.Term, at xmlscan.Pos) error {
	if d.isDeleted {
		r.deleted.Add(cmp.Or(d.First(record.Identifier), subject.Value()))
		return nil
	}
	if err := cmp.Or(d.finish(), subject.Check()); err != nil {
		return r.out.To.Bad(at.Errorf("%w", err))
	}
	r.out.Begin(subject, at.Place().Line)
	return d.Write(r.out, subject)
}

// ReadMetadata reads a document that is the metadata of one record of OAI-PMH, with or without its <metadata> element.
func ReadMetadata(s *xmlscan.Scanner, subject rdf.Term, out *record.Output) error {
	var left record.Set
	metadata := new(element)
	err := s.Each(func(*xmlscan.Token) bool { return true }, func(e *element, _ xmlscan.Pos) error {
		if e.Name == "metadata" {
			metadata = e
		} else {
			metadata.Children = append(metadata.Children, e)
		}
		return nil
	})
	if err != nil {
		return err
	}
	d, err := describeMetadata(metadata, &left)
	if err == nil {
		err = d.finish()
	}
	if err != nil {
		return fault.New(fault.Invalid, "%w", err)
	}
	xmlrecord.WarnOfLeft(out, &left)
	return d.Write(out, subject)
}

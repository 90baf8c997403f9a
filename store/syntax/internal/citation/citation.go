// Package citation reads the files of reference managers: BibTeX, BibLaTeX and RIS.
package citation

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// mostEntry bounds one entry, with its abbreviations written out.
const mostEntry = 1 << 20

const bibo rdf.Namespace = "http://purl.org/ontology/bibo/"

// kind says what terms a field's text becomes.
type kind uint8

const (
	text kind = iota
	doi
	people
	keywords
	link
	licence
	rights // a licence if it names one, and else a text
)

// field is what a field or a tag means.
type field struct {
	property rdf.Term
	kind     kind
}

func dc(name string, k kind) field { return field{record.DC.Term(name), k} }

// byName turns a table whose rows each have several names into a map.
func byName[V any](rows map[string]V) map[string]V {
	table := map[string]V{}
	for names, v := range rows {
		for name := range strings.FieldsSeq(names) {
			table[name] = v
		}
	}
	return table
}

// types has the type of a resource for those of BibTeX and, in capitals, of RIS. Others are kept as text.
var types = sync.OnceValue(func() map[string]rdf.Term {
	return byName(map[string]rdf.Term{
		"article inproceedings conference JOUR EJOUR JFULL MGZN NEWS CONF CPAPER": bibo.Term("Article"),
		"book mvbook booklet proceedings collection BOOK EBOOK EDBOOK":            bibo.Term("Book"),
		"inbook incollection CHAP ECHAP":                                          rdf.String("chapter"),
		"phdthesis mastersthesis thesis THES":                                     bibo.Term("Thesis"),
		"techreport report RPRT":                                                  bibo.Term("Report"),
		"online electronic www ELEC WEB BLOG":                                     rdf.String("web page"),
		"dataset DATA":                                                            rdf.String("dataset"),
		"software COMP":                                                           rdf.String("software"),
		"video movie VIDEO MPCT":                                                  rdf.String("video"),
		"audio SOUND":                                                             rdf.String("audio"),
		"SLIDE":                                                                   rdf.String("slides"),
		"misc GEN":                                                                {},
	})
})

// writer turns the entries of one file into records.
type writer struct {
	out     *record.Output
	unknown record.Set
	undated record.Names // the lines of entries whose date is none
}

// entry is a record in the making.
type entry struct {
	record.Record
	line int
}

var (
	keywordMark = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[;\n]`) })
)

// add adds the terms of one text. That of people is one name.
func (w *writer) add(e *entry, f field, value string) {
	switch f.kind {
	case text:
		e.Add(f.property, record.Text(value, ""))
	case people:
		e.Add(f.property, record.Text(value, ""))
		if strings.Count(value, ",") == 1 { // more may be a list that its writer has not divided
			e.Identify(value)
		}
	case doi:
		e.Add(f.property, record.Text(record.DOI(value), ""))
	case keywords:
		parts := keywordMark().Split(value, -1)
		for _, part := range parts {
			e.Add(f.property, record.Thing(strings.TrimSpace(part), ""))
		}
	case link:
		w.addLinks(e, f.property, value)
	case licence:
		e.Add(f.property, record.Licence(value, ""))
	case rights:
		e.Rights(value, "")
	}
}

func (w *writer) addLinks(e *entry, property rdf.Term, value string) {
	var others []string
	for word := range strings.FieldsSeq(value) {
		if iri, ok := record.Link(strings.TrimRight(word, ";,")); ok {
			e.Add(property, iri)
		} else {
			others = append(others, word)
		}
	}
	if others != nil {
		w.out.Warn("line %d: %.80q is no absolute address, and is left out", e.line, strings.Join(others, " "))
	}
}

// addDate adds the date of publication. What is no clear date is kept as text.
func (w *writer) addDate(e *entry, value string) {
	if value == "" {
		return
	}
	date, err := record.Date(value, "")
	if err != nil {
		w.undated.Add(strconv.Itoa(e.line))
		date = record.Text(value, "")
	}
	e.Add(record.DC.Term("issued"), date)
}

func (w *writer) leaveOut(name string) { w.unknown.Add(fmt.Sprintf("%.40q", name)) }

// write emits an entry of a type.
func (w *writer) write(e *entry, sort string) error {
	if err := e.Check(); err != nil {
		return w.bad(e.line, err)
	}
	if e.First(record.Title) == "" && e.First(record.URL) == "" && e.Len() <= 1 {
		w.out.Warn("the entry on line %d says nothing of a resource, and is left out", e.line)
		return nil
	}
	subject := e.PageSubject(w.out.Base)
	class, known := types()[sort]
	if !known {
		class = record.Text(strings.ToLower(sort), "")
	}
	e.Add(record.Schema.Term("learningResourceType"), class)
	e.Add(rdf.RDFType, record.Resource)
	e.ListCreators()
	w.out.Begin(subject, e.line)
	return e.Write(w.out, subject)
}

func (w *writer) errorAt(kind fault.Kind, line int, err error) error {
	return fault.At(kind, fault.Place{File: w.out.Name, Line: line, Column: 1}, "%w", err)
}

func (w *writer) bad(line int, err error) error {
	return w.out.To.Bad(w.errorAt(fault.Invalid, line, err))
}

var errTooLong = errors.New("the entry is larger than the limit of 1 MiB")

func (w *writer) finish(noun string) {
	if w.undated.Len() > 0 {
		w.out.Warn("a date that is not clear is kept as text, in the entry on line %s", w.undated)
	}
	if w.unknown.Len() > 0 {
		w.out.Warn("%s left out, since they have no property: %s", noun, w.unknown)
	}
}

package oaipmh

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/store/fault"
)

// The bounds of one response.
const (
	maxElements = 1 << 20
	maxDepth    = 64
	maxPrefixes = 256 // that are declared around a record's metadata
)

// response is what a harvester needs of the answer to any verb.
type response struct {
	date        time.Time // zero if the repository gave none that can be read
	errors      []refusal
	granularity string
	formats     []format
	sets        []string
	headers     []record // of ListIdentifiers
	hasList     bool     // of records
	records     []record
	token, size string
	repairs     source.Repairs
}

type format struct{ prefix, schema, namespace string }

type record struct {
	identifier string
	stamp      time.Time
	isDeleted  bool
	metadata   []byte            // the element, as it is written
	prefixes   map[string]string // declared around it
	flaw       error             // that makes it ill-formed
}

func (r record) isEmpty() bool { return !r.isDeleted && r.metadata == nil }

// refusal is an error of the protocol.
type refusal struct{ code, text string }

func (r refusal) Error() string {
	return fmt.Sprintf("the repository answered with the error %.40q: %.200q", r.code, r.text)
}

func isRefusal(err error, code string) bool {
	r, ok := errors.AsType[refusal](err)
	return ok && r.code == code
}

// Is reports whether a document that begins with head is a response of the protocol.
func Is(head []byte) bool {
	text, _ := source.RepairXML(head)
	return source.Root(text) == "OAI-PMH"
}

// readResponse returns the first error that a response tells of as a [refusal].
func readResponse(body []byte) (*response, error) {
	s := &scanner{response: new(response)}
	s.text, s.repairs = source.RepairXML(body)
	switch {
	case len(bytes.TrimSpace(s.text)) == 0:
		return nil, fault.New(fault.Invalid, "the answer is empty, and so not OAI-PMH")
	case source.Root(s.text) != "OAI-PMH":
		return nil, fault.New(fault.Invalid, "the answer is not OAI-PMH, but begins %.60q: give the repository's base URL", bytes.TrimSpace(s.text))
	}
	if err := s.scan(); err != nil {
		before := s.text[:s.offset()]
		line, column := 1+bytes.Count(before, []byte("\n")), len(before)-bytes.LastIndexByte(before, '\n')
		return nil, fault.New(fault.Invalid, "the answer cannot be read at line %d, column %d: %.200s", line, column, err.Error())
	}
	if len(s.errors) > 0 {
		return s.response, fault.New(fault.Invalid, "%w", s.errors[0])
	}
	s.limitStamps(time.Now())
	return s.response, nil
}

// limitStamps dates back the records that lie in the future by both clocks. The later datestamp
// wins, so such a record could otherwise never be changed or deleted.
func (r *response) limitStamps(now time.Time) {
	const widestZone = 24 * time.Hour
	date := cmp.Or(r.date, now.UTC())
	for _, list := range [...][]record{r.records, r.headers} {
		for i := range list {
			if stamp := list[i].stamp.Add(-widestZone); stamp.After(date) && stamp.After(now) {
				list[i].stamp = date.Add(-IndexingLag)
			}
		}
	}
}

// scanner checks the nesting itself, so that it can go on after a record that is ill-formed.
type scanner struct {
	*response
	text     []byte
	decoder  *xml.Decoder
	base     int // where the decoder began
	open     []element
	elements int
	format   format // that is being read
	header   record // likewise
}

// element is one that has begun and not ended.
type element struct {
	xml.StartElement
	start    int // the offset of its tag
	text     []byte
	prefixes map[string]string
}

// The depths of the elements in a response, of which the root has 1.
const (
	recordDepth   = 3
	metadataDepth = 4
	fieldDepth    = 5 // of a header's children
)

var errLimit = fmt.Errorf("it has more than %d elements, or more than %d within each other", maxElements, maxDepth)

func (s *scanner) offset() int { return s.base + int(s.decoder.InputOffset()) }

func (s *scanner) seek(offset int) {
	s.base, s.decoder = offset, xml.NewDecoder(bytes.NewReader(s.text[offset:]))
}

func (s *scanner) scan() error {
	s.seek(0)
	for {
		isDone, err := s.step()
		if isDone {
			return nil // some servers add remarks after the root
		}
		if err != nil && (s.elements > maxElements || !s.isInRecord() || !s.skipRecord(err)) {
			return err
		}
	}
}

func (s *scanner) isInRecord() bool {
	return len(s.open) >= recordDepth && s.open[recordDepth-1].Name.Local == "record"
}

func (s *scanner) step() (isDone bool, _ error) {
	start := s.offset()
	token, err := s.decoder.RawToken()
	if wrong, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return false, errors.New(wrong.Msg)
	} else if errors.Is(err, io.EOF) {
		return false, errors.New("it breaks off")
	} else if err != nil {
		return false, err
	}
	switch t := token.(type) {
	case xml.StartElement:
		s.elements += 1 + len(t.Attr)
		if len(s.open) == maxDepth || s.elements > maxElements {
			return false, errLimit
		}
		s.begin(element{StartElement: t, start: start})
	case xml.CharData:
		if depth := len(s.open); depth > 1 && depth <= fieldDepth {
			s.open[depth-1].text = append(s.open[depth-1].text, t...)
		}
	case xml.EndElement:
		if len(s.open) == 0 || s.open[len(s.open)-1].Name != t.Name {
			return false, fmt.Errorf("the end tag of %.40q matches no start tag", t.Name.Local)
		}
		s.end(s.open[len(s.open)-1])
		s.open = s.open[:len(s.open)-1]
		return len(s.open) == 0, nil
	}
	return false, nil
}

func (s *scanner) begin(e element) {
	depth := len(s.open) + 1
	if depth <= recordDepth {
		if depth > 1 {
			e.prefixes = s.open[depth-2].prefixes
		}
		e.declare()
	}
	s.open = append(s.open, e)
	if depth == recordDepth && s.isInRecord() {
		s.records = append(s.records, record{prefixes: e.prefixes})
	}
}

// declare adds the element's namespaces to a copy of those that it has inherited.
func (e *element) declare() {
	own := map[string]string{}
	for _, a := range e.Attr {
		if a.Name.Space == "xmlns" {
			own[a.Name.Local] = a.Value
		} else if a.Name == (xml.Name{Local: "xmlns"}) {
			own[""] = a.Value
		}
	}
	if len(own) > 0 && len(own)+len(e.prefixes) <= maxPrefixes {
		all := map[string]string{}
		maps.Copy(all, e.prefixes)
		maps.Copy(all, own)
		e.prefixes = all
	}
}

func (e element) attribute(name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func (e element) isDeleted() bool { return strings.EqualFold(e.attribute("status"), "deleted") }

// end takes what the innermost element says.
func (s *scanner) end(e element) {
	depth := len(s.open)
	if depth < 2 || depth > fieldDepth {
		return
	}
	path, text := s.open[depth-2].Name.Local+"/"+e.Name.Local, string(bytes.TrimSpace(e.text))
	if s.isInRecord() {
		s.endInRecord(e, path, text)
		return
	}
	switch path {
	case "OAI-PMH/responseDate":
		s.date = parseStamp(text)
	case "OAI-PMH/error":
		s.errors = append(s.errors, refusal{e.attribute("code"), text})
	case "OAI-PMH/ListRecords", "OAI-PMH/GetRecord":
		s.hasList = true
	case "Identify/granularity":
		s.granularity = text
	case "header/identifier":
		s.header.identifier = text
	case "header/datestamp":
		s.header.stamp = parseStamp(text)
	case "ListIdentifiers/header":
		s.header.isDeleted = e.isDeleted()
		s.headers, s.header = append(s.headers, s.header), record{}
	case "set/setSpec":
		s.sets = append(s.sets, text)
	case "ListRecords/resumptionToken", "ListSets/resumptionToken", "ListIdentifiers/resumptionToken":
		s.token, s.size = text, e.attribute("completeListSize")
	case "metadataFormat/metadataPrefix":
		s.format.prefix = text
	case "metadataFormat/schema":
		s.format.schema = text
	case "metadataFormat/metadataNamespace":
		s.format.namespace = text
	case "ListMetadataFormats/metadataFormat":
		s.formats, s.format = append(s.formats, s.format), format{}
	}
}

func (s *scanner) endInRecord(e element, path, text string) {
	r := &s.records[len(s.records)-1]
	switch {
	case path == "header/identifier":
		r.identifier = text
	case path == "header/datestamp":
		r.stamp = parseStamp(text)
	case path == "record/header" && len(s.open) == metadataDepth:
		r.isDeleted = e.isDeleted()
	case path == "record/metadata" && len(s.open) == metadataDepth:
		r.metadata = s.text[e.start:s.offset()]
	}
}

var (
	afterRecord = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`<([\w.-]+:)?record(\s[^<>]*)?>\s*<([\w.-]+:)?header[\s>]|<([\w.-]+:)?resumptionToken[\s/>]|</([\w.-]+:)?(ListRecords|GetRecord)\s*>`)
	})
	identifierText = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<(?:[\w.-]+:)?identifier>([^<]*)<`) })
	metadataText   = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?s)<([\w.-]+:)?metadata[\s>].*</([\w.-]+:)?metadata\s*>`)
	})
)

// skipRecord goes on after an ill-formed record, and keeps what it can find of it. It reports
// false if nothing follows, as in a response that was cut short.
func (s *scanner) skipRecord(flaw error) bool {
	start := s.open[recordDepth-1].start + 1
	next := afterRecord().FindIndex(s.text[start:])
	if next == nil {
		return false
	}
	r, text := &s.records[len(s.records)-1], s.text[start:start+next[0]]
	r.flaw, r.metadata = flaw, metadataText().Find(text)
	if found := identifierText().FindSubmatch(text); found != nil && r.identifier == "" {
		r.identifier = strings.TrimSpace(html.UnescapeString(string(found[1])))
	}
	// What the failed try has read beyond the record counts too, or many such tries would take quadratic time.
	s.elements += max(s.offset()-start-next[0], 0) / 1024
	s.open = s.open[:recordDepth-1]
	s.seek(start + next[0])
	return true
}

// parseStamp returns the zero time for what is no date.
func parseStamp(text string) time.Time {
	for _, layout := range []string{time.RFC3339, time.DateOnly, "2006-01-02T15:04:05", time.DateTime} {
		if t, err := time.Parse(layout, text); err == nil && t.UTC().Year() > 0 && t.UTC().Year() <= 9999 {
			return t.UTC()
		}
	}
	return time.Time{}
}

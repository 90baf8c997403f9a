package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Mapping gives headers their meanings. The zero Mapping knows the common ones.
type Mapping struct {
	fields  map[string]field // by key
	headers []string         // as written
	met     map[string]bool
}

// key is fold, but tells apart the headers that have no letter, such as # and %.
func key(header string) string { return cmp.Or(fold(header), header) }

var (
	prefixLine  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i)@?prefix\s+([\pL][\w-]*):\s*<([^<>]*)>\s*\.?$`) })
	mappingLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:"([^"]+)"|([^=]+?))\s*=\s*(\S.*)$`) })
	mappingWord = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`split\s+"[^"]+"|#.*|\S+`) })
	kinds       = map[string]kind{"text": text, "iri": link, "date": date}
	lineBreaks  = strings.NewReplacer("\r\n", "\n", "\r", "\n")
)

// ParseMapping reads lines of the form HEADER = FIELD [OPTION]...
func ParseMapping(source string) (Mapping, error) {
	m, known := Mapping{fields: map[string]field{}, met: map[string]bool{}}, maps.Clone(prefixes)
	for i, line := range strings.Split(lineBreaks.Replace(source), "\n") {
		line = trim(line)
		if line == "" || line[0] == '#' {
			continue
		}
		if err := m.add(line, known); err != nil {
			return m, fault.At(fault.Invalid, fault.Place{File: "mapping", Line: i + 1, Column: 1, Text: line}, "%w", err)
		}
	}
	return m, nil
}

func (m *Mapping) add(line string, known map[string]rdf.Namespace) error {
	if parts := prefixLine().FindStringSubmatch(line); parts != nil {
		known[parts[1]] = rdf.Namespace(parts[2])
		return nil
	}
	parts := mappingLine().FindStringSubmatch(line)
	if parts == nil {
		return errors.New("expected HEADER = FIELD, as in: Course name = title")
	}
	header, words := parts[1]+parts[2], mappingWord().FindAllString(parts[3], -1)
	if _, twice := m.fields[key(header)]; twice {
		return fmt.Errorf("the header %.80q is mapped twice", header)
	}
	f, ok := namedProperty(words[0], known)
	if !ok && !strings.ContainsAny(words[0], ":<") {
		f, ok = fieldOf(words[0])
	}
	if !ok && words[0] != "-" {
		return fmt.Errorf("%.80q is no field: give a common header such as title, a name with a declared prefix, an <IRI>, or - to leave the column out", words[0])
	}
	for _, word := range words[1:] {
		if err := f.set(word, known); err != nil {
			return err
		}
	}
	m.fields[key(header)], m.headers = f, append(m.headers, header)
	return nil
}

// set applies an option of a mapping.
func (f *field) set(word string, known map[string]rdf.Namespace) error {
	k, isKind := kinds[word]
	datatype, isType := namedProperty(strings.TrimPrefix(word, "^^"), known)
	switch {
	case word[0] == '#':
	case isKind:
		f.kind = k
	case word == "whole":
		f.divider, f.isDSpace = nil, false
	case strings.HasPrefix(word, "split") && strings.Count(word, `"`) == 2 && !strings.Contains(word, `""`):
		f.divider, f.isDSpace = at(strings.Split(word, `"`)[1]), false
	case len(word) > 1 && word[0] == '@' && rdf.LangString("", word[1:]).Check() == nil:
		f.lang = word[1:]
	case strings.HasPrefix(word, "^^") && isType:
		f.kind, f.datatype = typed, datatype.property
	default:
		return fmt.Errorf(`%.80q is no option: give text, iri, date, @LANGUAGE, ^^DATATYPE, split "TEXT" or whole`, word)
	}
	return nil
}

func (m Mapping) field(header string) (field, bool) {
	if len(m.fields) > 0 {
		if f, ok := m.fields[key(header)]; ok {
			return f, true
		}
	}
	return fieldOf(header)
}

// Unmet lists the mapping's headers that no sheet has had so far.
func (m Mapping) Unmet() (headers []string) {
	for _, header := range m.headers {
		if !m.met[key(header)] {
			headers = append(headers, header)
		}
	}
	return headers
}

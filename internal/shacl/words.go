package shacl

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// Texts is one text in any number of languages.
type Texts []rdf.Term

// In returns the text in a language such as "de", or else that without a language, the English
// one, or the first. It is "" if there is none.
func (texts Texts) In(language string) string {
	for _, wanted := range [...]string{language, "", "en"} {
		for _, t := range texts {
			if primary, _, _ := strings.Cut(t.Lang(), "-"); strings.EqualFold(primary, wanted) {
				return t.Value()
			}
		}
	}
	if len(texts) == 0 {
		return ""
	}
	return texts[0].Value()
}

// says returns the message that has the shape's name as its subject.
func (s *shape) says(words string) Texts { return english("%s %s.", s.subject("It"), words) }

// subject returns the name of a property shape, or else a pronoun.
func (s *shape) subject(pronoun string) string {
	if s.path == nil {
		return pronoun
	}
	return strconv.Quote(cmp.Or(s.names.In("en"), s.path.label()))
}

func english(format string, args ...any) Texts {
	return Texts{rdf.LangString(fmt.Sprintf(format, args...), "en")}
}

// demands tells what a shape demands, within the message of another.
func (s *shape) demands() string {
	if s.path == nil && (len(s.names) > 0 || s.term.Kind() == rdf.KindIRI) {
		return fmt.Sprintf("it must have the form %q", cmp.Or(s.names.In("en"), localName(s.term)))
	}
	var rules []string
	for _, part := range append([]*shape{s}, s.properties...) {
		for _, c := range part.constraints {
			rules = append(rules, part.subject("it")+" "+cmp.Or(c.demand, "must pass a query"))
		}
	}
	return shortened(cmp.Or(shortList(rules, ", and "), "it may be anything"))
}

// counted returns words such as "1 value" and "2 values".
func counted(number rdf.Term, noun string) string {
	if number.Value() == "1" {
		return "1 " + noun
	}
	return number.Value() + " " + noun + "s"
}

func listed(terms []rdf.Term) string {
	var names []string
	for _, t := range terms {
		names = append(names, fmt.Sprintf("%.60q", localName(t)))
	}
	return cmp.Or(shortList(names, ", "), "an empty list")
}

func shortList(items []string, separator string) string {
	const most = 8
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], separator), len(items)-most)
	}
	return strings.Join(items, separator)
}

var datatypeNames = map[rdf.Term]string{
	rdf.XSDString:     "a text without a language",
	rdf.RDFLangString: "a text with a language",
	rdf.XSDInteger:    "a whole number",
	rdf.XSDDecimal:    "a decimal number",
	rdf.XSDBoolean:    "true or false",
	rdf.XSDDate:       "a date such as 2024-03-15",
	rdf.XSDDateTime:   "a date with a time, such as 2024-03-15T14:30:00",
}

func datatypeWords(datatype rdf.Term) string {
	if words, known := datatypeNames[datatype]; known {
		return fmt.Sprintf("%s (%s)", words, localName(datatype))
	}
	return "a valid value of the datatype " + localName(datatype)
}

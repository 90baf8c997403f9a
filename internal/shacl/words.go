package shacl

import (
	"cmp"
	"fmt"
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
func (s *shape) says(words string) Texts {
	if s.path == nil {
		return english("It %s.", words)
	}
	return english("%q %s.", cmp.Or(s.names.In("en"), s.path.label()), words)
}

func english(format string, args ...any) Texts {
	return Texts{rdf.LangString(fmt.Sprintf(format, args...), "en")}
}

// form names a shape within the message of another. A shape without a name is told by its first rule.
func (s *shape) form() string {
	name := s.names.In("en")
	if name == "" && s.term.Kind() == rdf.KindIRI {
		name = localName(s.term)
	}
	if name != "" {
		return fmt.Sprintf("the form %q", name)
	}
	for _, part := range append([]*shape{s}, s.properties...) {
		if len(part.constraints) > 0 && len(part.constraints[0].messages) > 0 {
			return fmt.Sprintf("the form that is checked by [%.120s]", part.constraints[0].messages.In("en"))
		}
	}
	return "a form that has no name"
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

package lom

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// The bindings of LOM differ in namespaces, letter case and a few names, so
// elements are found by their local names in any case. Reading an element's text
// takes it away; what is left at the end was not mapped.
type element = xmlscan.Element

// phrase is a text and its language, which may be "".
type phrase struct{ text, lang string }

// take returns the texts of the elements at a path, however a binding wraps them.
func take(e *element, path string) (phrases []phrase) {
	for _, found := range xmlrecord.All(e, path) {
		phrases = append(phrases, takeOwn(found)...)
	}
	return phrases
}

func takeOwn(e *element) (phrases []phrase) {
	if text := strings.TrimSpace(e.Text); text != "" {
		lang := record.Tag(e.Attr("language") + e.Attr("lang"))
		if xmlrecord.Is(lang, "none") || strings.HasPrefix(lang, "x-") {
			lang = ""
		}
		phrases = append(phrases, phrase{text, lang})
	}
	e.Text, e.Attrs = "", nil
	if len(xmlrecord.All(e, "value|id")) > 0 {
		drop(e, "source") // it names the value's vocabulary
	}
	return append(phrases, take(e, "string|langstring|value|datetime|duration|vcard")...)
}

// first takes the texts at a path, and returns one.
func first(e *element, path string) string {
	if phrases := take(e, path); len(phrases) > 0 {
		return phrases[0].text
	}
	return ""
}

// drop takes the elements at a path without a warning.
func drop(e *element, path string) {
	for _, found := range xmlrecord.All(e, path) {
		*found = element{Name: found.Name}
	}
}

// leftovers names what still holds something, each name once, down to a depth.
func leftovers(e *element, path string, depth int, names *record.Set) {
	for _, child := range e.Children {
		switch {
		case depth > 1 && len(child.Children) > 0 && !slices.ContainsFunc(child.Children, isWrapper):
			leftovers(child, path+child.Name+"/", depth-1, names)
		case holds(child):
			names.Add(path + child.Name)
		}
	}
}

func isWrapper(e *element) bool {
	return xmlrecord.Is(e.Name, "string|langstring|value|datetime|vcard")
}

func holds(e *element) bool {
	return strings.TrimSpace(e.Text) != "" || slices.ContainsFunc(e.Children, holds) ||
		len(e.Children) == 0 && slices.ContainsFunc(e.Attrs, func(a xmlscan.Attr) bool { return !xmlrecord.Is(a.Local, "lang|language") })
}

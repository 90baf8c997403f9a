// Package xmlrecord has what the readers of XML formats share: finding elements by
// paths, mapping them to a record by a table, and naming those that no row took.
package xmlrecord

import (
	"strings"

	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// Element is an element with all that it holds.
type Element = xmlscan.Element

// All returns the elements at a path of local names, such as "titles/title". A step
// may name several elements, as in "abstract|note".
func All(e *Element, path string) []*Element { return appendAll(nil, e, path) }

func appendAll(found []*Element, e *Element, path string) []*Element {
	step, rest, deeper := strings.Cut(path, "/")
	for _, child := range e.Children {
		switch {
		case !Is(child.Name, step):
		case deeper:
			found = appendAll(found, child, rest)
		default:
			found = append(found, child)
		}
	}
	return found
}

// Is reports whether a name is one of the choices between bars, in any letter case.
func Is(name, choices string) bool {
	for choice := range strings.SplitSeq(choices, "|") {
		if len(name) == len(choice) && strings.EqualFold(name, choice) {
			return true
		}
	}
	return false
}

// Raw takes an element, and returns its text with that of all the elements in it.
func Raw(e *Element) string {
	e.Taken = true
	if len(e.Children) == 0 {
		return e.Text
	}
	var text strings.Builder
	writeText(&text, e, "")
	return text.String()
}

// Prose is [Raw], with a line for each paragraph of XHTML and without needless spaces.
func Prose(e *Element) string {
	e.Taken = true
	var text strings.Builder
	writeText(&text, e, "\n")
	return Lines(text.String())
}

// HTML is [Prose] for an element whose text may itself be HTML.
func HTML(e *Element) string {
	e.Taken = true
	var text strings.Builder
	writeText(&text, e, "<br>")
	return FromHTML(text.String())
}

func writeText(text *strings.Builder, e *Element, aroundBlocks string) {
	done := 0
	for _, child := range e.Children {
		text.WriteString(e.Text[done:child.Offset])
		done = child.Offset
		around := ""
		if blocks[child.Name] {
			around = aroundBlocks
		}
		text.WriteString(around)
		writeText(text, child, aroundBlocks)
		text.WriteString(around)
	}
	text.WriteString(e.Text[done:])
}

// Text is [Prose] on one line.
func Text(e *Element) string {
	if len(e.Children) == 0 {
		return Line(Raw(e))
	}
	return Line(Prose(e))
}

// Texts takes the elements at a path, and returns those of their texts that are not empty.
func Texts(e *Element, path string) (texts []string) {
	for _, found := range All(e, path) {
		if text := Text(found); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// First is the first of [Texts], or "".
func First(e *Element, path string) string {
	if texts := Texts(e, path); len(texts) > 0 {
		return texts[0]
	}
	return ""
}

// Drop takes the elements at some paths, so that no warning names them.
func Drop(e *Element, paths ...string) {
	for _, path := range paths {
		for _, found := range All(e, path) {
			found.Taken = true
		}
	}
}

// Lang returns an element's language tag. If it states none, that is the inherited one.
func Lang(e *Element, inherited string) string {
	for _, a := range e.Attrs {
		if a.Local == "lang" {
			return record.Tag(a.Value)
		}
	}
	return inherited
}

// Base returns the base of an element's relative references, which may be relative itself.
func Base(e *Element, inherited string) string {
	base := strings.TrimSpace(e.Attr("base"))
	if base == "" {
		return inherited
	}
	if base = Resolve(inherited, base); len(base) <= mostBase {
		return base
	}
	return ""
}

// mostBase bounds a base, which each reference repeats. A longer one counts as none.
const mostBase = 2 << 10

// Leftovers names the outermost elements within e that hold something, and of which nothing was taken.
func Leftovers(e *Element, names *record.Set) { leftovers(e, "", names) }

func leftovers(e *Element, parent string, names *record.Set) {
	for _, child := range e.Children {
		switch {
		case e.Taken || child.Taken:
		case hasTaken(child):
			leftovers(child, child.Name+"/", names)
		case holds(child):
			names.Add(parent + child.Name)
		}
	}
}

func hasTaken(e *Element) bool {
	for _, child := range e.Children {
		if child.Taken || hasTaken(child) {
			return true
		}
	}
	return false
}

func holds(e *Element) bool {
	for _, child := range e.Children {
		if holds(child) {
			return true
		}
	}
	return strings.TrimSpace(e.Text) != "" || len(e.Children) == 0 && len(e.Attrs) > 0
}

package xmlscan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/lex"
)

type entity struct {
	text     string
	external bool
}

// expansion is an entity that is being read.
type expansion struct {
	entity *entity
	rest   string
	at     Pos
}

// referenceName returns what stands between the "&" that begins text and its ";".
func referenceName(text string) (name string, ok bool) {
	name, _, ok = strings.Cut(text[1:min(len(text), lookahead)], ";")
	return name, ok && (strings.HasPrefix(name, "#") || names.IsXML(name))
}

// codePoint returns the character for a name such as #10 or #xA.
func codePoint(name string) (rune, bool) {
	digits, base := name[1:], 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 31)
	return rune(n), err == nil && names.IsXMLChar(rune(n))
}

// reference passes on a reference that encoding/xml knows, or opens an entity.
func (in *input) reference(text string) (string, error) {
	at := in.pos()
	name, ok := referenceName(text)
	if !ok {
		return in.replace(1, "&amp;", at.flaw(asText, `"&" must begin a reference that ends in ";": write the sign itself as &amp;`))
	}
	size := len(name) + len("&;")
	if name[0] == '#' {
		if _, ok := codePoint(name); !ok {
			return in.badCharacter(text, size)
		}
	}
	isPredefined := name == "amp" || name == "lt" || name == "gt" || name == "quot" || name == "apos"
	if name[0] == '#' || isPredefined { // encoding/xml expands these itself
		in.size -= size - 1
		return in.take(size, text[:size])
	}
	e := in.dtd.entities[name]
	switch {
	case e == nil && in.repair != nil:
		return in.undeclared(name)
	case e == nil && in.dtd.external:
		return "", at.Errorf("the entity &%s; is not declared in the file, and an external DTD is never read: declare it in the DOCTYPE", name)
	case e == nil:
		return "", at.Errorf("the entity &%s; is not declared: declare it in the DOCTYPE, or write its text in its place", name)
	case e.external:
		return "", at.Errorf("the entity &%s; is external, and those are never read: write its text in its place", name)
	case !in.began:
		return "", at.Errorf("the entity &%s; stands before the first element", name)
	case slices.ContainsFunc(in.open, func(x expansion) bool { return x.entity == e }):
		return "", at.Errorf("the entity &%s; refers to itself", name)
	case len(in.open) >= lex.MaxNesting:
		return "", fault.At(fault.Limit, at.Place(), "entities nest deeper than the limit of %d", lex.MaxNesting)
	}
	if err := in.expanded.Add(len(e.text), at.window, at.offset); err != nil {
		return "", err
	}
	run, err := in.take(size, "")
	in.open = append(in.open, expansion{e, e.text, at})
	return run, err
}

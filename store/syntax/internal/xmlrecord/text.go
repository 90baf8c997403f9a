package xmlrecord

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/lex"
)

// Line returns a text with one space for each run of white space or control characters, and none around it.
func Line(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r <= ' ' || r == '\u00A0' || !names.IsXMLChar(r) }), " ")
}

// Lines is [Line] for each line of a text. It leaves out the empty ones.
func Lines(text string) string {
	var lines []string
	for line := range strings.Lines(text) {
		if line = Line(line); strings.TrimSpace(line) != "" {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, "\n")
}

// blocks has the elements of HTML that begin a line.
var blocks = map[string]bool{
	"p": true, "br": true, "div": true, "li": true, "dt": true, "dd": true, "tr": true, "td": true, "th": true, "hr": true, "pre": true, "blockquote": true,
	"h1": true, "h2": true, "h3": true, "h4": true, "h5": true, "h6": true, "figcaption": true, "section": true,
}

// FromHTML returns what a fragment of HTML shows. What only looks like a tag, as in
// "List<T>", stays, since many a field that may hold HTML holds plain text.
func FromHTML(fragment string) string {
	if !strings.ContainsAny(fragment, "<&") {
		return Lines(fragment)
	}
	var text strings.Builder
	hasTags := strings.Contains(fragment, "</") // then its line breaks mean nothing
	for z, isCode := html.NewTokenizer(strings.NewReader(fragment)), false; ; {
		switch kind := z.Next(); kind {
		case html.ErrorToken: // the end, which may have come within what began like a tag
			return Lines(text.String() + string(z.Raw()))
		case html.TextToken:
			if !isCode && hasTags {
				text.WriteString(strings.ReplaceAll(string(z.Text()), "\n", " "))
			} else if !isCode {
				text.Write(z.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			raw := string(z.Raw()) // before TagName changes its case
			name, _ := z.TagName()
			tag := atom.Lookup(name)
			isCode = hasTags && kind == html.StartTagToken && (tag == atom.Script || tag == atom.Style || tag == atom.Iframe)
			if blocks[string(name)] {
				text.WriteByte('\n')
			} else if !hasTags && tag != atom.Img {
				text.WriteString(raw)
			}
		default:
		}
	}
}

// Resolve resolves a reference against a base, which may be empty or a relative path.
func Resolve(base, reference string) string {
	const root = "relative://root/"
	if base == "" || rdf.HasScheme(reference) {
		return reference
	}
	if !rdf.HasScheme(base) {
		base = root + strings.TrimPrefix(base, "/")
	}
	resolved, _ := lex.Resolve(base, reference) // the base is absolute
	return strings.TrimPrefix(resolved, root)
}

// Plain returns a literal without a language, as suits a name or a code.
func Plain(text, _ string) rdf.Term { return record.Text(text, "") }

// Language returns a language's code, with a hyphen where Java and PHP write an underscore.
func Language(text, _ string) rdf.Term { return record.Text(strings.ReplaceAll(text, "_", "-"), "") }

// Address returns the IRI of an address, or else the text.
func Address(text, _ string) rdf.Term {
	iri, _ := record.Link(text)
	return cmp.Or(iri, record.Text(text, ""))
}

// Date returns a date, or the text if that is none or could be several.
func Date(text, _ string) rdf.Term {
	date, _ := record.Date(text, "")
	return cmp.Or(date, record.Text(text, ""))
}

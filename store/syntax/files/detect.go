package files

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
)

// formatOption names a format where detection fails. It is of no help for one member of an archive.
const formatOption = fault.Option("format")

// foreign is the error for a file that is sound, but of no format that is read.
// In an archive or a folder it is only a warning.
type foreign string

func (f foreign) Error() string { return string(f) }

func refuse(name string, why foreign) error {
	return fault.At(fault.Usage, fault.Place{File: name}, "%w", why)
}

// headSize is how much of a file tells its format.
const headSize = 16 << 10

// textOf returns the start of a file as UTF-8, and whether it is text at all.
func textOf(head []byte) (string, bool) {
	text := bytes.NewBuffer(make([]byte, 0, len(head)+bytes.MinRead))
	_, _ = text.ReadFrom(syntax.Decode(bytes.NewReader(head))) // the head may end within a character
	controls := 0
	for _, c := range text.Bytes() {
		if c < '\t' || c > '\r' && c < 0x1A {
			controls++
		}
	}
	return text.String(), controls <= 8+text.Len()/50 && !bytes.HasPrefix(head, []byte("%PDF-"))
}

var (
	surelyXML = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^<([?!][\w-]|[\pL_][^\s<>/]*\s+[^\s<>=]+\s*=)`) })
	// bareXML begins with tags that could be the IRIs of Turtle, and goes on as Turtle cannot.
	bareXML = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(<\pL[\w.-]*>\s*){2,}([\pL\d][^"<]*</\pL|<\pL[\w.:-]*\s+[^\s<>=]+\s*=)`)
	})
	comment   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?s)<!--.*?(-->|$)|<!DOCTYPE[^\[>]*\[.*?(\]\s*>|$)`) })
	tag       = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<(?:[\w.-]+:)?([\pL_][\w.-]*)[\s/>]`) })
	lomTag    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<([\w.-]+:)?lom[\s>]`) })
	directive = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(\s*#[^\r\n]*)*\s*(@prefix\s|@base\s|(?i:prefix\s+\S*:|base)\s*<)`)
	})
)

// detect returns the format of a text that begins with head. The hint, from its
// name or media type, stands unless the head is plainly something else.
func detect(head string, hint syntax.Format, mapping sheet.Mapping) (syntax.Format, foreign) {
	start := strings.TrimLeft(head, " \t\r\n")
	if format, why := ofRecords(start, hint); format != "" || why != "" {
		return format, why
	}
	if format := ofWebFormats(start, hint); format != "" {
		return format, ""
	}
	switch {
	case strings.HasPrefix(start, "<") && (surelyXML().MatchString(start) || bareXML().MatchString(start)):
		return ofMarkup(start, hint)
	case (hint == CSV || hint == TSV) && !directive().MatchString(start):
		if possibly, _ := mapping.HasHeader(head); possibly {
			return hint, ""
		}
	}
	if f := ofStatements(head, hint); f != "" {
		return f, ""
	}
	switch _, isTable := mapping.HasHeader(head); {
	case strings.HasPrefix(start, "<") && (strings.Contains(start, "</") || hint == syntax.RDFXML):
		return ofMarkup(start, hint)
	case isTable, hint == XLSX, hint == ODS:
		return CSV, ""
	case hint == "":
		return "", foreign("its format shows neither in its name nor in its content: give " + formatOption.String() + ", one of " + formatNames())
	}
	return hint, ""
}

func ofMarkup(head string, hint syntax.Format) (syntax.Format, foreign) {
	root := tag().FindStringSubmatch(head)
	if strings.Contains(head, "<!") {
		root = tag().FindStringSubmatch(comment().ReplaceAllString(head, ""))
	}
	switch {
	case root == nil && (hint == LOM || hint == syntax.HTML):
		return hint, ""
	case root == nil || root[1] == "RDF":
		return syntax.RDFXML, ""
	case slices.Contains([]string{"html", "head", "script"}, strings.ToLower(root[1])) || hint == syntax.HTML:
		return syntax.HTML, ""
	case root[1] == "manifest" && strings.Contains(head, "identifier") || lomTag().MatchString(head) || hint == LOM:
		return LOM, ""
	case strings.Contains(head, string(rdf.RDF)) && root[1] != "svg":
		return syntax.RDFXML, ""
	}
	return "", foreign("it is XML with the root <" + root[1] + ">, and in no format that is read: give " + formatOption.String() + " if it is in one after all")
}

// ofStatements returns that syntax of the Turtle family which reads furthest, or "".
func ofStatements(head string, hint syntax.Format) (best syntax.Format) {
	if end := strings.LastIndexAny(head, "\r\n"); end > 0 && len(head) >= headSize/4 {
		head = head[:end]
	}
	base, reach := "file:///", 0
	if hint == syntax.NTriples || hint == syntax.NQuads {
		base = "" // a relative IRI is a fault there, and no sign of Turtle
	}
	if slices.Contains([]syntax.Format{syntax.NTriples, syntax.NQuads, syntax.Turtle, syntax.TriG}, hint) {
		found, line := try(head, hint, base)
		reach = line
		if found || line == math.MaxInt {
			best = hint
		}
	} else if directive().MatchString(head) {
		return syntax.TriG
	}
	for _, f := range []syntax.Format{syntax.TriG, syntax.NQuads} {
		if reach == math.MaxInt {
			break
		}
		if found, line := try(head, f, base); found && line > reach {
			best, reach = f, line
		}
	}
	return best
}

// try reports whether a text has a statement in a format, and the line of its first fault.
func try(text string, f syntax.Format, base string) (found bool, line int) {
	err := syntax.Read(strings.NewReader(text), syntax.Options{Format: f, Base: base}, func(rdf.Triple, rdf.Term) error {
		found = true
		return nil
	})
	if place, _ := fault.PlaceOf(err); err != nil {
		return found, place.Line
	}
	return found, math.MaxInt
}

func isForeign(err error) bool {
	_, ok := errors.AsType[foreign](err)
	return ok || fault.KindOf(err) == fault.NotFound // a page without metadata
}

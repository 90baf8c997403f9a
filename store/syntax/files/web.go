package files

import (
	"errors"
	"io"
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/internal/citation"
	"github.com/melnode/melnode/store/syntax/internal/jsonld"
	"github.com/melnode/melnode/store/syntax/internal/listing"
)

// The formats of lists and of reference managers, which are read and never written.
const (
	JSON   syntax.Format = "json" // plain records or JSON-LD, in one document or many
	YAML   syntax.Format = "yaml"
	BibTeX syntax.Format = "bibtex"
	RIS    syntax.Format = "ris"
)

var (
	jsonStart    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\x1E?(\[\s*)?\{\s*"[^"\n]*"\s*:`) })
	contextFirst = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\[\s*)?\{\s*"@context"\s*:`) })
	jsonLDKey    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`"(@\w+|\w+:[^"\s]+)"\s*:`) })
	risStart     = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(^|[\r\n])[ \t]*TY[ \t\x{A0}]+-[ \t\x{A0}]*\w*[ \t]*[\r\n]`)
	})
	bibStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\s*%[^\r\n]*)*\s*@[a-zA-Z]+\s*[{(]`) })
	yamlList = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(\s*(#[^\r\n]*|%YAML[^\r\n]*|---))*\s*(\w+:\s+)?-\s+\w+:\s`)
	})
	yamlTitle = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?im)^[\s{"'-]*(title|titel|url)["']?:\s`) })
	pageStart = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?i)<(!doctype\s+html|(body|div|article|section|main)\s[^<>]*\b(itemscope|vocab|typeof|prefix)\b)`)
	})
)

// ofWebFormats returns the format of a text that is JSON, YAML, BibTeX, RIS or a piece of a page, or "".
func ofWebFormats(start string, hint syntax.Format) syntax.Format {
	isOpen := hint == "" || hint == syntax.TriG // as for a pipe
	switch {
	case strings.HasPrefix(start, "<"):
		if pageStart().MatchString(start) {
			return syntax.HTML
		}
	case jsonStart().MatchString(start):
		if contextFirst().MatchString(start) || hint == syntax.JSONLD && jsonLDKey().MatchString(start) {
			return syntax.JSONLD
		}
		return JSON
	case bibStart().MatchString(start):
		return BibTeX
	case strings.Contains(start, "TY") && risStart().MatchString(start) && (isOpen || hint == RIS || hint == BibTeX || strings.HasPrefix(start, "TY")):
		return RIS
	case isOpen && yamlList().MatchString(start):
		return YAML
	case (hint == YAML || hint == BibTeX) && !directive().MatchString(start): // their lines could pass for a sheet's header
		return hint
	}
	return ""
}

func isWebFormat(f syntax.Format) bool { return f == JSON || f == YAML || f == BibTeX || f == RIS }

// isStrayYAML reports whether a member of an archive is YAML that shows no record. Folders are full
// of settings and templates, whose faults should not fail an import.
func isStrayYAML(f file, head string) bool {
	return f.Format == YAML && f.isMember && !yamlTitle().MatchString(head)
}

const strayYAML foreign = "it is YAML that lists no records"

// webRecords reads a text in one of those formats. All but JSON are held, as text.
func (r *Reader) webRecords(in io.Reader, text *heldText, f file, emit func(rdf.Triple, rdf.Term) error) (err error) {
	switch out := r.output(f, emit); f.Format {
	case BibTeX:
		err = citation.ReadBibTeX(text.open, out)
	case RIS:
		err = citation.ReadRIS(text.open(), out)
	case YAML:
		if isMarkdown(f) {
			err = text.keepFrontMatter()
		}
		if err == nil {
			err = listing.ReadYAML(text.open, r.options.SkipBad, r.sheets, out)
		}
	default:
		linked := jsonld.Options{Name: f.Name, Base: f.Base, Warn: f.Warn, Contexts: f.Contexts, Space: f.Space, Bad: f.Bad}
		err = listing.ReadJSON(syntax.Decode(in), linked, listing.JSONOptions{Options: r.sheets, IncludeHidden: r.options.IncludeHidden}, out, emit)
	}
	if why, ok := errors.AsType[listing.Foreign](err); ok {
		return refuse(f.Name, foreign(why))
	}
	return err
}

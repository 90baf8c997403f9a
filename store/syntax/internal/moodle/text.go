package moodle

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

// null is how a backup spells the absence of a value.
const null = "$@NULL@$"

// markup returns the text at a path as it is written, which is HTML for names and summaries.
func markup(e *element, path string) string {
	for _, found := range xmlrecord.All(e, path) {
		if text := strings.TrimSpace(xmlrecord.Raw(found)); text != null {
			return text
		}
	}
	return ""
}

// value returns the code or number at a path.
func value(e *element, path string) string { return xmlrecord.Line(markup(e, path)) }

// instant returns the time at a path, which is in seconds since 1970, or 0 for none.
func instant(e *element, path string) rdf.Term {
	seconds, err := strconv.ParseUint(value(e, path), 10, 36)
	if err != nil || seconds == 0 {
		return rdf.Term{}
	}
	return rdf.Typed(time.Unix(int64(seconds), 0).UTC().Format(time.RFC3339), rdf.XSDDateTime)
}

// translation matches one language's text, as either of Moodle's filters for several languages has it.
var translation = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?s)\{mlang\s+(\w+)[^{}]*\}(.*?)\{mlang\}|<span\s+(?:class="multilang"\s+lang="(\w+)"|lang="(\w+)"\s+class="multilang")[^<>]*>(.*?)</span>`)
})

// mostLanguages bounds the languages of one text, each of which repeats what they share.
const mostLanguages = 20

// addText adds the text that some HTML shows, once for each language that it has.
func addText(rec *xmlrecord.Record, property rdf.Term, html string) {
	matches := translation().FindAllStringSubmatch(html, -1)
	between := translation().Split(html, -1)
	languageOf := func(m []string) string { return m[1] + m[3] + m[4] }
	languages := []string{""}
	if len(matches) > 0 {
		languages = nil
	}
	for _, m := range matches {
		if len(languages) < mostLanguages && !slices.Contains(languages, languageOf(m)) {
			languages = append(languages, languageOf(m))
		}
	}
	for _, language := range languages {
		var shown strings.Builder
		for i, shared := range between {
			shown.WriteString(shared)
			if i < len(matches) && languageOf(matches[i]) == language {
				shown.WriteString(matches[i][2] + matches[i][5])
			}
		}
		text := xmlrecord.FromHTML(shown.String())
		if property != xmlrecord.Description {
			text = xmlrecord.Line(text)
		}
		tag, _, _ := strings.Cut(language, "_")
		if tag == "other" {
			tag = ""
		}
		rec.Add(property, record.Text(text, record.Tag(tag)))
	}
}

func addTags(rec *xmlrecord.Record, e *element) {
	for _, tag := range xmlrecord.All(e, "tags/tag") {
		addText(rec, dc("subject"), cmp.Or(markup(tag, "rawname"), markup(tag, "name")))
	}
}

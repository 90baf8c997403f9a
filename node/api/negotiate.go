package api

import (
	"cmp"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/results"
)

// formatsOf returns those of either kind that a name or a media type stands for.
func formatsOf(text string, table func(string) (results.Format, error), graph func(string) (syntax.Format, error)) (f answerFormat) {
	if text != "" {
		f.table, _ = table(text) // none, for another text
		f.graph, _ = graph(text) // likewise
	}
	return f
}

func (f answerFormat) isAmong(named answerFormat) bool {
	return named.table != "" && named.table == f.table || named.graph != "" && named.graph == f.graph
}

// fit says how closely a media range names the format: not at all with zero, and
// most closely by its registered type.
func (f answerFormat) fit(mediaRange string, aliases answerFormat) int {
	kind, _, _ := strings.Cut(f.mediaType, "/")
	switch {
	case mediaRange == f.mediaType:
		return 4
	case f.isAmong(aliases):
		return 3
	case mediaRange == kind+"/*":
		return 2
	case mediaRange == "*/*":
		return 1
	}
	return 0
}

// negotiate returns the format that the caller likes best, unless it takes none.
// A format has the weight of the range that fits it most closely. Among equals, one
// that is named goes before one that is not, and then the earlier in formats.
func negotiate(r *http.Request, formats []answerFormat) (best answerFormat, ok bool) {
	const mostRanges = 100
	accept := cmp.Or(strings.TrimSpace(strings.Join(r.Header.Values("Accept"), ",")), "*/*")
	type liking struct {
		weight float64
		fit    int
	}
	likings := make([]liking, len(formats))
	for _, item := range strings.SplitN(accept, ",", mostRanges) {
		mediaRange, fields, _ := mime.ParseMediaType(item) // what is malformed fits nothing
		weight, _ := strconv.ParseFloat(cmp.Or(fields["q"], "1"), 64)
		aliases := formatsOf(mediaRange, results.FormatOfMediaType, syntax.FormatOfMediaType)
		for i, f := range formats {
			if fit := f.fit(mediaRange, aliases); fit > likings[i].fit {
				likings[i] = liking{weight, fit}
			}
		}
	}
	var most liking
	for i, l := range likings {
		if l.weight > 0 && cmp.Or(cmp.Compare(l.weight, most.weight), cmp.Compare(l.fit, most.fit)) > 0 {
			best, most, ok = formats[i], l, true
		}
	}
	return best, ok
}

// answerFormat returns the format of a name. With none it follows Accept where it can.
func (c *call) answerFormat(form language.Form, name string) (answerFormat, error) {
	formats := answerFormats(form)
	if name == "" {
		best, _ := negotiate(c.r, formats)
		return cmp.Or(best, formats[0]), nil
	}
	named := formatsOf(name, results.ParseFormat, syntax.ParseFormat)
	var names []string
	for _, f := range formats {
		if names = append(names, f.name); f.name == cmp.Or(string(named.table), string(named.graph), name) || f.name == name {
			return f, nil
		}
	}
	return answerFormat{}, fault.New(fault.Usage, "%.40q is no format for this query's answer: give one of %s", name, strings.Join(names, ", "))
}

// liked returns the format that a name stands for, or else the one that Accept prefers,
// from the first of the lists that has any.
func (c *call) liked(name string, lists ...[]answerFormat) (answerFormat, error) {
	named := formatsOf(name, results.ParseFormat, syntax.ParseFormat)
	for _, f := range lists[0] {
		if f.isAmong(named) || name == f.mediaType {
			return f, nil
		}
	}
	for _, formats := range lists {
		if f, ok := negotiate(c.r, formats); ok {
			return f, nil
		}
	}
	return answerFormat{}, c.refuse(http.StatusNotAcceptable, "the header Accept allows none of %s", strings.Join(mediaTypes(lists[0]), ", "))
}

package api

import (
	"cmp"
	"context"
	"io"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/results"
)

// answerFormat is a way to write an answer. With no syntax of either kind it is
// a language's own reply.
type answerFormat struct {
	name, mediaType string
	table           results.Format
	graph           syntax.Format // of a graph, or else of a QEL result set
}

// answerFormats lists the formats for a form of answer, the default first.
func answerFormats(form language.Form) (formats []answerFormat) {
	switch form {
	case language.Reply:
		formats = append(formats, answerFormat{name: "text", mediaType: textType})
	case language.Graph:
		formats = graphFormats(syntax.Turtle)
	case language.Labelled:
		return append(tableFormats(), graphFormats(syntax.Turtle)...)
	case language.Rows, language.Boolean:
	}
	return append(append(formats, tableFormats()...), answerFormat{name: "rdf", mediaType: syntax.RDFXML.MediaType(), graph: syntax.RDFXML})
}

func tableFormats() (formats []answerFormat) {
	for _, f := range results.Formats() {
		formats = append(formats, answerFormat{name: string(f), mediaType: f.MediaType(), table: f})
	}
	return formats
}

func graphFormats(first syntax.Format) (formats []answerFormat) {
	others := slices.DeleteFunc(syntax.Formats(), func(f syntax.Format) bool { return f == first })
	for _, f := range slices.Insert(others, 0, first) {
		formats = append(formats, answerFormat{name: string(f), mediaType: f.MediaType(), graph: f})
	}
	return formats
}

func mediaTypes(formats []answerFormat) (types []string) {
	for _, f := range formats {
		if !slices.Contains(types, f.mediaType) {
			types = append(types, f.mediaType)
		}
	}
	return types
}

func answerTypes() []string { return append(mediaTypes(answerFormats(language.Graph)), textType) }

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

// write runs a query. It ends the document only if judge accepts the gaps.
func (f answerFormat) write(ctx context.Context, w io.Writer, p *node.Prepared, judge func([]node.Gap) error) error {
	var gaps []node.Gap
	var err error
	row, finish := f.writer(w, p)
	if row == nil {
		gaps, err = p.Reply(ctx, w)
	} else {
		gaps, err = p.Run(ctx, row)
	}
	if err == nil {
		err = judge(gaps)
	}
	if err != nil || finish == nil {
		return err
	}
	return finish()
}

func (f answerFormat) writer(w io.Writer, p *node.Prepared) (row func([]rdf.Term) error, finish func() error) {
	switch {
	case f.graph != "" && p.Form() == language.Graph:
		out := syntax.NewWriter(w, f.graph, p.Prefixes()...)
		return func(t []rdf.Term) error { return out.Write(rdf.Triple{S: t[0], P: t[1], O: t[2]}, rdf.Term{}) }, out.Close
	case f.graph != "" && p.Form() == language.Labelled:
		out := syntax.NewWriter(w, f.graph)
		return labelWriter(out), out.Close
	case f.graph != "":
		out := syntax.NewWriter(w, f.graph)
		set := qel.NewResultWriter(p.Columns(), func(t rdf.Triple) error { return out.Write(t, rdf.Term{}) })
		return set.Write, func() error { return cmp.Or(set.Close(), out.Close()) }
	case f.table == "":
		return nil, nil
	case p.Form() == language.Boolean:
		yes := false
		row = func([]rdf.Term) error {
			yes = true
			return nil
		}
		return row, func() error { return results.WriteBoolean(w, f.table, yes) }
	}
	out := results.NewWriter(w, f.table, p.Columns())
	return out.Write, out.Close
}

package api

import (
	"cmp"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/results"
)

// resultSet is the format of a QEL result set, in RDF/XML.
const resultSet results.Format = "rdf"

func answerTypes() (types []string) {
	for _, f := range results.Formats() {
		types = append(types, f.MediaType())
	}
	return append(types, syntax.RDFXML.MediaType(), textType)
}

// accepted returns the format that the caller likes best, if it names any.
func accepted[F ~string](r *http.Request, formatOf func(mediaType string) (F, error)) (best F) {
	most := 0.0
	for item := range strings.SplitSeq(r.Header.Get("Accept"), ",") {
		mediaType, fields, _ := mime.ParseMediaType(item) // what is malformed has no format
		weight, _ := strconv.ParseFloat(cmp.Or(fields["q"], "1"), 64)
		if f, err := formatOf(mediaType); err == nil && weight > most {
			best, most = f, weight
		}
	}
	return best
}

func (c *call) answerFormat(name string) (format results.Format, mediaType string, err error) {
	name = cmp.Or(name, string(accepted(c.r, func(mediaType string) (results.Format, error) {
		if mediaType == syntax.RDFXML.MediaType() {
			return resultSet, nil
		}
		return results.FormatOfMediaType(mediaType)
	})), string(results.JSON))
	if name == string(resultSet) {
		return resultSet, syntax.RDFXML.MediaType(), nil
	}
	if format, err = results.ParseFormat(name); err != nil {
		return "", "", fault.New(fault.Usage, "%.40q is no format for an answer: give json, xml, csv, tsv or rdf", name)
	}
	return format, format.MediaType(), nil
}

func (c *call) prepare(q Query) (p *node.Prepared, err error) {
	switch post := c.r.Method == http.MethodPost; {
	case q.Lang != "" && q.Lang != "qel":
		return nil, fault.New(fault.Usage, "the language must be qel, not %.40q", q.Lang)
	case post == (q.Text != ""):
		return nil, fault.New(fault.Usage, "give the query as the parameter query of a GET, or as the body of a POST")
	case post:
		if q.Text, err = c.text(qel.MaxText); err != nil {
			return nil, err
		}
	}
	return c.reader.Prepare(c.ctx, node.Query{
		Text: q.Text, File: q.File, Scope: q.Scope, Contexts: q.Contexts, Origins: q.Origins, ByContext: q.ByContext,
		MinTrust: q.MinTrust, PreferTrusted: q.PreferTrusted, Functional: q.Functional, Fresh: q.Fresh, Journal: q.Journal,
		Budget: engine.Budget{Time: q.Timeout, Memory: q.Memory}, Note: c.note,
	})
}

// NoteHeader is repeated in an answer, with something in each that is worth knowing
// but is no gap, such as that a replica stood in for its primary.
const NoteHeader = "Melnode-Note"

func (c *call) note(text string) {
	const most, longest = 100, 1000
	if header := c.w.Header(); len(header.Values(NoteHeader)) < most {
		header.Add(NoteHeader, display.Line(text, longest))
	}
}

func (c *call) query(q Query) error {
	format, mediaType, err := c.answerFormat(q.Format)
	if err != nil {
		return err
	}
	p, err := c.prepare(q)
	if err != nil {
		return err
	}
	if q.Explain {
		plan, err := p.Explain(c.ctx)
		if err == nil {
			c.send(textType, int64(len(plan)), strings.NewReader(plan))
		}
		return err
	}
	var limit int64
	if !c.reader.IsOwner() {
		limit = publicAnswer
	}
	return c.collect(mediaType, limit, func(w io.Writer) error {
		write, finish := rowWriter(w, format, p.Columns())
		gaps, err := p.Run(c.ctx, write)
		if err == nil && !q.Partial {
			err = Lacking(gaps)
		}
		if err == nil {
			c.declare(gaps)
			err = finish()
		}
		return err
	})
}

// declare names the gaps in the header, of which a client takes only so much.
func (c *call) declare(gaps []node.Gap) {
	const most, longest = 500, 1000
	for i, g := range gaps[:min(len(gaps), most)] {
		if g.Reason = display.Line(g.Reason, longest); i == most-1 && len(gaps) > most {
			g.Reason += "; and " + strconv.Itoa(len(gaps)-most) + " more gaps"
		}
		text, _ := json.Marshal(g) // of text alone
		c.w.Header().Add(GapHeader, string(text))
	}
}

func rowWriter(w io.Writer, format results.Format, columns []string) (write func([]rdf.Term) error, finish func() error) {
	switch {
	case format == resultSet:
		out := syntax.NewWriter(w, syntax.RDFXML)
		set := qel.NewResultWriter(columns, func(t rdf.Triple) error { return out.Write(t, rdf.Term{}) })
		return set.Write, func() error { return cmp.Or(set.Close(), out.Close()) }
	case len(columns) == 0:
		yes := false
		write = func([]rdf.Term) error {
			yes = true
			return nil
		}
		return write, func() error { return results.WriteBoolean(w, format, yes) }
	}
	out := results.NewWriter(w, format, columns)
	return out.Write, out.Close
}

func (c *call) export(p Export) error {
	format, err := syntax.ParseFormat(string(cmp.Or(p.Format, accepted(c.r, syntax.FormatOfMediaType), syntax.NTriples)))
	if err != nil {
		return err
	}
	return c.collect(format.MediaType(), 0, func(w io.Writer) error { return c.reader.Export(c.ctx, w, format, p.Contexts...) })
}

func (c *call) disagreements(p Disagreements) ([]node.Disagreement, error) {
	return c.node.Disagreements(c.ctx, p.Contexts, p.Functional)
}

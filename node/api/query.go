package api

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store/fault"
)

func (c *call) query(q Query) (err error) {
	switch post := c.r.Method == http.MethodPost; {
	case post == (q.Text != ""):
		return fault.New(fault.Usage, "give the query as the parameter query of a GET, or as the body of a POST")
	case post:
		if q.Text, err = c.text(qel.MaxText); err != nil {
			return err
		}
	}
	if q.Format == bundleFormat && !q.Explain {
		return c.bundle(q)
	}
	p, err := c.prepare(q)
	if err != nil {
		return err
	}
	if q.Explain {
		return c.explain(p)
	}
	format, err := c.answerFormat(p.Form(), q.Format)
	if err != nil {
		return err
	}
	return c.collect(format.mediaType, c.answerLimit(), func(w io.Writer) error { return format.write(c.ctx, w, p, c.judge(q)) })
}

func (c *call) prepare(q Query) (*node.Prepared, error) {
	return c.reader.Prepare(c.ctx, c.question(q))
}

func (c *call) question(q Query) node.Query {
	return node.Query{
		Text: q.Text, File: q.File, Scope: q.Scope, Contexts: q.Contexts, Options: q.Options, ByContext: q.ByContext,
		MinTrust: q.MinTrust, PreferTrusted: q.PreferTrusted, Functional: q.Functional, Fresh: q.Fresh, Journal: q.Journal,
		Budget: engine.Budget{Time: q.Timeout, Memory: q.Memory}, Note: c.note,
	}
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

func (c *call) explain(p *node.Prepared) error {
	plan, err := p.Explain(c.ctx)
	if err == nil {
		c.send(textType, int64(len(plan)), strings.NewReader(plan))
	}
	return err
}

// judge returns what makes gaps an error, unless the caller has accepted them.
func (c *call) judge(q Query) func([]node.Gap) error {
	if !q.Partial {
		return Lacking
	}
	return func(gaps []node.Gap) error {
		c.declare(gaps)
		return nil
	}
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

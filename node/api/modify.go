package api

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func serveModify(c *call, p Modify) error {
	m := node.Modification{
		Language: p.Lang, Context: p.Context, File: p.File, Base: p.Base,
		SeparateDefault: p.SeparateDefault, DryRun: p.DryRun, Timeout: p.Timeout, ChangeOptions: changeOptions(p.Sending),
	}
	if err := readChange(c, &m); err != nil {
		return err
	}
	result, err := applyChange(c, m)
	format, isRDF := responseFormat(c)
	switch {
	case isRDF && err == nil:
		return sendResponses(c, format, result)
	case isRDF && fault.KindOf(err) == fault.Invalid: // a text that cannot be parsed gets a response too
		c.out.Status = messageStatus[mel.Invalid]
		return sendResponses(c, format, Modified{Response: mel.Response{Status: mel.Invalid, Reason: err.Error()}})
	case err != nil:
		return err
	}
	return c.out.JSON(result)
}

// readChange gives a modification the body as its text, or else as a stream.
func readChange(c *call, m *node.Modification) (err error) {
	most := c.reader.MaxChangeText()
	if !c.reader.IsOwner() || c.in.ContentLength >= 0 && c.in.ContentLength <= most {
		m.Text, err = changeText(c)
		return err
	}
	var text strings.Builder
	if _, err := io.Copy(&text, io.LimitReader(c.in.Body, min(most, math.MaxInt64-1)+1)); err != nil {
		return fault.New(fault.Invalid, "read the request's body: %w", err)
	}
	m.Text = text.String()
	switch {
	case int64(len(m.Text)) <= most:
	case c.reader.CanStream(c.ctx, *m):
		m.Rest = c.in.Body
	default:
		return adviseOnLength(exchange.TooLarge(most))
	}
	return nil
}

// changeText reads a body of as many bytes as a change may have.
func changeText(c *call) (string, error) {
	most := c.reader.MaxChangeText()
	text, err := c.text(most)
	if isForMemory := c.reader.IsOwner() || most < node.MaxTokenUpload; isForMemory && fault.KindOf(err) == fault.Limit {
		err = adviseOnLength(err)
	}
	return text, err
}

func adviseOnLength(err error) error {
	return fmt.Errorf("%w: split the change, send its statements with %s, or raise %s", err, fault.Operation("import"), fault.Option("memory-limit"))
}

func applyChange(c *call, m node.Modification) (Modified, error) {
	m.CountsOnly = true
	r, err := c.reader.Modify(c.ctx, m)
	if err != nil {
		return Modified{}, err
	}
	return answerChange(c, r, m.DryRun), nil
}

// answerChange gives the response the status that goes with an outcome, and returns its body.
func answerChange(c *call, r replication.Result, isDryRun bool) Modified {
	c.out.Status = messageStatus[r.Status]
	result := Modified{Response: r.Response, Contexts: filledBy(r.Changes), Warnings: r.Warnings}
	if isDryRun {
		result.Effect = effectOfAll(r.Changes)
		result.Warnings = append(result.Warnings, warnIfAbridged(r.Changes)...)
	}
	return result
}

func filledBy(changes []replication.Change) (list []Filled) {
	for _, change := range changes {
		list = append(list, Filled{Context: change.Context, Response: change.Response})
	}
	return list
}

// effectOfAll returns the lines of changes, as N-Quads if there are several.
func effectOfAll(changes []replication.Change) *Effect {
	all := effectOf(store.Effect{})
	for _, change := range changes {
		one := effectOf(change.Effect)
		if len(changes) > 1 {
			addGraph(one.Removed, change.Context)
			addGraph(one.Added, change.Context)
		}
		all.Removed = append(all.Removed, one.Removed...)
		all.Added = append(all.Added, one.Added...)
	}
	return &all
}

// warnIfAbridged returns a warning if the effects of a dry run list only some of their statements.
func warnIfAbridged(changes []replication.Change) []string {
	listed, all := 0, 0
	for _, change := range changes {
		listed += change.Effect.Removed.Len() + change.Effect.Added.Len()
		all += change.Response.Removed + change.Response.Added
	}
	if listed == all {
		return nil
	}
	return []string{fmt.Sprintf("the dry run lists %d of the %d statements that would be removed or added", listed, all)}
}

func addGraph(lines []string, graph store.Context) {
	for i, line := range lines {
		lines[i] = strings.TrimSuffix(line, ".") + graph.IRI().String() + " ."
	}
}

func serveRequests(c *call, p Requests) error {
	requests, err := selectRequests(c, p)
	if err != nil {
		return err
	}
	format, isRDF := responseFormat(c)
	if !isRDF {
		return c.out.JSON(requests)
	}
	return sendResponses(c, format, ResponsesTo(requests)...)
}

// ResponsesTo returns the responses that change requests have had so far.
func ResponsesTo(requests []replication.Request) []Modified {
	responses := make([]Modified, len(requests))
	for i, r := range requests {
		responses[i].Response = r.Response
	}
	return responses
}

package api

import (
	"cmp"
	"errors"
	"io"
	"math"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

const (
	sparqlPath  = "/sparql"
	queryType   = "application/sparql-query"
	updateType  = "application/sparql-update"
	encodedType = "application/x-www-form-urlencoded"
)

// operation is the parameters of the SPARQL Protocol, and the node's own.
type operation struct {
	Query
	Update     string   `param:"update" doc:"a SPARQL update, in a POST"`
	Using      []string `param:"using-graph-uri" doc:"the IRI of a graph in an update's default graph"`
	UsingNamed []string `param:"using-named-graph-uri" doc:"the IRI of a named graph of an update"`
	DryRun     bool     `param:"dry-run" doc:"true returns an update's effect and changes nothing"`
	login
}

// login is for the clients that send their password only when they are asked for it.
type login struct {
	Login bool `param:"login" doc:"true answers 401 to a caller without the token, in place of what is published"`
}

func (c *call) sparql(values url.Values) error {
	post := c.r.Method == http.MethodPost
	if post {
		if err := c.readOperation(values); err != nil {
			return err
		}
	}
	p, err := decodeOperation(values)
	if err == nil && p.Base == "" {
		p.Base, err = c.url(sparqlPath)
	}
	switch isQuery, isUpdate := values.Has("query"), values.Has("update"); {
	case err != nil:
		return err
	case isQuery && isUpdate || post && !isQuery && !isUpdate:
		return fault.New(fault.Usage, "give either the parameter query or the parameter update")
	case isUpdate && !post:
		return fault.New(fault.Usage, "an update needs a POST")
	case c.reader.IsPublic() && (isUpdate || p.Login):
		return c.unauthorized(needsToken)
	case isUpdate:
		return c.update(p)
	case isQuery:
		if err = c.selection(p.Query); fault.KindOf(err) == fault.Denied && c.reader.IsPublic() {
			return c.unauthorized(err.Error())
		}
		return err
	}
	return c.describeService(p)
}

// readOperation adds the body of a POST to the parameters.
func (c *call) readOperation(values url.Values) error {
	mediaType, fields, _ := mime.ParseMediaType(c.r.Header.Get("Content-Type")) // what is malformed is refused
	limit := int64(math.MaxInt64)
	switch charset := strings.ToLower(fields["charset"]); {
	case !slices.Contains([]string{queryType, updateType, encodedType}, mediaType):
		return c.refuse(http.StatusUnsupportedMediaType, "the Content-Type must be %s, %s or %s", queryType, updateType, encodedType)
	case mediaType != encodedType && !slices.Contains([]string{"", "utf-8", "utf8", "us-ascii"}, charset):
		return c.refuse(http.StatusUnsupportedMediaType, "the text must be in UTF-8, not %.40q", charset)
	case mediaType == queryType:
		limit = qel.MaxText
	case !c.reader.IsPublic():
	case mediaType == updateType:
		return c.unauthorized(needsToken)
	default:
		limit = 4 * qel.MaxText // escapes take three bytes for one
	}
	text, err := c.text(limit)
	switch {
	case mediaType == encodedType && fault.KindOf(err) == fault.Limit && c.reader.IsPublic(): // only an update can be so long
		return c.unauthorized(needsToken)
	case err != nil:
		return err
	case mediaType == encodedType:
		return addForm(values, text)
	}
	values.Add(strings.TrimPrefix(mediaType, "application/sparql-"), text)
	return nil
}

// decodeOperation allows for what clients send to other servers: several formats,
// and a timeout in seconds.
func decodeOperation(values url.Values) (operation, error) {
	if values.Has("format") {
		values.Set("format", values.Get("format"))
	}
	if _, err := strconv.ParseFloat(values.Get("timeout"), 64); err == nil {
		values["timeout"][0] += "s"
	}
	return params.Pick[operation](values)
}

func (c *call) selection(q Query) error {
	q.Language = cmp.Or(q.Language, language.SPARQL)
	p, err := c.prepare(q)
	if err != nil {
		return err
	}
	if q.Explain {
		return c.explain(p)
	}
	lists := [][]answerFormat{tableFormats()}
	if p.Form() == language.Graph {
		lists = [][]answerFormat{graphFormats(syntax.Turtle), tableFormats()}
	}
	format, err := c.liked(q.Format, lists...)
	if err != nil {
		return err
	}
	mayHaveGaps := cmp.Or(q.Scope, node.Local) != node.Local || q.Fresh
	return c.stream(format.mediaType, !mayHaveGaps, func(w io.Writer) error { return format.write(c.ctx, w, p, c.judge(q)) })
}

var errPast = fault.New(fault.Usage, "only the present can be changed: leave out the parameter at")

func (c *call) update(p operation) error {
	if p.At != "" {
		return errPast
	}
	// Clients send a query's default graph with their updates too. Were it ignored, a
	// DELETE that is meant for one graph would reach them all.
	if len(p.Contexts) == 0 {
		p.Contexts = p.From
	}
	if len(p.Contexts) > 1 {
		return fault.New(fault.Usage, "an update takes one context or default-graph-uri, which is written where it names no graph")
	}
	using, err := language.Graphs(p.Using)
	named, err2 := language.Graphs(p.UsingNamed)
	if err := errors.Join(err, err2); err != nil {
		return err
	}
	result, err := c.apply(node.Modification{
		Text: p.Update, Language: "sparql", Context: strings.Join(p.Contexts, ""), File: p.File, Base: p.Base,
		SeparateDefault: p.SeparateDefault, Using: using, UsingNamed: named, DryRun: p.DryRun, Timeout: p.Timeout,
	})
	if err != nil {
		return err
	}
	return c.sendJSON(result)
}

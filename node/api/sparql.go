package api

import (
	"cmp"
	"errors"
	"io"
	"math"
	"mime"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/results"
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

// standard is a route of a W3C protocol. It has no [Prefix], and ignores the
// parameters that are unknown or empty, which clients add freely.
func standard[P any](pattern string, a access, summary string, serve func(*call, url.Values) error, produces ...string) route {
	method, path, _ := strings.Cut(pattern, " ")
	r := route{method: method, path: path, summary: summary, access: a, params: reflect.TypeFor[P](), produces: produces}
	r.serve = func(c *call) error {
		if coding := c.r.Header.Get("Content-Encoding"); coding != "" && coding != "identity" {
			return c.refuse(http.StatusUnsupportedMediaType, "a body cannot have the encoding %.40q: send it unpacked", coding)
		}
		values := url.Values{}
		if err := addForm(values, c.r.URL.RawQuery); err != nil {
			return err
		}
		return serve(c, values)
	}
	return r
}

func addForm(values url.Values, form string) error {
	more, err := url.ParseQuery(strings.ReplaceAll(form, ";", "%3B"))
	if err != nil {
		return fault.New(fault.Usage, "read the parameters: %w", err)
	}
	for name, texts := range more {
		values[name] = append(values[name], texts...)
	}
	return nil
}

// refuse returns an error of usage that HTTP has a status of its own for.
func (c *call) refuse(status int, format string, args ...any) error {
	c.status = status
	return fault.New(fault.Usage, format, args...)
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

func (c *call) isEncrypted() bool {
	return c.r.TLS != nil || c.r.Header.Get("X-Forwarded-Proto") == "https"
}

// url returns a path of the node as the caller has addressed it.
func (c *call) url(path string) (string, error) {
	scheme := "http://"
	if c.isEncrypted() {
		scheme = "https://"
	}
	iri := scheme + cmp.Or(c.r.Host, "localhost") + path
	if err := rdf.IRI(iri).Check(); err != nil {
		return "", fault.New(fault.Usage, "the request's URL: %w", err)
	}
	return iri, nil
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

package api

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/textproto"
	"net/url"
	"slices"

	"github.com/google/uuid"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

const storePath = "/store"

// graphRequest is the parameters of the Graph Store Protocol.
type graphRequest struct {
	Graph   string `param:"graph" doc:"the graph's IRI, or NAME or ORIGIN/NAME"`
	Default string `param:"default" doc:"needs no value: the graph is the context default"`
	Format  string `param:"format" doc:"a format of export, in place of Accept"`
	At      string `param:"at" doc:"a sequence number, a date-time or a version at which to read the graph"`
	DryRun  bool   `param:"dry-run" doc:"true is refused in a write, which would otherwise be made"`
	login
}

func graphStoreRoutes() (routes []route) {
	statements := mediaTypes(graphFormats(syntax.Turtle))
	bodies := append(slices.Clip(statements), formType)
	for _, path := range []string{storePath, storePath + anyPath} {
		routes = append(routes,
			standard[graphRequest]("GET "+path, public, "Writes a graph", (*call).getGraph, statements...),
			standard[graphRequest]("PUT "+path, writer, "Replaces a graph, by the smallest change", (*call).changeGraph, jsonType).taking(bodies...),
			standard[graphRequest]("POST "+path, writer, "Adds to a graph, or makes a new one", (*call).changeGraph, jsonType).taking(bodies...),
			standard[graphRequest]("DELETE "+path, writer, "Empties a graph", (*call).changeGraph, jsonType),
		)
	}
	return routes
}

// graph returns the context that a request names, or the zero one if it names none.
func (c *call) graph(values url.Values) (target store.Context, p graphRequest, err error) {
	if p, err = params.Pick[graphRequest](values); err != nil {
		return target, p, err
	}
	if p.Login && c.reader.IsPublic() {
		return target, p, c.unauthorized(needsToken)
	}
	isDefault, isNamed, isDirect := values.Has("default"), values.Has("graph"), c.r.URL.Path != storePath
	switch {
	case isDefault && isNamed || isDirect && (isDefault || isNamed):
		return target, p, fault.New(fault.Usage, "name the graph in one way: by ?default, by ?graph= or by the path")
	case isDefault:
		return c.reader.Home(), p, nil
	case isDirect:
		if p.Graph, err = c.url(c.r.URL.EscapedPath()); err != nil {
			return target, p, err
		}
	case !isNamed:
		return target, p, nil
	}
	target, err = c.reader.Context(c.ctx, p.Graph)
	return target, p, err
}

// holders lists the contexts that give a graph any statement, or in the past may have.
func (c *call) holders(graph store.Context, past bool) (contexts []store.Context, err error) {
	status, err := c.reader.Status()
	for _, s := range status.Contexts {
		if (s.Triples > 0 || past) && s.Context.IRI() == graph.IRI() {
			contexts = append(contexts, s.Context)
		}
	}
	return contexts, err
}

func noGraph(target store.Context) error {
	return fault.New(fault.NotFound, "this node shows no statement in the graph %.200s", target.IRI())
}

func (c *call) getGraph(values url.Values) error {
	target, p, err := c.graph(values)
	if err != nil {
		return err
	}
	at, err := replication.ParseWhen(cmp.Or(p.At, "now"))
	if err != nil {
		return err
	}
	formats, names := graphFormats(syntax.TriG), []string(nil)
	if target != (store.Context{}) {
		holders, err := c.holders(target, !at.IsZero())
		if err != nil {
			return err
		}
		for _, h := range holders {
			names = append(names, h.String())
		}
		if formats = graphFormats(syntax.Turtle); len(names) == 0 && target != c.reader.Home() {
			return noGraph(target)
		}
	}
	format, err := c.liked(p.Format, formats)
	if err != nil {
		return err
	}
	return c.stream(format.mediaType, true, func(w io.Writer) error {
		if target != (store.Context{}) && len(names) == 0 { // the default graph is always there
			return syntax.NewWriter(w, format.graph).Close()
		}
		return c.reader.Export(c.ctx, w, node.Export{Format: format.graph, Contexts: names, At: at, Note: c.note})
	})
}

func (c *call) changeGraph(values url.Values) error {
	target, p, err := c.graph(values)
	if p.At != "" {
		return errPast
	}
	if p.DryRun {
		return fault.New(fault.Usage, "%s has no dry run: %s/import and %s have one", storePath, Prefix, sparqlPath)
	}
	if err == nil && target == (store.Context{}) {
		target, err = c.newGraph()
	}
	if err = cmp.Or(err, c.reader.MayWrite(target)); err != nil {
		return err
	}
	if target.Origin != c.node.Journals().Origin() {
		return mel.ReadOnly(target)
	}
	messages, err := c.readGraph(target)
	if err != nil {
		return err
	}
	var existed bool
	changes, err := c.node.Journals().Write(c.ctx, func(t *replication.Transaction) error {
		holds, err := store.Matches(t.Source(target), store.Quad{})
		existed = holds || target == c.reader.Home()
		if err == nil && !existed && c.reader.SeesAll() {
			err = mel.NotReplicas(t.Contexts(), target)
		}
		switch match, noneMatch := c.r.Header.Get("If-Match"), c.r.Header.Get("If-None-Match"); {
		case err != nil:
			return err
		case match != "" && (match != "*" || !existed) || noneMatch == "*" && existed:
			return errPrecondition
		case c.r.Method == http.MethodPost:
			return t.Apply(target, messages[0].Message)
		case c.r.Method == http.MethodDelete && !existed:
			return c.absence(t.Contexts(), target)
		}
		return t.Replace(messages)
	})
	if err != nil {
		if errors.Is(err, errPrecondition) {
			c.status = http.StatusPreconditionFailed
		}
		return err
	}
	if !existed {
		c.status = http.StatusCreated
	}
	if c.r.URL.Path == storePath && !values.Has("graph") && !values.Has("default") {
		c.w.Header().Set("Location", target.Name)
	}
	return c.sendJSON(Filled{target, changes[0].Response})
}

var errPrecondition = fault.New(fault.Conflict, "If-Match or If-None-Match does not hold; a graph has no entity tag but *")

// newGraph names the graph for a POST that names none.
func (c *call) newGraph() (store.Context, error) {
	if c.r.Method != http.MethodPost {
		return store.Context{}, fault.New(fault.Usage, "name the graph: add ?default or ?graph=IRI")
	}
	name, err := c.url(storePath + "/" + uuid.NewString())
	return store.Context{Origin: c.node.Journals().Origin(), Name: name}, err
}

// absence says why there is nothing to delete.
func (c *call) absence(held []store.Context, target store.Context) error {
	if i := slices.IndexFunc(held, func(h store.Context) bool { return h != target && h.IRI() == target.IRI() }); i >= 0 && c.reader.SeesAll() {
		return mel.ReadOnly(held[i])
	}
	return noGraph(target)
}

// readGraph returns the one message that inserts the body.
func (c *call) readGraph(target store.Context) ([]mel.Addressed, error) {
	files := mel.NewImport(target)
	if c.r.Method == http.MethodDelete {
		return files.Messages(), nil
	}
	err := c.eachFile(func(header textproto.MIMEHeader, body io.Reader) error {
		if header.Get("Content-Type") == "" {
			header.Set("Content-Type", syntax.RDFXML.MediaType()) // as the protocol says
		}
		o := describedBy(header)
		format, err := syntax.FormatOfMediaType(header.Get("Content-Type"))
		if err != nil && o.Name != "" {
			format, err = syntax.FormatOfFile(o.Name)
		}
		if o.Format = format; err != nil {
			return c.refuse(http.StatusUnsupportedMediaType, "%w", err)
		}
		o.Base, o.Contexts = cmp.Or(o.Base, target.IRI().Value()), c.jsonldContexts(false).load
		return files.Read(body, o)
	})
	if err != nil {
		return nil, err
	}
	messages := files.Messages()
	if len(messages) > 1 || messages[0].Context != target {
		return nil, fault.New(fault.Invalid, "the body has statements of another graph than %.200s: send a dataset to %s/import", target.IRI(), Prefix)
	}
	return messages, nil
}

// Package annotation serves contexts as containers of the W3C's Web Annotation Protocol.
//
// An annotation is statements in its context, and beside them the JSON that was
// posted. That JSON is served for as long as it says what the statements say.
// Each write is one MEL message, which requires the state that it replaces: so a
// change request that was queued for days cannot undo an edit that it never saw.
//
// node/api mounts the package, and decides who the caller is.
package annotation

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

const (
	// Path begins the path of every container.
	Path = "/annotations/"
	// MediaType is that of annotations, pages and containers.
	MediaType = `application/ld+json; profile="` + syntax.AnnotationContext + `"`
	// MaxSize is the most bytes that a posted annotation may have.
	MaxSize = 1 << 20
)

// Params are the parameters in a request's URL.
type Params struct {
	Target  string        `param:"target" doc:"lists the annotations of this resource alone"`
	Page    string        `param:"page" doc:"the number of a page, from 0"`
	IRIs    string        `param:"iris" doc:"1 lists IRIs and 0 whole annotations, in place of Prefer"`
	Request string        `param:"request" doc:"the outcome of the change request with this id, or of all"`
	Timeout time.Duration `param:"timeout" doc:"how long a change request waits for its primary; 10s by default"`
}

// Request is an HTTP request, and who sent it.
type Request struct {
	Params
	Reader node.Reader
	Method string
	Site   string // the scheme and host by which the caller knows the node
	Path   string // escaped
	Header http.Header
	Body   string
	Format syntax.Format // of the reply
}

// Reply is the answer. With an error, a Status other than zero is the error's.
type Reply struct {
	Status   int
	Header   http.Header
	Body     []byte
	Warnings []string // what makes no statement
}

// exchange is a request on its way to a reply.
type exchange struct {
	Request
	ctx   context.Context
	node  *node.Node
	in    store.Context // zero for a search of all
	home  string        // the container's URL, as the caller spelled it
	key   string        // of an annotation; "" for the container
	reply Reply
}

// Serve answers a request for a path beneath [Path].
func Serve(ctx context.Context, n *node.Node, r Request) (Reply, error) {
	x := &exchange{Request: r, ctx: ctx, node: n, reply: Reply{Header: http.Header{}}}
	err := x.serve()
	return x.reply, err
}

func (x *exchange) serve() error {
	if rest := strings.TrimPrefix(x.Path, Path); rest != "" && !strings.Contains(rest, "/") {
		x.reply.Status = http.StatusPermanentRedirect
		x.reply.Header.Set("Location", x.Site+x.Path+"/"+x.query())
		return nil
	}
	if err := x.locate(); err != nil {
		return err
	}
	allowed := x.introduce()
	switch writes := x.Method != http.MethodGet && x.Method != http.MethodHead; {
	case x.Method == http.MethodOptions:
		x.reply.Status = http.StatusOK
		return nil
	case !strings.Contains(allowed, x.Method):
		return x.refuse(http.StatusMethodNotAllowed, fault.Usage, "%.200s takes %s", x.Path, allowed)
	case (writes || x.Params.Request != "") && x.Reader.IsPublic():
		return x.refuse(http.StatusUnauthorized, fault.Denied, "this needs a token")
	case writes && x.Reader.MayWrite(x.in) != nil:
		return x.Reader.MayWrite(x.in)
	case x.Method == http.MethodPost:
		return x.create()
	case writes:
		return x.change()
	case x.key != "":
		return x.get()
	case x.Params.Request != "":
		return x.outcomes()
	}
	return x.list()
}

const ldp = "http://www.w3.org/ns/ldp#"

// introduce sets the headers that follow from the URL alone, and returns the methods.
func (x *exchange) introduce() string {
	h, allowed := x.reply.Header, "GET, HEAD, OPTIONS"
	h.Set("Vary", "Accept")
	h.Set("Link", "<"+ldp+`Resource>; rel="type"`)
	switch {
	case x.key != "":
		allowed += ", PUT, DELETE"
		h.Set("Link", h.Get("Link")+", <"+oaAnnotation.Value()+`>; rel="type"`)
	case x.Page != "" || x.Params.Request != "":
	case x.in == store.Context{}:
		h.Set("Vary", "Accept, Prefer")
	default:
		allowed += ", POST"
		h.Set("Vary", "Accept, Prefer")
		h.Set("Accept-Post", MediaType)
		h.Set("Link", h.Get("Link")+", <"+ldp+`BasicContainer>; rel="type", <http://www.w3.org/TR/annotation-protocol/>; rel="`+ldp+`constrainedBy"`)
	}
	h.Set("Allow", allowed)
	return allowed
}

func (x *exchange) refuse(status int, kind fault.Kind, format string, args ...any) error {
	x.reply.Status = status
	return fault.New(kind, format, args...)
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:16])
}

// matches reports whether a header lists the entity tag of a version, in any format.
func (x *exchange) matches(header, version string) bool {
	for tag := range strings.SplitSeq(strings.Join(x.Header.Values(header), ","), ",") {
		if tag = strings.TrimSpace(tag); header == "If-None-Match" {
			tag = strings.TrimPrefix(tag, "W/")
		}
		if tag == "*" || tag == x.tag(version) || header == "If-Match" && (tag == `"`+version+`"` || strings.HasPrefix(tag, `"`+version+"-")) {
			return true
		}
	}
	return false
}

func (x *exchange) tag(version string) string {
	if x.Format != syntax.JSONLD {
		version += "-" + string(x.Format)
	}
	return `"` + version + `"`
}

var errChanged = fault.New(fault.Conflict, "the annotation has changed since it was read: get it again, and make the edit on that")

// show replies with JSON-LD, or with its statements in the format that was asked for.
func (x *exchange) show(status int, body []byte, version string) error {
	x.reply.Status = status
	x.reply.Header.Set("ETag", x.tag(version))
	if reads := x.Method == http.MethodGet || x.Method == http.MethodHead; reads && x.matches("If-None-Match", version) {
		x.reply.Status = http.StatusNotModified
		return nil
	}
	if x.Format == syntax.JSONLD {
		x.reply.Header.Set("Content-Type", MediaType)
		x.reply.Body = body
		return nil
	}
	var text bytes.Buffer
	out := syntax.NewWriter(&text, x.Format)
	err := readJSONLD(body, func(string) {}, func(t rdf.Triple, _ rdf.Term) error { return out.Write(t, rdf.Term{}) })
	if err = cmp.Or(err, out.Close()); err != nil {
		x.reply.Status = 0
		return err
	}
	x.reply.Header.Set("Content-Type", x.Format.MediaType())
	x.reply.Body = text.Bytes()
	return nil
}

func (x *exchange) get() error {
	a, err := x.current()
	if err != nil {
		return err
	}
	return x.show(http.StatusOK, x.served(a, x.home+escape(x.key)).marshal(), a.version())
}

// read calls fn with the container's context, or for a search of all with all.
func (x *exchange) read(fn func([]node.Copy) error) error {
	if x.in == (store.Context{}) {
		return x.Reader.Read(nil, fn)
	}
	return x.Reader.Read([]store.Context{x.in}, func(copies []node.Copy) error {
		if len(copies) == 0 {
			return fault.New(fault.NotFound, "this node shows no context %s: a POST makes one of its own, and another's needs a replica", x.in)
		}
		return fn(copies)
	})
}

// current returns the annotation that the request names.
func (x *exchange) current() (a *annotation, err error) {
	err = x.read(func(copies []node.Copy) error {
		g, iri := graphOf(copies[0]), iriOf(x.in, x.key)
		if !g.isAnnotation(g.ID(iri)) {
			return cmp.Or(g.Err, fault.New(fault.NotFound, "there is no annotation %.200q in %s; a container's URL ends with /", x.key, x.in))
		}
		if a = g.annotation(iri); x.Method == http.MethodPut || x.Method == http.MethodDelete {
			g.findOwn(a)
		}
		return g.Err
	})
	return a, err
}

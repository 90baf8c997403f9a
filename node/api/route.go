package api

import (
	"net/http"
	"net/url"
	"reflect"
	"strings"

	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store/fault"
)

// access says who may call a route.
type access int

const (
	owner    access = iota // the admin, by token, by session or by a user's role
	reviewer               // also a user who reviews some context
	observer               // also a token that reads everything, and a user with a role in all contexts
	writer                 // also a token that writes one context, and a user with any role, who may at least propose
	holder                 // any token, and any user
	public                 // without a token, it shows what is published to all, if the node admits visitors
	visitor                // as public, but it answers where none are admitted too, and shows nothing
	free                   // it reads no statement, and costs next to nothing
)

// anyPath ends the path of a route that takes all those beneath it.
const anyPath = "/{path}"

// route is one line of the table: what the server needs to serve it, and what its
// description needs.
type route struct {
	method, path, summary string
	access                access
	params, result        reflect.Type // result is nil where the body is no JSON
	consumes, produces    []string
	status                int // of success, unless that is 200
	serve                 func(*call) error
}

// document is a route under [Prefix] that writes its own answer.
func document[P any](pattern string, a access, summary string, serve func(*call, P) error, produces ...string) route {
	r := verbatim[P](pattern, a, summary, func(c *call) error {
		p, err := params.Decode[P](c.in.URL.RawQuery)
		if err != nil {
			return err
		}
		return serve(c, p)
	}, produces...)
	return r.at(Prefix + r.path)
}

// endpoint is a route whose answer is JSON.
func endpoint[P, R any](pattern string, a access, summary string, serve func(*call, P) (R, error)) route {
	r := document(pattern, a, summary, func(c *call, p P) error {
		result, err := serve(c, p)
		if err != nil {
			return err
		}
		return c.out.JSON(result)
	}, jsonType)
	r.result = reflect.TypeFor[R]()
	return r
}

// responding is a route that answers with MEL's responses: as R in JSON, or as RDF.
func responding[R, P any](pattern string, a access, summary string, serve func(*call, P) error) route {
	r := document(pattern, a, summary, serve, mediaTypes(responseFormats())...)
	r.result = reflect.TypeFor[R]()
	return r
}

func (r route) taking(mediaTypes ...string) route {
	r.consumes = mediaTypes
	return r
}

func (r route) answering(status int) route {
	r.status = status
	return r
}

func (r route) at(path string) route {
	r.path = path
	return r
}

// verbatim is a route without [Prefix] whose handler reads the request by itself. P only describes it.
func verbatim[P any](pattern string, a access, summary string, serve func(*call) error, produces ...string) route {
	method, path, _ := strings.Cut(pattern, " ")
	return route{method: method, path: path, summary: summary, access: a, params: reflect.TypeFor[P](), produces: produces, serve: serve}
}

// standard is a route of a W3C protocol. It has no [Prefix], and ignores the
// parameters that are unknown or empty, which clients add freely.
func standard[P any](pattern string, a access, summary string, serve func(*call, url.Values) error, produces ...string) route {
	return verbatim[P](pattern, a, summary, func(c *call) error {
		for _, coding := range c.in.List("Content-Encoding") {
			if !strings.EqualFold(coding, "identity") {
				return exchange.Refuse(http.StatusUnsupportedMediaType, "a body cannot have the encoding %.40q: send it unpacked", coding)
			}
		}
		values := url.Values{}
		if err := addForm(values, c.in.URL.RawQuery); err != nil {
			return err
		}
		return serve(c, values)
	}, produces...)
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

func (r route) hasPath(path string) bool {
	stem, isStem := strings.CutSuffix(r.path, anyPath)
	return r.path == path || isStem && strings.HasPrefix(path, stem+"/")
}

// hasMethod lets HEAD stand for GET, except where that would do much work for nothing.
func (r route) hasMethod(method string) bool {
	takesHead := r.method == http.MethodGet && (r.access == free || !strings.HasPrefix(r.path, Prefix))
	return r.method == method || method == http.MethodHead && takesHead
}

// router finds the route of a request.
type router struct {
	routes []route
	pages  *route // for the paths that no route has; nil without a console
}

// find sets the header Allow where only the method is wrong.
func (t router) find(in *exchange.Request, header http.Header) (route, error) {
	path := in.URL.Path
	var allowed []string
	for _, r := range t.routes {
		if !r.hasPath(path) {
			continue
		}
		if r.hasMethod(in.Method) {
			return r, nil
		}
		allowed = append(allowed, r.method)
	}
	switch {
	case len(allowed) > 0:
		header.Set("Allow", strings.Join(allowed, ", "))
		return route{}, exchange.Refuse(http.StatusMethodNotAllowed, "%s takes %s", path, strings.Join(allowed, " or "))
	case t.pages != nil && !strings.HasPrefix(path, "/api/"):
		return *t.pages, nil
	}
	return route{}, fault.New(fault.NotFound, "there is no route %.100q: %s/openapi.json lists them", path, Prefix)
}

package api

import (
	"bytes"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

func annotationRoutes() []route {
	path, types := strings.TrimSuffix(annotation.Path, "/")+anyPath, mediaTypes(graphFormats(syntax.JSONLD))
	on := func(method string, a access, summary string, produces ...string) route {
		return standard[annotation.Params](method+" "+path, a, summary, (*call).annotations, produces...)
	}
	return []route{
		on(http.MethodGet, public, "Writes a Web Annotation container, a page, an annotation, or what a search finds", types...),
		on(http.MethodOptions, public, "Says what a container or an annotation allows"),
		on(http.MethodPost, writer, "Adds an annotation to a container, or requests that", types...).taking(types[0]),
		on(http.MethodPut, writer, "Replaces an annotation, or requests that", types...).taking(types[0]),
		on(http.MethodDelete, writer, "Removes an annotation, or requests that"),
	}
}

func (c *call) annotationRequest(values url.Values) (r annotation.Request, err error) {
	r = annotation.Request{Reader: c.reader, Method: c.r.Method, Path: c.r.URL.EscapedPath(), Header: c.r.Header, Format: syntax.JSONLD}
	if slices.Contains(values["target"], "") {
		return r, fault.New(fault.Usage, "the parameter target is empty")
	}
	if r.Params, err = params.Pick[annotation.Params](values); err != nil {
		return r, err
	}
	if r.Site, err = c.url(""); err != nil {
		return r, err
	}
	if r.Method != http.MethodOptions && r.Method != http.MethodDelete {
		format, err := c.liked("", graphFormats(syntax.JSONLD))
		if err != nil {
			return r, err
		}
		r.Format = format.graph
	}
	if r.Method == http.MethodPost || r.Method == http.MethodPut {
		r.Body, err = c.text(annotation.MaxSize)
	}
	return r, err
}

func (c *call) annotations(values url.Values) error {
	r, err := c.annotationRequest(values)
	if err != nil {
		return err
	}
	reply, err := annotation.Serve(c.ctx, c.node, r)
	for name, texts := range reply.Header {
		c.w.Header()[name] = append(c.w.Header()[name], texts...)
	}
	for _, warning := range reply.Warnings {
		c.note(warning)
	}
	switch c.status = reply.Status; {
	case c.status == http.StatusUnauthorized:
		return c.unauthorized(needsToken)
	case err != nil:
		return err
	case reply.Body == nil:
		c.w.WriteHeader(c.status)
	default:
		c.send(reply.Header.Get("Content-Type"), int64(len(reply.Body)), bytes.NewReader(reply.Body))
	}
	return nil
}

package api

import (
	"io"
	"mime"
	"net/textproto"
	"path/filepath"

	"github.com/melnode/melnode/node/internal/fetch"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// ContextPart names a part of an import's form that holds no statements, but the
// JSON-LD context with the IRI in its Content-Location. It serves the later parts.
const ContextPart = "jsonld-context"

// jsonldContexts are those that one request may use: the ones that it brings, and
// the ones that the node keeps.
type jsonldContexts struct {
	*call
	fetch bool
	given map[string][]byte
}

func (c *call) jsonldContexts(fetch bool) jsonldContexts {
	return jsonldContexts{c, fetch, map[string][]byte{}}
}

// take reads a part if it is a context, and reports whether it is.
func (j jsonldContexts) take(header textproto.MIMEHeader, body io.Reader) (bool, error) {
	_, disposition, _ := mime.ParseMediaType(header.Get("Content-Disposition")) // a name is optional
	if disposition["name"] != ContextPart {
		return false, nil
	}
	iri := header.Get("Content-Location")
	if iri == "" {
		return true, fault.New(fault.Usage, "a part named %s needs the context's IRI in Content-Location", ContextPart)
	}
	var err error
	j.given[iri], err = io.ReadAll(io.LimitReader(syntax.Decode(body), fetch.MostContext+1)) // the reader refuses one that is too long
	return true, err
}

func (j jsonldContexts) load(iri string) ([]byte, error) {
	if text, ok := j.given[iri]; ok {
		return text, nil
	}
	return fetch.Contexts(filepath.Join(j.node.Dir(), "jsonld-contexts")).Get(j.ctx, iri, j.fetch)
}

package jsonld

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/melnode/melnode/store/fault"
)

// remoteContext is the value of @context in a remote document, or why there is none.
type remoteContext struct {
	local any
	err   error
}

// load returns the value of @context in a remote document.
func (r *reader) load(iri string, at, chain int) any {
	c, known := r.remote[iri]
	isOneTooMany := !known && len(r.remote) == maxRemote
	if chain == maxChain || isOneTooMany {
		r.failAs(fault.Limit, at, "context overflow at <%.200s>: contexts name each other in a circle or over %d deep, or there are over %d", iri, maxChain, maxRemote)
	}
	if !known && r.err == nil {
		c.local, c.err = r.fetch(iri)
		r.remote[iri] = c
	}
	if c.err != nil {
		r.failAs(fault.KindOf(c.err), at, "the context <%.200s> %w", iri, c.err)
	}
	return c.local
}

func (r *reader) fetch(iri string) (local any, err error) {
	var text []byte
	if r.Contexts != nil {
		text, err = r.Contexts(iri)
		if err != nil {
			return nil, fmt.Errorf("cannot be had: %w", err)
		}
	}
	if table := builtIn(iri); text == nil && table != nil {
		return table, nil
	} else if text == nil {
		return nil, fault.New(fault.Invalid, "is not known here: import with %s to read it from a file, or with %s to fetch and keep it",
			fault.Option(fmt.Sprintf("jsonld-context=%.200s=FILE", iri)), fault.Option("fetch-contexts"))
	}
	if len(text) > maxContext {
		return nil, fault.New(fault.Limit, "has more than %d MiB", maxContext>>20)
	}
	var document map[string]any
	if _, f := parse(string(text), 0); f != nil {
		return nil, fault.New(fault.Invalid, "is malformed at byte %d: %s", f.at, f.cause)
	}
	_ = json.Unmarshal(text, &document) // what is no object has no @context
	if _, ok := document["@context"]; !ok {
		return nil, fault.New(fault.Invalid, "is an invalid remote context: it must be an object with the key @context")
	}
	r.budget += 20 * len(text)
	return anchor(document["@context"], iri), nil
}

// anchor resolves the references to other contexts within a remote one.
func anchor(local any, base string) any {
	switch local := local.(type) {
	case string:
		return resolve(base, local)
	case []any:
		for i, item := range local {
			local[i] = anchor(item, base)
		}
	case map[string]any:
		for name, entry := range local {
			if _, isDefinition := entry.(map[string]any); isDefinition || slices.Contains([]string{"@context", "@import"}, name) {
				local[name] = anchor(entry, base)
			}
		}
	}
	return local
}

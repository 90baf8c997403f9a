package jsonld

import (
	"encoding/json"
	"maps"
	"strings"

	"github.com/piprate/json-gold/ld"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/lex"
)

const (
	maxContext = 8 << 20
	maxRemote  = 100 // contexts of one file
	maxChain   = 16  // of contexts that name each other
	maxCached  = 256 // scopes
)

// scope is an active context. It never changes.
type scope struct {
	*ld.Context
	previous *scope // in force again within a nested node, if this one does not propagate
}

// role is where a context stands.
type role int

const (
	embedded   role = iota
	ofProperty      // may redefine protected terms
	ofType          // does not propagate
)

// derivation is a context, by its text, its IRI or its term, applied to a scope.
type derivation struct {
	from      *scope
	text, iri string
	term      *ld.TermDefinition
	role      role
}

func (r *reader) rootScope() *scope {
	// It has no loader, and needs none: it is never shown a remote context.
	return &scope{Context: ld.NewContext(nil, &ld.JsonLdOptions{Base: r.Base, ProcessingMode: ld.JsonLd_1_1})}
}

// expand returns the IRI or keyword for a text, or "" if it stands for none. The
// text may be a term where vocab is set, and relative to the base where base is.
func (s *scope) expand(text string, vocab, base bool) string {
	if looksLikeKeyword(text) {
		if ld.IsKeyword(text) {
			return text
		}
		return ""
	}
	if term, defined := s.TermDefinitions[text]; vocab && defined {
		if term == nil {
			return ""
		}
		return term.ID
	}
	if prefix, rest, _ := strings.Cut(text, ":"); prefix != "" && prefix != text {
		term := s.TermDefinitions[prefix]
		switch {
		case prefix == "_" || strings.HasPrefix(rest, "//"):
			return text
		case term != nil && term.Prefix != nil && *term.Prefix:
			return term.ID + rest
		case rdf.HasScheme(text):
			return text
		}
	}
	if vocab && s.Values.Vocab != nil {
		return *s.Values.Vocab + text
	}
	if base {
		return resolve(s.Values.Base, text)
	}
	return text
}

func resolve(base, reference string) string {
	if iri, ok := lex.Resolve(base, reference); ok {
		return iri
	}
	return reference
}

func looksLikeKeyword(text string) bool {
	return len(text) > 1 && text[0] == '@' && !strings.ContainsFunc(text[1:], func(c rune) bool { return c|0x20 < 'a' || c|0x20 > 'z' })
}

// embed applies the value of a key @context.
func (r *reader) embed(s *scope, v value) *scope {
	return r.cached(derivation{from: s, text: v.text}, func() *scope {
		var local any
		if len(v.text) > maxContext {
			r.failAs(fault.Limit, v.at, "a context may have at most %d MiB", maxContext>>20)
		} else if err := json.Unmarshal([]byte(v.text), &local); err != nil {
			r.fail(v.at, "in the context: %w", err)
		}
		return r.derive(s, local, embedded, v.at, 0)
	})
}

// within applies the context of a term, if it has one.
func (r *reader) within(s *scope, term *ld.TermDefinition, as role, at int) *scope {
	if term == nil || !term.HasContext {
		return s
	}
	return r.cached(derivation{from: s, term: term, role: as}, func() *scope { return r.derive(s, term.Context, as, at, 0) })
}

// cached spares a context that each record repeats from being processed for each.
func (r *reader) cached(d derivation, derive func() *scope) *scope {
	s := r.derived[d]
	if s == nil {
		s = derive()
		if r.err != nil { // the next record with this context must fail too
			return s
		}
		if len(r.derived) == maxCached {
			clear(r.derived)
		}
		r.derived[d] = s
	}
	return s
}

// derive applies a local context, which chain remote ones have led to.
func (r *reader) derive(from *scope, local any, as role, at, chain int) *scope {
	s, propagates := from, as != ofType || chain > 0
	if entries, ok := local.(map[string]any); ok {
		if flag, ok := entries["@propagate"].(bool); ok {
			propagates = flag
		}
	}
	for _, item := range ld.Arrayify(local) {
		r.spend(at, 1)
		if r.err != nil {
			return from
		}
		switch item := item.(type) {
		case nil:
			if as != ofProperty && len(s.Protected) > 0 {
				r.fail(at, "invalid context nullification: null would clear protected terms")
			}
			s = r.rootScope()
		case string:
			iri := resolve(r.Base, item)
			s = r.cached(derivation{from: s, iri: iri, role: as}, func() *scope { return r.derive(s, r.load(iri, at, chain), as, at, chain+1) })
		case map[string]any:
			s = r.define(s, r.withImport(item, at, chain), as, at, chain)
		default:
			r.fail(at, "invalid local context: it must be an object, an IRI or null")
		}
	}
	if propagates {
		return s
	}
	if from.previous != nil {
		from = from.previous
	}
	return &scope{s.Context, from}
}

// withImport returns a copy of a context, merged with the one that it imports.
func (r *reader) withImport(local map[string]any, at, chain int) map[string]any {
	merged := map[string]any{}
	if named, given := local["@import"]; given {
		iri, ok := named.(string)
		if !ok {
			r.fail(at, "invalid @import value: it must be an IRI")
		}
		imported, ok := r.load(resolve(r.Base, iri), at, chain).(map[string]any)
		if _, again := imported["@import"]; !ok || again {
			r.fail(at, "invalid remote context: @import needs one object, without an @import of its own")
		}
		maps.Copy(merged, imported)
	}
	maps.Copy(merged, local)
	delete(merged, "@import")
	return merged
}

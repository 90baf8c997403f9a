package jsonld

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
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
		if s = derive(); len(r.derived) == maxCached {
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
		if r.spend(at, 1); r.err != nil {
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

// define has json-gold add the terms of one context, which it may change. It
// keeps the base, the vocabulary and language tags as written.
func (r *reader) define(s *scope, local map[string]any, as role, at, chain int) *scope {
	if r.spend(at, len(s.TermDefinitions)+len(s.Protected)); r.err != nil {
		return s
	}
	start := &scope{Context: new(*s.Context)}
	start.Values = new(*s.Values)
	if as == ofProperty && len(s.Protected) > 0 {
		start.Context = ld.CopyContext(s.Context)
		for name := range local {
			delete(start.Protected, name)
			if term := start.TermDefinitions[name]; term != nil {
				start.TermDefinitions[name] = term.Copy()
				start.TermDefinitions[name].Protected = false
			}
		}
	}
	err := start.takeBaseAndVocabulary(local, chain > 0)
	if r.spend(at, start.growth(local, r.budget)); r.err != nil {
		return s
	}
	var defined *ld.Context
	if err == nil {
		defined, err = parseContext(start.Context, local)
	}
	if err != nil {
		r.fail(at, "in the context: %.300s", err.Error())
		return s
	}
	return &scope{defined, s.previous}
}

// mend restores the language tags that json-gold puts in lower case, and the
// protection that it overlooks where a term is null.
func mend(from, defined *ld.Context, local map[string]any) error {
	if tag, ok := local["@language"].(string); ok {
		defined.Values.Language = tag
	}
	for name, definition := range local {
		entries, _ := definition.(map[string]any)
		term := defined.TermDefinitions[name]
		if from.Protected[name] && (term == nil) != (from.TermDefinitions[name] == nil) {
			return fmt.Errorf("protected term redefinition: %q", name)
		}
		if flag, given := entries["@protected"]; flag == any(true) || !given && local["@protected"] == any(true) && !ld.IsKeyword(name) {
			defined.Protected[name] = true
		}
		if tag, ok := entries["@language"].(string); ok && term != nil && term.Language != nil {
			term.Language = &tag
		}
	}
	return nil
}

func parseContext(from *ld.Context, local map[string]any) (c *ld.Context, err error) {
	defer func() {
		if recover() != nil { // json-gold asserts the types of some values
			err = errors.New("invalid term definition: a keyword's value is of the wrong type, or a prefix is null")
		}
	}()
	for name, definition := range local { // what json-gold gets wrong
		entries, _ := definition.(map[string]any)
		switch reverse, _ := entries["@reverse"].(string); {
		case name == "" || name == "@context" || name == "@type" && len(entries) == 0:
			return nil, fmt.Errorf("invalid term definition: %q", name)
		case looksLikeKeyword(reverse), name == "@propagate" && definition == any(false): // the scope sees to that
			delete(local, name)
		}
	}
	if c, err = from.Parse(local); err != nil {
		return nil, err
	}
	return c, mend(from, c, local)
}

func (s *scope) takeBaseAndVocabulary(local map[string]any, remote bool) error {
	if given, ok := local["@base"]; ok && !remote {
		base, isString := given.(string)
		if isString {
			base = resolve(s.Values.Base, base)
		}
		if s.Values.Base = base; given != nil && !rdf.HasScheme(base) {
			return fmt.Errorf("invalid base IRI: %v", given)
		}
	}
	delete(local, "@base")
	if vocab, ok := local["@vocab"].(string); ok {
		s.Values.Vocab = new(s.expand(vocab, true, true))
		delete(local, "@vocab")
	}
	return nil
}

// growth bounds the size of a context's definitions before they are made: a few
// prefixes that build on each other can stand for gigabytes. It stops beyond most.
func (s *scope) growth(local map[string]any, most int) (total int) {
	m := measure{scope: s, local: local, sizes: map[string]int{}}
	if s.Values.Vocab != nil {
		m.vocab = len(*s.Values.Vocab)
	}
	total = max(m.vocab+len(s.Values.Base)-512, 0)
	for name := range local {
		if total += 4 + max(m.term(name, 0)-512, 0); total > most {
			break
		}
	}
	return total
}

type measure struct {
	*scope
	local map[string]any
	sizes map[string]int
	vocab int
}

// term returns at least the size of the IRIs in a term's definition.
func (m *measure) term(name string, depth int) int {
	const tooLarge = 1 << 40
	definition, isLocal := m.local[name]
	size, known := m.sizes[name]
	switch old := m.TermDefinitions[name]; {
	case known:
		return size
	case !isLocal && old != nil:
		return len(old.ID)
	case !isLocal:
		return 0
	case depth > maxDepth:
		return tooLarge
	}
	m.sizes[name] = 0 // a cycle is json-gold's to refuse
	entries, _ := definition.(map[string]any)
	for _, part := range []any{name, definition, entries["@id"], entries["@reverse"], entries["@type"]} {
		if text, ok := part.(string); ok {
			prefix, _, _ := strings.Cut(text, ":")
			size = max(size, len(text)+max(m.vocab, m.term(text, depth+1), m.term(prefix, depth+1)))
		}
	}
	m.sizes[name] = size
	return size
}

// load returns the value of @context in a remote document.
func (r *reader) load(iri string, at, chain int) any {
	local, known := r.remote[iri]
	if chain == maxChain || !known && len(r.remote) == maxRemote {
		r.failAs(fault.Limit, at, "context overflow at <%.200s>: contexts name each other in a circle or over %d deep, or there are over %d", iri, maxChain, maxRemote)
	}
	if !known && r.err == nil {
		var err error
		if local, err = r.fetch(iri); err != nil {
			r.failAs(fault.KindOf(err), at, "the context <%.200s> %w", iri, err)
		}
		r.remote[iri] = local
	}
	return local
}

func (r *reader) fetch(iri string) (local any, err error) {
	var text []byte
	if r.Contexts != nil {
		if text, err = r.Contexts(iri); err != nil {
			return nil, fmt.Errorf("cannot be had: %w", err)
		}
	}
	if table := builtIn(iri); text == nil && table != nil {
		return table, nil
	} else if text == nil {
		return nil, fault.New(fault.Invalid, "is not known here: import with --jsonld-context %.200s=FILE to read it from a file, or with --fetch-contexts to fetch and keep it", iri)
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

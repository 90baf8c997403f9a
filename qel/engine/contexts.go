package engine

import "github.com/melnode/melnode/store"

// contextTable has the ids of the IRIs of each context and of its origin.
type contextTable struct {
	names   map[store.ContextID][2]store.ID
	byGraph map[store.ID][]store.ContextID
	shared  bool // some contexts have the same IRI
}

func (r *run) contextTable() *contextTable {
	if r.contexts == nil {
		r.contexts = &contextTable{names: map[store.ContextID][2]store.ID{}, byGraph: map[store.ID][]store.ContextID{}}
		for _, id := range r.src.Contexts() {
			c := r.src.Context(id)
			graph := r.terms.id(c.IRI())
			r.contexts.names[id] = [2]store.ID{graph, r.terms.id(c.Origin.IRI())}
			r.contexts.byGraph[graph] = append(r.contexts.byGraph[graph], id)
			r.contexts.shared = r.contexts.shared || len(r.contexts.byGraph[graph]) > 1
		}
	}
	return r.contexts
}

// narrow returns the context that alone has these names, or zero if several may.
func (t *contextTable) narrow(graph, origin store.ID) (only store.ContextID, possible bool) {
	for _, c := range t.byGraph[graph] {
		if origin == 0 || origin == t.names[c][1] {
			if only != 0 {
				return 0, true
			}
			only = c
		}
	}
	return only, only != 0 || graph == 0
}

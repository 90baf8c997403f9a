package engine_test

import (
	"testing"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/storetest"
)

const (
	prefix = "@prefix ex: <http://example.org/>.\n"
	under  = "under(X, Y) :- skos:broader(X, Y). under(X, Z) :- skos:broader(X, Y), under(Y, Z).\n"
)

func catalogue(tb testing.TB, triples int) *store.Store {
	s := storetest.Open(tb)
	storetest.Load(tb, s, storetest.Context(1, "catalogue"), storetest.Catalogue(triples))
	return s
}

func read(tb testing.TB, s *store.Store, fn func(store.Source)) {
	err := s.Read(func(snapshot *store.Snapshot) error {
		fn(snapshot.Source(snapshot.Contexts()))
		return nil
	})
	if err != nil {
		tb.Fatal(err)
	}
}

func parse(tb testing.TB, text string) *qel.Program {
	p, err := qel.Parse(prefix+text, "")
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func compile(tb testing.TB, text string) *engine.Query {
	q, err := qel.Compile(parse(tb, text), qel.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return q
}

package rdf_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
)

func TestABatchHoldsEachTermOnceThroughTruncations(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	term := func() rdf.Term { return rdf.IRI("x:" + strconv.Itoa(r.IntN(600))) }
	b := &rdf.Batch{Terms: []rdf.Term{rdf.IRI("x:1"), rdf.IRI("x:2")}}
	var want []rdf.Triple
	for range 300 {
		terms, triples := len(b.Terms), b.Len()
		for range r.IntN(200) {
			want = append(want, rdf.Triple{S: term(), P: term(), O: term()})
			b.Add(want[len(want)-1])
		}
		keys := map[rdf.Term]bool{}
		for _, known := range b.Terms {
			keys[known] = true
		}
		if len(keys) != len(b.Terms) || !slices.Equal(slices.Collect(b.All()), want) {
			t.Fatalf("%d of %d terms are distinct, or the triples differ", len(keys), len(b.Terms))
		}
		if r.IntN(60) > 0 {
			b.Truncate(terms, triples)
			want = want[:triples]
		}
	}
}

func TestEveryByteIsJudgedAlikeAtEveryPlace(t *testing.T) {
	for c := range rune(128) {
		quoted, wrong := string(rdf.AppendQuoted(nil, string(c))), rdf.IRI("x:"+string(c)).Check() != nil
		for at := range 20 {
			before, after := strings.Repeat("é", at/2)+strings.Repeat("a", at%2), "bbbbbbbbb"
			if got := string(rdf.AppendQuoted(nil, before+string(c)+after)); got != `"`+before+quoted[1:len(quoted)-1]+after+`"` {
				t.Fatalf("%q at %d is written as %s", c, at, got)
			}
			if err := rdf.IRI("x:" + before + string(c) + after).Check(); (err != nil) != wrong {
				t.Fatalf("%q at %d of an IRI: %v", c, at, err)
			}
		}
	}
}

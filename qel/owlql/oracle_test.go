package owlql_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// fact is a property, a subject and an object. An unnamed value is its holder, a
// slash, and the number of the axiom that promised it.
type fact [3]string

// axiom is the Turtle of a kind, with a class, a property, and another of each.
type axiom struct{ kind, c, p, d, q string }

const (
	subClass    = ":%[1]s rdfs:subClassOf :%[3]s."
	some        = ":%[1]s rdfs:subClassOf [owl:onProperty :%[2]s; owl:someValuesFrom :%[3]s]."
	only        = ":%[1]s rdfs:subClassOf [owl:onProperty :%[2]s; owl:allValuesFrom :%[3]s]."
	subProperty = ":%[2]s rdfs:subPropertyOf :%[4]s."
	inverse     = ":%[2]s owl:inverseOf :%[4]s."
)

func (a axiom) conclude(number int, f fact, known map[fact]bool) []fact {
	const deepest = 5
	switch isMember, value := f[0] == "type" && f[2] == a.c, fmt.Sprint(f[1], "/", number); {
	case a.kind == subClass && isMember:
		return []fact{{"type", f[1], a.d}}
	case a.kind == some && isMember && strings.Count(value, "/") <= deepest:
		return []fact{{a.p, f[1], value}, {"type", value, a.d}}
	case a.kind == only && f[0] == a.p && known[fact{"type", f[1], a.c}]:
		return []fact{{"type", f[2], a.d}}
	case a.kind == subProperty && f[0] == a.p:
		return []fact{{a.q, f[1], f[2]}}
	case a.kind == inverse && f[0] == a.p:
		return []fact{{a.q, f[2], f[1]}}
	case a.kind == inverse && f[0] == a.q:
		return []fact{{a.p, f[2], f[1]}}
	}
	return nil
}

func saturate(known map[fact]bool, axioms []axiom) {
	for size := 0; size < len(known); {
		size = len(known)
		for f := range known {
			for i, a := range axioms {
				for _, more := range a.conclude(i, f, known) {
					known[more] = true
				}
			}
		}
	}
}

func holds(pattern []fact, bound map[string]string, known map[fact]bool) bool {
	if len(pattern) == 0 {
		return true
	}
	for f := range known {
		if f[0] != pattern[0][0] {
			continue
		}
		b, fits := maps.Clone(bound), true
		for i, term := range pattern[0] {
			if term[0] == '?' && b[term] == "" {
				b[term] = f[i]
			}
			fits = fits && (term == f[i] || b[term] == f[i])
		}
		if fits && holds(pattern[1:], b, known) {
			return true
		}
	}
	return false
}

// The oracle makes every promised value, to a depth. No answer may be wrong. One may be
// missed, where a value's own values bear on its holder, but then the token is End.
func TestRandomQueriesAgreeWithAFullModel(t *testing.T) {
	t.Parallel()
	var entailed, unnamed, missed int
	for seed := range uint64(40) {
		dice := rand.New(rand.NewPCG(seed, 1))
		pick := func(from ...string) string { return from[dice.IntN(len(from))] }
		class, property := func() string { return pick("A", "B", "C") }, func() string { return pick("p", "q") }
		known := map[fact]bool{{"type", "a", class()}: true, {"type", "b", class()}: true, {property(), "a", "b"}: true}
		var text []string
		for f := range known {
			text = append(text, strings.Replace(fmt.Sprintf(":%s :%s :%s.", f[1], f[0], f[2]), ":type", "a", 1))
		}
		var axioms []axiom
		for _, kind := range []string{some, some, pick(subClass, only), pick(only, subProperty, inverse)} {
			a := axiom{kind, class(), property(), class(), property()}
			axioms, text = append(axioms, a), append(text, fmt.Sprintf(kind, a.c, a.p, a.d, a.q))
		}
		saturate(known, axioms)
		k := turtle(t, text...)
		for range 3 {
			pattern := []fact{{property(), "?x", "?y"}, {property(), pick("?x", "?y", "?y", "?z"), pick("?y", "?z", "?z", "b")}, {"type", pick("?x", "?y"), class()}}
			written := strings.NewReplacer("[", "(", "]", ")").Replace(fmt.Sprint(pattern[2], pattern[1], pattern[0]))
			got := strings.Split(k.ask(query(written, "?x", "")), ", ")
			named := maps.Clone(known)
			maps.DeleteFunc(named, func(f fact, _ bool) bool { return strings.Contains(f[1]+f[2], "/") })
			for _, x := range []string{"a", "b"} {
				switch want, has := holds(pattern, map[string]string{"?x": x}, known), slices.Contains(got, x); {
				case has && !want, want && !has && got[len(got)-1] == "None":
					t.Errorf("seed %d: %s gives %v on\n%s", seed, written, got, strings.Join(text, "\n"))
				case want && !has:
					missed++
				case want:
					if entailed++; !holds(pattern, map[string]string{"?x": x}, named) {
						unnamed++
					}
				}
			}
		}
	}
	if t.Logf("%d answers, %d by unnamed values, %d missed", entailed, unnamed, missed); unnamed < 10 || missed*10 > entailed {
		t.Fail()
	}
}

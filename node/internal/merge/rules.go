package merge

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// sides is one thing in each of the three states.
type sides[T any] struct{ base, ours, theirs T }

// merger merges resources, and lists their conflicts.
type merger struct {
	conflicts []Conflict // of the last resource
	path      []string   // the properties that lead from the resource to the values at hand
}

// resource returns what a resource is to be. The result has no values if it is to go.
func (m *merger) resource(s sides[*node]) *node {
	m.conflicts = nil
	merged := m.decide(s)
	for i := range m.conflicts {
		m.conflicts[i].locate(merged, s.theirs)
	}
	return merged
}

// unnamed is resource for holders of blank nodes, which are sets of records.
func (m *merger) unnamed(s sides[*node]) *node {
	m.conflicts = nil
	return m.node(rdf.Term{}, s)
}

func (m *merger) decide(s sides[*node]) *node {
	base, ours, theirs := s.base.all(), s.ours.all(), s.theirs.all()
	switch {
	case same(ours, base), same(ours, theirs):
		return s.theirs
	case same(theirs, base) && (len(ours) == 0 || len(theirs) == 0):
		return s.ours
	case len(ours) == 0:
		// What the source changed would be all that is left of the resource.
		m.conflicts = append(m.conflicts, Conflict{Kind: DeletedHere})
		return nil
	case len(theirs) == 0 && len(without(ours, base)) == 0:
		return nil // people have only taken values away, so nothing of theirs is lost
	case len(theirs) == 0:
		// What people changed would be all that is left of the resource.
		m.conflicts = append(m.conflicts, Conflict{Kind: DroppedThere})
		return s.ours
	}
	return m.node(s.ours.term, s)
}

func (m *merger) node(term rdf.Term, s sides[*node]) *node {
	merged := &node{term: term}
	for _, name := range names(s.ours, s.theirs) {
		merged.values = append(merged.values, m.property(sides[[]value]{s.base.of(name), s.ours.of(name), s.theirs.of(name)})...)
	}
	return merged.seal()
}

// property merges the values of one property. What people have left alone is always taken from
// theirs, even if the source has not changed it. Otherwise a blank node that several resources
// share would come under its label here in some, and under the source's in others.
func (m *merger) property(s sides[[]value]) []value {
	if same(s.ours, s.base) || same(s.ours, s.theirs) {
		return s.theirs
	}
	if property := slices.Concat(s.ours, s.theirs)[0].property; !property.IsZero() {
		m.path = append(m.path, property.Value())
		defer func() { m.path = m.path[:len(m.path)-1] }()
	}
	merged, s := m.nested(s)
	// One value may be in any language. Only several are told apart by theirs.
	if isSingle(s) {
		return append(merged, m.values(s)...)
	}
	var languages []uint16
	for _, v := range slices.Concat(s.ours, s.theirs) {
		languages = append(languages, v.language)
	}
	slices.Sort(languages)
	for _, language := range slices.Compact(languages) {
		in := func(values []value) []value {
			return slices.DeleteFunc(slices.Clone(values), func(v value) bool { return v.language != language })
		}
		merged = append(merged, m.values(sides[[]value]{in(s.base), in(s.ours), in(s.theirs)})...)
	}
	return merged
}

// isSingle reports whether the base has one value, and neither side has more.
func isSingle(s sides[[]value]) bool {
	return len(s.base) == 1 && len(s.ours) <= 1 && len(s.theirs) <= 1
}

// nested merges the blank nodes that people have changed or deleted, and returns the other values.
func (m *merger) nested(s sides[[]value]) (merged []value, rest sides[[]value]) {
	inOurs, inTheirs := successors(s.base, s.ours), successors(s.base, s.theirs)
	hasAdded := len(without(s.ours, s.base)) > 0
	var done sides[[]value]
	for _, b := range s.base {
		ours, isOurs := inOurs[b.key]
		theirs, isTheirs := inTheirs[b.key]
		if at, isUnchanged := slices.BinarySearchFunc(s.theirs, b.key, value.compare); isUnchanged && isOurs {
			theirs, isTheirs = s.theirs[at], s.theirs[at].node != nil
		}
		switch {
		case !isTheirs || has(s.ours, b.key) || has(s.ours, theirs.key):
			continue
		case isOurs && !has(s.theirs, ours.key):
			// Resources that share both nodes get one label again, and so go on sharing it.
			label := rdf.Blank("m" + hex.EncodeToString(digest(ours.object.Value()+" "+theirs.object.Value())))
			done.ours = append(done.ours, ours)
			ours.object, ours.node = label, m.node(label, sides[*node]{b.node, ours.node, theirs.node})
			merged = append(merged, ours)
		case !hasAdded:
			m.conflict(nil, []value{theirs}) // people have deleted the node
		default:
			continue
		}
		done.base, done.theirs = append(done.base, b), append(done.theirs, theirs)
	}
	sortValues(done.ours)
	sortValues(done.theirs)
	return merged, sides[[]value]{without(s.base, done.base), without(s.ours, done.ours), without(s.theirs, done.theirs)}
}

// values merges values that are not looked into.
func (m *merger) values(s sides[[]value]) []value {
	ourNew, theirNew := without(s.ours, s.base), without(s.theirs, s.base)
	onlyOurs, onlyTheirs := without(ourNew, theirNew), without(theirNew, ourNew)
	// A value that both have taken away has been replaced by each in its own way, unless they agree.
	contested := len(without(without(s.base, s.ours), s.theirs)) - (len(ourNew) - len(onlyOurs))
	bothSetOne := len(s.base) == 0 && len(s.ours) == 1 && len(s.theirs) == 1 && !hasManyValues(s.ours[0].property)
	var refused []value
	switch {
	case len(onlyOurs)+len(onlyTheirs) == 0:
	case slices.Concat(onlyOurs, onlyTheirs)[0].property.IsZero():
		// These are records without an IRI, and none of them takes the place of another.
	case isSingle(s) && contested > 0, bothSetOne:
		refused = onlyTheirs
		m.conflict(onlyOurs, refused)
	case contested > 0 && len(onlyOurs) > 0:
		refused = mostLike(onlyTheirs, onlyOurs, min(contested, len(onlyOurs)))
		m.conflict(onlyOurs, refused)
	}
	deletedHere := without(s.base, s.ours)
	return append(without(without(s.theirs, deletedHere), refused), onlyOurs...)
}

// manyValued are the local names of properties that often have one value, but may have more.
var manyValued = []string{
	"type", "additionalType", "subject", "about", "keyword", "keywords", "tag", "contributor", "hasPart", "isPartOf", "relation",
	"references", "seeAlso", "sameAs", "audience", "teaches", "assesses", "educationalLevel", "learningResourceType", "altLabel",
}

func hasManyValues(property rdf.Term) bool {
	_, name := rdf.Split(property.Value())
	return slices.Contains(manyValued, name)
}

// mostPairs bounds the comparisons that are made to pair the values of one property.
const mostPairs = 1 << 20

// successors finds the blank nodes of the base that a state has changed, and what they have become.
func successors(base, state []value) map[key]value {
	isOpaque := func(v value) bool { return v.node == nil || v.node.atomic }
	gone, come := slices.DeleteFunc(without(base, state), isOpaque), slices.DeleteFunc(without(state, base), isOpaque)
	// Records without an IRI have no property in common that would make the only two one.
	if len(gone) == 1 && len(come) == 1 && !come[0].property.IsZero() {
		return map[key]value{gone[0].key: come[0]}
	}
	if len(gone)*len(come) > mostPairs {
		return nil
	}
	type pair struct{ gone, come, shared int }
	var pairs []pair
	for i, g := range gone {
		for j, c := range come {
			if shared := sharedValues(g.node, c.node); shared > 0 {
				pairs = append(pairs, pair{i, j, shared})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.shared, a.shared) })
	found, taken := map[key]value{}, map[int]bool{}
	for _, p := range pairs {
		if _, isPaired := found[gone[p.gone].key]; !isPaired && !taken[p.come] {
			found[gone[p.gone].key], taken[p.come] = come[p.come], true
		}
	}
	return found
}

// sharedValues counts those that two nodes have in common. A type tells too little.
func sharedValues(base, n *node) (count int) {
	for _, v := range n.values {
		if v.property != rdf.RDFType && has(base.values, v.key) {
			count++
		}
	}
	return count
}

// mostLike returns so many of some values, in order: those whose text is most like that of the others.
func mostLike(values, others []value, count int) []value {
	pairsOf := func(v value) (pairs []string) {
		text := strings.ToLower(v.text())
		for i := 2; i <= len(text); i++ {
			pairs = append(pairs, text[i-2:i])
		}
		return pairs
	}
	known := map[string]bool{}
	for _, v := range others {
		for _, pair := range pairsOf(v) {
			known[pair] = true
		}
	}
	similarity := map[key]float64{}
	for _, v := range values {
		pairs := pairsOf(v)
		for _, pair := range pairs {
			if known[pair] {
				similarity[v.key] += 1 / float64(len(pairs))
			}
		}
	}
	values = slices.Clone(values)
	slices.SortStableFunc(values, func(v, w value) int { return cmp.Compare(similarity[w.key], similarity[v.key]) })
	values = values[:min(count, len(values))]
	sortValues(values)
	return values
}

// undone counts the properties in which people have changed a resource, and theirs would undo that.
func undone(s sides[*node]) (count int) {
	for _, name := range names(s.base, s.ours) {
		base, ours, theirs := s.base.of(name), s.ours.of(name), s.theirs.of(name)
		deleted := without(base, ours)
		if len(without(without(ours, base), theirs)) > 0 || len(without(deleted, theirs)) < len(deleted) {
			count++
		}
	}
	return count
}

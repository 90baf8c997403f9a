package words

import (
	"hash/maphash"

	"github.com/melnode/melnode/qel/internal/folded"
	"github.com/melnode/melnode/store/rdf"
)

// match is what some texts have of the words.
type match struct {
	points  [maxWords]uint8 // for each word, its best fit times the weight of its place
	density uint16          // the best share of a text that the words make up, times its weight
	// The best text that is no title, what has it, and what it is worth.
	worth        uint16
	text, holder rdf.Term
}

// fitPoints keeps the worst fit at one weight above the best at the next.
var fitPoints = [...]uint8{folded.Inside: 6, folded.Start: 8, folded.Whole: 10}

// add takes in another match, which is of weight 1, at a role's weight.
func (m *match) add(o *match, r role) {
	sum := 0
	for i, p := range o.points {
		m.points[i] = max(m.points[i], p*uint8(weights[r]))
		sum += int(p)
	}
	m.density = max(m.density, o.density*uint16(weights[r]))
	worth := uint16(sum<<4 | weights[r])
	if r != title && r != label && (worth > m.worth || worth == m.worth && o.text.Key() < m.text.Key()) {
		m.worth, m.text, m.holder = worth, o.text, o.holder
	}
}

// candidate is a thing that has some of the words.
type candidate struct {
	match
	term     rdf.Term
	part     *match // what a blank node or a name hands on
	passedOn bool   // it counts for others instead
	resource bool   // more than the name of a person or topic matches
}

// candidates is a set of them. It is keyed by hashes, because a map of terms reads
// them all again each time that it grows.
type candidates struct {
	all    []*candidate
	byHash map[uint64]*candidate
	spare  []candidate
}

var seed = maphash.MakeSeed()

// find returns a term's candidate, or nil and the key that is free for it.
func (cs *candidates) find(t rdf.Term) (c *candidate, key uint64) {
	for key = maphash.String(seed, t.Key()); ; key++ {
		if c = cs.byHash[key]; c == nil || c.term == t {
			return c, key
		}
	}
}

// candidate returns that of a term, which it makes if need be.
func (cs *candidates) candidate(t rdf.Term) *candidate {
	c, key := cs.find(t)
	if c == nil {
		if len(cs.spare) == 0 {
			cs.spare = make([]candidate, 256)
		}
		c, cs.spare = &cs.spare[0], cs.spare[1:]
		c.term, cs.byHash[key], cs.all = t, c, append(cs.all, c)
	}
	return c
}

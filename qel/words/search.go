package words

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/folded"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// maxHeld is the most bytes that a search holds beside the engine's.
const maxHeld = 128 << 20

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
	passedOn bool // it counts for others instead
	resource bool // more than the name of a person or topic matches
}

// search is the state of one.
type search struct {
	Words
	run   func(*algebra.Program, func(engine.Row) error) error
	roles map[rdf.Term]role
	plain []byte
	held  int

	candidates map[rdf.Term]*candidate
	// parts has what blank nodes and names hand on to their owners.
	parts map[rdf.Term]*match
}

// weigh returns what a text has of the words.
func (s *search) weigh(text, holder rdf.Term) match {
	m, covered := match{text: text, holder: holder}, 0
	s.plain = folded.Append(s.plain[:0], text.Value())
	for i, word := range s.list {
		if _, fit := folded.Find(s.plain, word); fit != folded.Absent {
			m.points[i], covered = fitPoints[fit], covered+len(word)
		}
	}
	m.density = uint16(min(100, 100*covered/max(1, len(s.plain))))
	return m
}

func (s *search) hold(bytes int) error {
	const each = 160
	if s.held += each + bytes; s.held > maxHeld {
		return fault.New(fault.Limit, "too many texts have these words: give longer or rarer ones, or narrow the search to a context")
	}
	return nil
}

func (s *search) candidate(t rdf.Term) *candidate {
	c := s.candidates[t]
	if c == nil {
		c = &candidate{term: t}
		s.candidates[t] = c
	}
	return c
}

// properties lists those that the statements have, with one of the roles or any.
func (s *search) properties(wanted ...role) (list []rdf.Term) {
	for p, r := range s.roles {
		if len(wanted) == 0 || slices.Contains(wanted, r) {
			list = append(list, p)
		}
	}
	slices.SortFunc(list, byKey)
	return list
}

func byKey(a, b rdf.Term) int { return strings.Compare(a.Key(), b.Key()) }

func (s *search) findProperties() error {
	return s.run(allProperties(), func(row engine.Row) error {
		s.roles[row.Terms[0]] = roleOf(row.Terms[0])
		return s.hold(len(row.Terms[0].Key()))
	})
}

func (s *search) findTexts() error {
	var last rdf.Term
	var r role
	return s.run(mentions(s.Words, s.properties()), func(row engine.Row) error {
		holder, text := row.Terms[0], row.Terms[2]
		if row.Terms[1] != last {
			last, r = row.Terms[1], s.roles[row.Terms[1]]
		}
		m, c := s.weigh(text, holder), s.candidate(holder)
		c.add(&m, r)
		if c.resource = c.resource || r != name; r == name || r == label || holder.Kind() == rdf.KindBlank {
			if s.parts[holder] == nil {
				s.parts[holder] = new(match)
			}
			s.parts[holder].add(&m, other)
		}
		return s.hold(len(holder.Key()) + len(text.Key()))
	})
}

// findOwners counts blank nodes and names for the resources that have them.
func (s *search) findOwners() error {
	if len(s.parts) == 0 {
		return nil
	}
	return s.run(owners(slices.Collect(maps.Keys(s.parts)), s.properties(credit, member)), func(row engine.Row) error {
		part, r := row.Terms[0], s.roles[row.Terms[2]]
		if part.Kind() == rdf.KindBlank {
			s.candidates[part].passedOn = true
		} else if r != credit {
			return nil
		}
		c := s.candidate(row.Terms[1])
		c.add(s.parts[part], r)
		c.resource = true
		return s.hold(0)
	})
}

// findTargets counts annotations for what they are on.
func (s *search) findTargets() error {
	if _, used := s.roles[hasTarget]; !used || len(s.candidates) == 0 {
		return nil
	}
	notes := map[rdf.Term][]match{}
	err := s.run(about(slices.Collect(maps.Keys(s.candidates)), targets()), func(row engine.Row) error {
		c, target := s.candidates[row.Terms[0]], cmp.Or(row.Terms[2], row.Terms[1])
		if c == nil || target.Kind() != rdf.KindIRI {
			return nil
		}
		m := match{text: c.text, holder: c.term}
		for i, p := range c.points {
			m.points[i] = min(p, fitPoints[folded.Whole])
		}
		c.passedOn, notes[target] = true, append(notes[target], m)
		return s.hold(0)
	})
	for target, list := range notes {
		c := s.candidate(target)
		for _, m := range list {
			c.add(&m, other)
		}
		c.resource = true
	}
	return err
}

// dropPartial leaves the candidates that have all words, and tells people and topics apart.
func (s *search) dropPartial() error {
	var whole []rdf.Term
	for t, c := range s.candidates {
		if c.passedOn = c.passedOn || slices.Contains(c.points[:len(s.list)], 0); !c.passedOn {
			whole = append(whole, t)
		}
	}
	if len(whole) == 0 {
		return nil
	}
	return s.run(about(whole, peopleAndTopics()), func(row engine.Row) error {
		if c := s.candidates[row.Terms[0]]; c != nil {
			c.resource = false
		}
		return nil
	})
}

// ranked is a place in the order of hits.
type ranked struct {
	term  rdf.Term
	score int // at least resourceScore for what is no person or topic
}

const resourceScore = 1_000_000

func byRank(a, b ranked) int {
	if a.score != b.score {
		return cmp.Compare(b.score, a.score)
	}
	return byKey(a.term, b.term)
}

// best returns the first n hits, and how many there are. People and topics are
// hits only where nothing else is.
func (s *search) best(n int) (top []ranked, total int) {
	var bar ranked
	resources := 0
	for t, c := range s.candidates {
		if c.passedOn {
			continue
		}
		next := ranked{t, int(c.density)}
		for _, p := range c.points {
			next.score += 1000 * int(p)
		}
		if total++; c.resource {
			resources, next.score = resources+1, next.score+resourceScore
		}
		if byRank(next, bar) > 0 {
			continue
		}
		if top = append(top, next); len(top) > 2*n {
			slices.SortFunc(top, byRank)
			top, bar = top[:n], top[n-1]
		}
	}
	slices.SortFunc(top, byRank)
	total = cmp.Or(resources, total)
	return top[:min(n, total)], total
}

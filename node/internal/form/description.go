package form

import (
	"cmp"
	"maps"
	"slices"

	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

const (
	// MaxValues is the most values of one field that a form shows.
	MaxValues = 200
	// maxStatements bounds a description.
	maxStatements = 10_000
)

// Description is what one context says of a resource and of the blank nodes beneath it.
type Description struct {
	Resource rdf.Term
	// about has an entry for the resource and each of those nodes, with at most MaxValues+1 values of a property.
	about map[rdf.Term][]rdf.Triple
	// isShared has the nodes that something outside the description leads to as well.
	isShared map[rdf.Term]bool
}

// Read returns a description as it is after some pending effects. The context is zero if the graph has none of its statements.
func Read(g *lookup.Graph, c store.ContextID, resource rdf.Term, pending []store.Effect) (*Description, error) {
	d := &Description{Resource: resource, about: map[rdf.Term][]rdf.Triple{resource: nil}, isShared: map[rdf.Term]bool{}}
	size := 0
	for queue := []rdf.Term{resource}; len(queue) > 0; queue = queue[1:] {
		triples := After(stored(g, c, queue[0]), queue[0], pending)
		d.about[queue[0]] = triples
		size += len(triples)
		if size > maxStatements {
			return nil, fault.New(fault.Limit, "the resource has more than %d statements, which is too many for this form: edit its statements instead", maxStatements)
		}
		for _, t := range triples {
			if _, isKnown := d.about[t.O]; t.O.Kind() == rdf.KindBlank && !isKnown {
				d.about[t.O] = nil
				queue = append(queue, t.O)
			}
		}
	}
	for node := range d.about {
		if node != resource && c != 0 && !d.isShared[node] && d.isLinkedFromOutside(g, c, node, pending) {
			d.share(node)
		}
	}
	return d, g.Err
}

func stored(g *lookup.Graph, c store.ContextID, subject rdf.Term) (triples []rdf.Triple) {
	if c == 0 || g.ID(subject) == lookup.Absent {
		return nil
	}
	counts := map[store.ID]int{}
	g.Each(store.Quad{S: g.ID(subject), C: c}, func(q store.Quad) {
		counts[q.P]++
		if counts[q.P] <= MaxValues+1 && len(triples) <= maxStatements {
			triples = append(triples, rdf.Triple{S: subject, P: g.Term(q.P), O: g.Term(q.O)})
		}
	})
	return triples
}

// After returns the statements of a subject as some effects leave them. It may change the list that it is given.
func After(triples []rdf.Triple, subject rdf.Term, effects []store.Effect) []rdf.Triple {
	for _, e := range effects {
		for t := range e.Removed.All() {
			if t.S == subject {
				triples = slices.DeleteFunc(triples, func(other rdf.Triple) bool { return other == t })
			}
		}
		for t := range e.Added.All() {
			if t.S == subject && !slices.Contains(triples, t) {
				triples = append(triples, t)
			}
		}
	}
	return triples
}

func (d *Description) isLinkedFromOutside(g *lookup.Graph, c store.ContextID, node rdf.Term, pending []store.Effect) bool {
	const most = 8 // a node with more links is taken for shared, which is the safe side
	links := g.First(store.Quad{O: g.ID(node), C: c}, most)
	return len(links) == most || slices.ContainsFunc(links, func(q store.Quad) bool {
		link := rdf.Triple{S: g.Term(q.S), P: g.Term(q.P), O: node}
		return !d.has(link.S) && slices.Contains(After([]rdf.Triple{link}, link.S, pending), link)
	})
}

// share marks a node and all beneath it.
func (d *Description) share(node rdf.Term) {
	d.isShared[node] = true
	for _, t := range d.about[node] {
		if t.O != d.Resource && d.has(t.O) && !d.isShared[t.O] {
			d.share(t.O)
		}
	}
}

func (d *Description) has(node rdf.Term) bool {
	_, isDescribed := d.about[node]
	return isDescribed
}

// IsEmpty reports whether nothing is said of the resource.
func (d *Description) IsEmpty() bool { return len(d.about[d.Resource]) == 0 }

// object returns a value of a node's property, or zero.
func (d *Description) object(node, property rdf.Term) rdf.Term {
	for _, t := range d.about[node] {
		if t.P == property {
			return t.O
		}
	}
	return rdf.Term{}
}

func (d *Description) holds(t rdf.Triple) bool { return slices.Contains(d.about[t.S], t) }

// linksTo returns the statements that have a node as their value.
func (d *Description) linksTo(node rdf.Term) (links []rdf.Triple) {
	for _, triples := range d.about {
		for _, t := range triples {
			if t.O == node {
				links = append(links, t)
			}
		}
	}
	return links
}

// clone shares the lists of statements, so add and remove never change one in place.
func (d *Description) clone() *Description {
	return &Description{Resource: d.Resource, about: maps.Clone(d.about), isShared: d.isShared}
}

func (d *Description) add(s, p, o rdf.Term) {
	if t := (rdf.Triple{S: s, P: p, O: o}); !d.holds(t) {
		d.about[s] = append(slices.Clip(d.about[s]), t)
	}
}

func (d *Description) remove(t rdf.Triple) {
	d.about[t.S] = slices.DeleteFunc(slices.Clone(d.about[t.S]), func(other rdf.Triple) bool { return other == t })
}

// unlink removes a value. A list is closed around the gap, and goes with its last member.
func (d *Description) unlink(link rdf.Triple) {
	d.remove(link)
	if link.P == rdf.RDFFirst {
		rest := cmp.Or(d.object(link.S, rdf.RDFRest), rdf.RDFNil)
		for _, pointer := range d.linksTo(link.S) {
			d.remove(pointer)
			if rest != rdf.RDFNil || pointer.P == rdf.RDFRest {
				d.add(pointer.S, pointer.P, rest)
			}
		}
		d.collect(link.S)
	}
	d.collect(link.O)
}

// collect removes what is said of a blank node to which nothing leads any more.
func (d *Description) collect(node rdf.Term) {
	if node == d.Resource || len(d.about[node]) == 0 || d.isShared[node] || len(d.linksTo(node)) > 0 {
		return
	}
	triples := d.about[node]
	d.about[node] = nil
	for _, t := range triples {
		d.collect(t.O)
	}
}

// cells returns those of the list that begins at a node, and none if it is no list.
func (d *Description) cells(node rdf.Term) (cells []rdf.Term) {
	for ; !d.object(node, rdf.RDFFirst).IsZero() && !slices.Contains(cells, node); node = d.object(node, rdf.RDFRest) {
		cells = append(cells, node)
	}
	return cells
}

// appendTo adds a member at the end of the list that has a cell.
func (d *Description) appendTo(cell, member rdf.Term) {
	cells := d.cells(cell)
	last, added := cells[len(cells)-1], newBlank()
	d.remove(rdf.Triple{S: last, P: rdf.RDFRest, O: rdf.RDFNil})
	d.add(last, rdf.RDFRest, added)
	d.add(added, rdf.RDFFirst, member)
	d.add(added, rdf.RDFRest, rdf.RDFNil)
}

// without returns the statements that another description lacks, in a fixed order.
func (d *Description) without(other *Description) (triples []rdf.Triple) {
	for _, subject := range slices.SortedFunc(maps.Keys(d.about), rdf.Term.Compare) {
		for _, t := range d.about[subject] {
			if !other.holds(t) {
				triples = append(triples, t)
			}
		}
	}
	return triples
}

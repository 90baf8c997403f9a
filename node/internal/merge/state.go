package merge

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"iter"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/rdf"
)

// The first byte of a resource's key says what tells it from others, and orders the kinds.
const (
	named   byte = iota + 1 // its IRI
	unnamed                 // its content: it is a blank node that nothing refers to
	rings                   // nothing: it holds all the blank nodes that refer only to each other
)

func namedKey(subject rdf.Term) []byte { return append([]byte{named}, digest(subject.Key())...) }

// keySize is that of a subject's key.
const keySize = 17

// resource is a node and its key.
type resource struct {
	key  []byte
	node *node
}

// resources yields those of a state, in the order of their keys.
type resources = iter.Seq2[resource, error]

// resourcesOf groups any number of triples, in temporary files if they are many.
func resourcesOf(ctx context.Context, space *spill.Space, triples spill.Batches) resources {
	return func(yield func(resource, error) bool) {
		s := &state{
			ctx: ctx, space: space, groups: space.Buffer(space.Sizes.MinRun), subjects: space.Sorter(memory.Writes, nil),
			objects: space.Seen(), places: space.Seen(), visited: space.Seen(), yield: yield,
		}
		s.loader = loader{describe: s.describeBlank, meter: space.Meter(memory.Writes), large: map[rdf.Term]*node{}}
		defer s.close()
		if err := s.run(triples); err != nil && !s.stopped {
			yield(resource{}, err)
		}
	}
}

// state is triples, grouped by their subjects.
type state struct {
	ctx   context.Context
	space *spill.Space
	loader

	groups    *spill.Buffer // for each subject its term, and then each property and object
	subjects  *spill.Sorter // a subject's key, and the place of its group
	objects   *spill.Seen   // the blank nodes that are referred to
	places    *spill.Seen   // of the groups of blank nodes
	visited   *spill.Seen   // the blank nodes that were loaded
	unvisited int           // how many of those with a group are not among them

	yield   func(resource, error) bool
	stopped bool // yield wants no more
}

func (s *state) close() {
	s.groups.Close()
	s.subjects.Close()
	s.objects.Close()
	s.places.Close()
	s.visited.Close()
	s.meter.Release()
}

func (s *state) run(triples spill.Batches) error {
	if err := s.group(triples); err != nil {
		return err
	}
	roots := s.space.Sorter(memory.Writes, nil)
	defer roots.Close()
	for entry, err := range s.subjects.All(s.ctx) {
		switch {
		case err != nil:
		case entry[0] == named:
			err = s.yieldNamed(entry)
		default:
			err = s.noteRoot(entry, roots)
		}
		if err != nil {
			return err
		}
	}
	if err := s.yieldUnnamed(roots); err != nil {
		return err
	}
	return s.yieldRings()
}

func (s *state) give(key []byte, n *node, err error) error {
	if err != nil {
		return err
	}
	if !s.yield(resource{bytes.Clone(key), n}, nil) {
		s.stopped = true
		return io.EOF
	}
	return context.Cause(s.ctx)
}

// group sorts the triples, and writes each once.
func (s *state) group(triples spill.Batches) error {
	sorter := s.space.Sorter(memory.Writes, nil)
	defer sorter.Close()
	if err := spill.Each(triples, func(b *rdf.Batch) error { return s.addBatch(b, sorter) }); err != nil {
		return err
	}
	var last []byte
	var subject rdf.Term
	var start int64
	for row, err := range sorter.All(s.ctx) {
		if err != nil {
			return err
		}
		if bytes.Equal(row, last) {
			continue
		}
		d := decoder{rest: row[keySize-1:]}
		term := d.term()
		written := d.rest
		if term != subject {
			if err := s.endGroup(subject, start); err != nil {
				return err
			}
			subject, start, written = term, s.groups.Size(), row[keySize-1:]
		}
		if _, err := s.groups.Write(written); err != nil {
			return err
		}
		last = append(last[:0], row...)
	}
	return s.endGroup(subject, start)
}

func (s *state) addBatch(b *rdf.Batch, sorter *spill.Sorter) error {
	var row []byte
	for t := range b.All() {
		row = append(row[:0], digest(t.S.Key())...)
		row = appendText(appendText(appendText(row, t.S.Key()), t.P.Key()), t.O.Key())
		if err := sorter.Add(row); err != nil {
			return err
		}
		if t.O.Kind() != rdf.KindBlank {
			continue
		}
		if _, _, err := s.objects.Add(t.O.Key(), ""); err != nil {
			return err
		}
	}
	return context.Cause(s.ctx)
}

func (s *state) endGroup(subject rdf.Term, start int64) error {
	if subject.IsZero() {
		return nil
	}
	place := binary.AppendUvarint(binary.AppendUvarint(nil, uint64(start)), uint64(s.groups.Size()-start))
	key := namedKey(subject)
	if subject.Kind() == rdf.KindBlank {
		key[0] = unnamed
		s.unvisited++
		if _, _, err := s.places.Add(subject.Key(), string(place)); err != nil {
			return err
		}
	}
	return s.subjects.Add(appendText(append(key, place...), subject.Key()))
}

// subjectOf returns that of an entry of subjects.
func subjectOf(entry []byte) rdf.Term {
	d := decoder{rest: entry[keySize:]}
	d.number()
	d.number()
	return d.term()
}

func (s *state) readGroup(place []byte) (triples []rdf.Triple, err error) {
	d := decoder{rest: place}
	start, size := d.number(), d.number()
	if err := s.meter.Charge(2 * size); err != nil {
		return nil, fmt.Errorf("a resource is too large to be merged: %w", err)
	}
	defer s.meter.Refund(2 * size) // the loader charges what it keeps
	section, err := s.groups.Section(int64(start), int64(size))
	if err != nil {
		return nil, err
	}
	d.rest = make([]byte, size)
	if _, err := io.ReadFull(section, d.rest); err != nil {
		return nil, err
	}
	for subject := d.term(); len(d.rest) > 0; {
		triples = append(triples, rdf.Triple{S: subject, P: d.term(), O: d.term()})
	}
	return triples, d.err
}

func (s *state) describeBlank(blank rdf.Term) ([]rdf.Triple, error) {
	place, _, err := s.places.Add(blank.Key(), "")
	if err != nil || place == "" {
		return nil, err
	}
	_, wasVisited, err := s.visited.Add(blank.Key(), "")
	if err != nil {
		return nil, err
	}
	if !wasVisited {
		s.unvisited--
	}
	return s.readGroup([]byte(place))
}

func (s *state) yieldNamed(entry []byte) error {
	triples, err := s.readGroup(entry[keySize:])
	if err != nil {
		return err
	}
	n, err := s.load(triples[0].S, triples)
	return s.give(entry[:keySize], n, err)
}

// unnamedKeySize is that of the kind and a sum.
const unnamedKeySize = 9

// noteRoot adds a blank node to the roots, under its sum, if nothing refers to it.
func (s *state) noteRoot(entry []byte, roots *spill.Sorter) error {
	subject := subjectOf(entry)
	_, isObject, err := s.objects.Add(subject.Key(), "")
	if err != nil || isObject {
		return err
	}
	n, err := s.holder(subject)
	if err != nil {
		return err
	}
	return roots.Add(append(binary.BigEndian.AppendUint64([]byte{unnamed}, n.sum), subject.Value()...))
}

// yieldUnnamed yields equal roots as one resource.
func (s *state) yieldUnnamed(roots *spill.Sorter) error {
	var key []byte
	var equal []rdf.Term
	flush := func() error {
		if len(equal) == 0 {
			return nil
		}
		n, err := s.holder(equal...)
		equal = nil
		return s.give(key, n, err)
	}
	for root, err := range roots.All(s.ctx) {
		if err == nil && !bytes.Equal(root[:unnamedKeySize], key) {
			err = flush()
		}
		if err != nil {
			return err
		}
		key = append(key[:0], root[:unnamedKeySize]...)
		equal = append(equal, rdf.Blank(string(root[unnamedKeySize:])))
	}
	return flush()
}

func (s *state) yieldRings() error {
	if s.unvisited == 0 {
		return nil
	}
	var rest []rdf.Term
	for entry, err := range s.subjects.All(s.ctx) {
		if err != nil {
			return err
		}
		if entry[0] == named {
			continue
		}
		subject := subjectOf(entry)
		_, wasVisited, err := s.visited.Add(subject.Key(), "")
		if err == nil && !wasVisited {
			rest, err = append(rest, subject), s.meter.Charge(valueBytes)
		}
		if err != nil {
			return err
		}
	}
	n, err := s.holder(rest...)
	return s.give([]byte{rings}, n, err)
}

// join calls fn for each resource that any of three states has.
func join(states sides[resources], fn func(kind byte, s sides[*node]) error) error {
	var cursors [3]struct {
		resource // its key is nil at the end
		next     func() (resource, error, bool)
		isDue    bool
	}
	for i, state := range [...]resources{states.base, states.ours, states.theirs} {
		next, stop := iter.Pull2(state)
		defer stop()
		cursors[i].next, cursors[i].isDue = next, true
	}
	for {
		var least []byte
		for i := range cursors {
			c := &cursors[i]
			if c.isDue {
				r, err, _ := c.next()
				if err != nil {
					return err
				}
				c.resource = r
			}
			if c.key != nil && (least == nil || bytes.Compare(c.key, least) < 0) {
				least = c.key
			}
		}
		if least == nil {
			return nil
		}
		var nodes [3]*node
		for i := range cursors {
			cursors[i].isDue = bytes.Equal(cursors[i].key, least)
			if cursors[i].isDue {
				nodes[i] = cursors[i].node
			}
		}
		if err := fn(least[0], sides[*node]{nodes[0], nodes[1], nodes[2]}); err != nil {
			return err
		}
	}
}

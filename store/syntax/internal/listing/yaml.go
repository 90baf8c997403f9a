package listing

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
)

// The limits on YAML.
const (
	mostDocument = 64 << 20
	// Aliases may stand for so many bytes, and for aliasRatio more for each byte that was read.
	freeAliases = 1 << 20
	aliasRatio  = 20
	mostMerges  = 16 // mappings that are merged into each other
)

// ReadYAML reads the documents of a stream, one at a time. With skipBad, a malformed
// one is read again in pieces, so that a flaw costs only the record that has it.
func ReadYAML(open func() io.Reader, skipBad bool, o sheet.Options, out *record.Output) error {
	l := newLister(o, out)
	s := &yamlStream{in: open(), out: out, budget: freeAliases}
	flaw, err := s.read(l.document)
	isFlawed := flaw != nil
	if isFlawed && skipBad {
		p := &yamlPieces{lister: l, doneLine: s.doneLine, budget: s.budget}
		flaw, err = nil, p.read(open())
	}
	if err := cmp.Or(flaw, err); err != nil {
		return err
	}
	return l.finish("YAML", isFlawed)
}

// read calls take for each document that is not empty. A flaw is an error against the syntax.
func (s *yamlStream) read(take func(value) error) (flaw, err error) {
	defer s.release()
	for decoder := yaml.NewDecoder(s); ; s.release() {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case s.err != nil:
			return nil, s.err
		case errors.Is(err, io.EOF):
			return nil, nil
		case err != nil:
			return s.malformed(err), nil
		}
		for _, root := range document.Content {
			v := s.value(root, false)
			if v.node.Tag == "!!null" || isEmpty(v) {
				continue
			}
			err := take(v)
			if err := cmp.Or(s.err, err); err != nil {
				return nil, err
			}
			s.doneLine = v.line()
		}
	}
}

// yamlStream charges for the tree that the library makes of what it reads, and bounds what aliases stand for.
type yamlStream struct {
	in         io.Reader
	out        *record.Output
	size, held int // of the present document
	budget     int
	before     int // the lines of the file that come before the stream
	doneLine   int // where the last document that was taken begins
	err        error
}

func (s *yamlStream) Read(p []byte) (int, error) {
	const nodeBytes = 200
	n, err := s.in.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	bytes := 2 * n
	for _, c := range p[:n] {
		if strings.IndexByte(":,-?[{\n", c) >= 0 { // each node but the first comes after one of these
			bytes += nodeBytes
		}
	}
	s.size, s.budget = s.size+n, s.budget+aliasRatio*n
	if s.size > mostDocument {
		s.fail(0, `a document of YAML has more than the limit of %d MiB: put "---" between its records, or use JSON Lines`, mostDocument>>20)
	} else if err := s.out.Meter.Charge(bytes); err != nil {
		s.fail(0, "a document of YAML is read whole, and %w", err)
	} else {
		s.held += bytes
	}
	return n, cmp.Or(s.err, err)
}

func (s *yamlStream) release() {
	s.out.Meter.Refund(s.held)
	s.size, s.held = 0, 0
}

func (s *yamlStream) fail(line int, format string, args ...any) {
	if s.err == nil {
		s.err = fault.At(fault.Limit, fault.Place{File: s.out.Name, Line: line, Column: min(line, 1)}, format, args...)
	}
}

var yamlError = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^yaml: (?:line (\d+): )?`) })

func (s *yamlStream) malformed(err error) error {
	place, cause := fault.Place{File: s.out.Name}, err.Error()
	if m := yamlError().FindStringSubmatch(cause); m != nil {
		place.Line, _ = strconv.Atoi(m[1]) // 0 if there is none
		place.Column, cause = min(place.Line, 1), cause[len(m[0]):]
	}
	if s.before > 0 {
		place.Line, place.Column = max(place.Line, 1)+s.before, 1
	}
	return fault.At(fault.Invalid, place, "the YAML is malformed: %.200s", cause)
}

// value follows an alias. Each visit of what is reached through one counts against the budget.
func (s *yamlStream) value(n *yaml.Node, isAliased bool) yamlValue {
	const visitBytes = 4
	if n.Kind == yaml.AliasNode {
		n, isAliased = n.Alias, true
	}
	if isAliased {
		s.budget -= visitBytes + len(n.Value)
	}
	if s.budget < 0 {
		s.fail(n.Line, "aliases expand beyond the limit of 1 MiB plus %d times the text read: write them out", aliasRatio)
	}
	return yamlValue{n, s, isAliased}
}

// yamlValue keeps a scalar as it is written, so "no" stays Norwegian and "1.10" a version.
type yamlValue struct {
	node      *yaml.Node
	stream    *yamlStream
	isAliased bool
}

func (v yamlValue) isObject() bool { return v.node.Kind == yaml.MappingNode }
func (v yamlValue) isList() bool   { return v.node.Kind == yaml.SequenceNode }
func (v yamlValue) line() int      { return v.stream.before + v.node.Line }

func (v yamlValue) scalar() string {
	if v.node.Tag == "!!null" || v.node.Tag == "!!binary" {
		return ""
	}
	return v.node.Value
}

func (v yamlValue) child(n *yaml.Node) yamlValue { return v.stream.value(n, v.isAliased) }

func (v yamlValue) items() iter.Seq[value] {
	return func(yield func(value) bool) {
		if !v.isList() {
			yield(v)
			return
		}
		for _, n := range v.node.Content {
			if item := v.child(n); v.stream.err != nil || !yield(item) {
				return
			}
		}
	}
}

func (v yamlValue) members() iter.Seq2[string, value] {
	return func(yield func(string, value) bool) { v.merged(yield, nil, 0) }
}

// merged yields a mapping's own members, and then those of the mappings after "<<" whose keys are not taken.
func (v yamlValue) merged(yield func(string, value) bool, taken map[string]bool, depth int) (goesOn bool) {
	if depth > mostMerges {
		v.stream.fail(v.node.Line, "mappings are merged into each other in a circle, or deeper than the limit of %d", mostMerges)
	}
	var own []string
	var sources []*yaml.Node
	for i := 0; v.isObject() && i+1 < len(v.node.Content) && v.stream.err == nil; i += 2 {
		key, member := v.child(v.node.Content[i]).node, v.node.Content[i+1]
		switch {
		case key.Tag == "!!merge" && member.Kind == yaml.SequenceNode:
			sources = append(sources, member.Content...)
		case key.Tag == "!!merge":
			sources = append(sources, member)
		case taken[key.Value]:
		case !yield(key.Value, v.child(member)):
			return false
		default:
			own = append(own, key.Value)
		}
	}
	if taken == nil && sources == nil {
		return true
	}
	if taken == nil {
		taken = map[string]bool{}
	}
	for _, key := range own {
		taken[key] = true
	}
	for _, source := range sources {
		if !v.child(source).merged(yield, taken, depth+1) {
			return false
		}
	}
	return v.stream.err == nil
}

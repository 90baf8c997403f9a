package files

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Summary gathers warnings, and gives one line for a kind that repeats. Warnings are of one kind
// if they differ only in their place, their numbers and the values that they quote.
// The zero Summary is empty.
type Summary struct {
	kinds   []*warningKind // in the order of their first warnings
	byShape map[string]*warningKind
	bytes   int // held by the kinds
	more    int // warnings of kinds for which there was no room
}

// What is shown of one kind.
const (
	mostInFull = 3 // up to so many warnings keep a line each
	mostPlaces = 5
	mostValues = 40
)

type warningKind struct {
	count      int
	first      []string // in full
	places     []string
	values     []string // quoted by later warnings, and not by the first
	moreValues bool
}

var (
	// warningFile matches the name with which a warning begins: one word, or words with a dot or a slash.
	warningFile  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([^\s"]+?|[^"]*?[./][^"]*?)(?:: | is left out)`) })
	warningLine  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\bline \d+`) })
	warningValue = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`"(?:[^"\\]|\\.)*"|<[^<>\s]*>|[^\s"<]*\w[./]\w[^\s,;]*|\d+`)
	})
	valueList = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`§(, §)+`) })
)

// Add adds a warning. Only its first line is kept.
func (s *Summary) Add(warning string) {
	warning, _, _ = strings.Cut(warning, "\n")
	warning = printable(warning)
	file := ""
	if m := warningFile().FindStringSubmatch(warning); m != nil {
		file = m[1]
	}
	sentence := warning[len(file):]
	var values []string
	shape := warningValue().ReplaceAllStringFunc(sentence, func(value string) string {
		values = append(values, value)
		return "§"
	})
	kind := s.kind(valueList().ReplaceAllString(shape, "§"))
	if kind == nil {
		s.more++
		return
	}
	kind.count++
	if kind.count <= mostInFull {
		kind.first = append(kind.first, strings.Clone(warning))
		s.bytes += len(warning)
	}
	if kind.count > 1 {
		s.bytes += kind.addPlace(strings.TrimSpace(file+" "+warningLine().FindString(sentence))) + kind.addValues(values)
	}
}

// kind returns the kind of a shape, or nil if it is new and there is no room for it.
func (s *Summary) kind(shape string) *warningKind {
	kind := s.byShape[shape]
	if kind != nil || len(s.kinds) == mostLines || s.bytes > mostListBytes {
		return kind
	}
	if s.byShape == nil {
		s.byShape = map[string]*warningKind{}
	}
	kind = new(warningKind)
	s.byShape[strings.Clone(shape)] = kind
	s.kinds = append(s.kinds, kind)
	return kind
}

// addPlace returns the number of bytes that it has kept.
func (k *warningKind) addPlace(place string) int {
	if place == "" || len(k.places) == mostPlaces || slices.Contains(k.places, place) {
		return 0
	}
	k.places = append(k.places, strings.Clone(place))
	return len(place)
}

// addValues returns the number of bytes that it has kept.
func (k *warningKind) addValues(values []string) (bytes int) {
	for _, value := range values {
		endsInDigit := strings.TrimRight(value, "0123456789") != value // a number, or a file and its line
		switch {
		case endsInDigit || strings.Contains(k.first[0], value) || slices.Contains(k.values, value):
		case len(k.values) == mostValues || len(value) > 200:
			k.moreValues = true
		default:
			k.values = append(k.values, strings.Clone(value))
			bytes += len(value)
		}
	}
	return bytes
}

func (k *warningKind) String() string {
	line := fmt.Sprintf("%s (and %d more like it", k.first[0], k.count-1)
	if len(k.places) > 0 {
		line += ", first at " + strings.Join(k.places, ", ")
	}
	if k.moreValues {
		return line + "; also for " + cmp.Or(strings.Join(k.values, ", "), "long values") + " and others)"
	}
	if len(k.values) > 0 {
		line += "; also for " + strings.Join(k.values, ", ")
	}
	return line + ")"
}

// Lines returns the warnings, summed up. The result is not nil.
func (s *Summary) Lines() []string {
	lines := []string{}
	for _, kind := range s.kinds {
		if kind.count <= mostInFull {
			lines = append(lines, kind.first...)
		} else {
			lines = append(lines, kind.String())
		}
	}
	if s.more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", s.more))
	}
	return lines
}

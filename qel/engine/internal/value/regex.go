package value

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"

	"github.com/melnode/melnode/store/fault"
)

const (
	maxPatternSize = 1 << 16 // bytes, in RE2's syntax
	maxPatternCost = 1 << 19 // steps of its program, times its groups
	// briskWork is the most steps that a match may take without a look at the clock.
	briskWork = 1 << 22
)

// pattern is a regular expression, compiled for the last row.
type pattern struct {
	source, flags string
	first         *regexp.Regexp // nil if it is malformed
	// later matches a character and then the pattern. It finds the matches after
	// the first, if the pattern looks at what precedes them.
	later        *regexp.Regexp
	steps        int
	matchesEmpty bool

	literal string // all that it matches, if that is one text
	folded  []byte // that, if case is ignored
	charged int
}

// compiled returns the pattern of some arguments, or nil if they are in error.
func (c *call) compiled(source *Value, flags []*Value) *pattern {
	var letters string
	if len(flags) > 0 {
		letters = flags[0].Term.Value()
	}
	if !source.isSimple() || len(flags) > 0 && !flags[0].isSimple() {
		return nil
	}
	if p := c.pattern; p == nil || p.source != source.Term.Value() || p.flags != letters {
		c.pattern = &pattern{source: strings.Clone(source.Term.Value()), flags: strings.Clone(letters)}
		size, err := c.pattern.compile()
		if err != nil && !errors.Is(err, errMalformed) {
			c.Meter.Fail(fault.New(fault.KindOf(err), "the regular expression %.100q %w", c.pattern.source, err))
		}
		if p != nil {
			c.pattern.charged = p.charged
		}
		c.Meter.Spend(max(0, size-c.pattern.charged))
		c.pattern.charged = max(size, c.pattern.charged)
	}
	if c.pattern.first == nil {
		return nil
	}
	return c.pattern
}

// compile returns about how many bytes the pattern takes.
func (p *pattern) compile() (size int, err error) {
	expr, looksBack, err := translate(p.source, p.flags)
	if err != nil {
		return 0, err
	}
	tree, err := syntax.Parse(expr, syntax.Perl)
	if problem, ok := errors.AsType[*syntax.Error](err); ok && (problem.Code == syntax.ErrLarge || problem.Code == syntax.ErrNestingDepth) {
		return 0, errTooComplex
	} else if ok && problem.Code == syntax.ErrInvalidRepeatSize {
		return 0, unsupported("a count of repeats above 1000, or out of order")
	} else if err != nil {
		return 0, errMalformed
	}
	steps, runes := measure(tree)
	cost := steps * (1 + tree.MaxCap())
	if cost > maxPatternCost {
		return 0, errTooComplex
	}
	if looksBack {
		if p.later, err = regexp.Compile(`(?s:.)(?:` + expr + `)`); err != nil {
			return 0, errTooComplex
		}
	}
	if p.first, err = regexp.Compile(expr); err != nil {
		return 0, errMalformed
	}
	if tree.Op == syntax.OpLiteral {
		if p.literal = string(tree.Rune); tree.Flags&syntax.FoldCase != 0 {
			p.folded = appendFolded(nil, p.literal)
		}
	}
	p.steps, p.matchesEmpty = cost, p.first.MatchString("")
	return 64*cost + 8*runes, nil
}

// measure returns about how many steps the program of an expression has, and
// how many runes its sets have.
func measure(tree *syntax.Regexp) (steps, runes int) {
	steps, runes = 1, len(tree.Rune)
	if tree.Op == syntax.OpLiteral {
		steps = runes
	}
	for _, sub := range tree.Sub {
		s, r := measure(sub)
		steps, runes = steps+s, runes+r
	}
	if tree.Op == syntax.OpRepeat {
		steps *= max(1, tree.Min, tree.Max)
	}
	return steps, runes
}

// watchedText is a text that ends early when the run does.
type watchedText struct {
	rest  string
	meter Meter
}

func (w *watchedText) ReadRune() (r rune, size int, err error) {
	if w.rest == "" || !w.meter.Spend(0) {
		return 0, 0, io.EOF
	}
	r, size = utf8.DecodeRuneInString(w.rest)
	w.rest = w.rest[size:]
	return r, size, nil
}

func (c *call) regex(args []*Value) *Value {
	switch p, s := c.compiled(args[1], args[2:]), args[0].Term.Value(); {
	case p == nil:
		return None
	case p.folded != nil:
		c.key, c.start = appendFolded(c.key[:0], s), 0
		return Truth(c.fits(0) && bytes.Contains(c.key, p.folded))
	case p.literal != "":
		return Truth(strings.Contains(s, p.literal))
	case len(s) > briskWork/p.steps:
		return Truth(p.first.MatchReader(&watchedText{s, c.Meter}))
	default:
		return Truth(p.first.MatchString(s))
	}
}

// find returns the bounds of the first match at or after a place, and of its groups.
func (p *pattern) find(s string, from int, meter Meter) (bounds []int) {
	re := p.first
	if from > 0 && p.later != nil {
		_, size := utf8.DecodeLastRuneInString(s[:from])
		re, from = p.later, from-size
	}
	if len(s)-from > briskWork/p.steps {
		bounds = re.FindReaderSubmatchIndex(&watchedText{s[from:], meter})
	} else {
		bounds = re.FindStringSubmatchIndex(s[from:])
	}
	for i, at := range bounds {
		if at >= 0 {
			bounds[i] += from
		}
	}
	if bounds != nil && re == p.later {
		_, size := utf8.DecodeRuneInString(s[bounds[0]:])
		bounds[0] += size
	}
	return bounds
}

func (c *call) replace(args []*Value) *Value {
	p, s, template := c.compiled(args[1], args[3:]), args[0].Term.Value(), args[2].Term.Value()
	if p == nil || p.matchesEmpty || !args[2].isSimple() {
		return None
	}
	verbatim := strings.Contains(p.flags, "q")
	if !verbatim && !isTemplate(template) {
		return None
	}
	c.begin(args[0].Term)
	done := 0
	for bounds := p.find(s, 0, c.Meter); bounds != nil; bounds = p.find(s, done, c.Meter) {
		if bounds[0] == bounds[1] || !c.fits(0) || !c.Meter.Spend(0) {
			return None
		}
		if c.key, done = append(c.key, s[done:bounds[0]]...), bounds[1]; verbatim {
			c.key = append(c.key, template...)
		} else {
			c.expand(template, s, bounds)
		}
	}
	c.key = append(c.key, s[done:]...)
	return c.end()
}

// isTemplate reports whether each $ has a digit, and each \ escapes a $ or a \.
func isTemplate(s string) bool {
	for i := 0; i < len(s); i++ {
		if s[i] != '$' && s[i] != '\\' {
			continue
		}
		if i++; i == len(s) || s[i-1] == '$' && s[i]-'0' > 9 || s[i-1] == '\\' && s[i] != '$' && s[i] != '\\' {
			return false
		}
	}
	return true
}

// expand appends a template, with the groups of a match. The number after a $
// has as many digits as still name a group.
func (c *call) expand(template, s string, bounds []int) {
	for i := 0; i < len(template); i++ {
		if template[i] != '$' {
			if template[i] == '\\' {
				i++
			}
			c.key = append(c.key, template[i])
			continue
		}
		i++
		group := int(template[i] - '0')
		for i+1 < len(template) && template[i+1]-'0' <= 9 && group*10+int(template[i+1]-'0') < len(bounds)/2 {
			i++
			group = group*10 + int(template[i]-'0')
		}
		if 2*group < len(bounds) && bounds[2*group] >= 0 && c.fits(0) {
			c.key = append(c.key, s[bounds[2*group]:bounds[2*group+1]]...)
		}
	}
}

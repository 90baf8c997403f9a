package value

import (
	"bytes"
	"errors"
	"strings"

	"github.com/melnode/melnode/store/fault"
)

// compiled returns the pattern of some arguments, or nil if they are in error. A call
// keeps the pattern of its last row.
func (c *call) compiled(source *Value, flags []*Value, withGroups bool) *pattern {
	var letters string
	if len(flags) > 0 {
		letters = flags[0].Term.Value()
	}
	if !source.isSimple() || len(flags) > 0 && !flags[0].isSimple() {
		return nil
	}
	if p := c.pattern; p == nil || p.source != source.Term.Value() || p.flags != letters {
		c.compile(source.Term.Value(), letters, withGroups)
	}
	if c.pattern.tree == nil {
		return nil
	}
	return c.pattern
}

func (c *call) compile(source, flags string, withGroups bool) {
	if c.pattern != nil {
		c.Meter.Release(c.pattern.charged)
	}
	p := &pattern{meter: c.Meter}
	c.pattern = p
	p.hold(len(source) + len(flags))
	p.source, p.flags = strings.Clone(source), strings.Clone(flags)
	if c.Meter.Stopped() { // one row may have thousands of patterns
		return
	}
	if !withGroups && smallPatterns.fill(p) {
		return
	}
	switch err := p.compile(withGroups); {
	case err == nil && !withGroups:
		smallPatterns.keep(*p)
	case err != nil && !errors.Is(err, errMalformed):
		c.Meter.Fail(fault.New(fault.KindOf(err), "the regular expression %.100q %w", p.source, err))
	}
}

func (c *call) regex(args []*Value) *Value {
	p, s := c.compiled(args[1], args[2:], false), args[0].Term.Value()
	switch {
	case p == nil:
		return None
	case p.folded != nil:
		c.fold(s)
		return Truth(bytes.Contains(c.key, p.folded))
	case p.literal != "":
		return Truth(strings.Contains(s, p.literal))
	}
	return Truth(p.matches(s))
}

func (c *call) replace(args []*Value) *Value {
	p, s, template := c.compiled(args[1], args[3:], true), args[0].Term.Value(), args[2].Term.Value()
	if p == nil || p.matchesEmpty || !args[2].isSimple() {
		return None
	}
	verbatim := strings.Contains(p.flags, "q")
	if !verbatim && !isTemplate(template) {
		return None
	}
	c.begin(args[0].Term)
	done := 0
	for bounds := p.find(s, 0); bounds != nil; bounds = p.find(s, done) {
		if bounds[0] == bounds[1] || c.Meter.Stopped() {
			return None
		}
		// A write that does not fit stops the run, which the next turn notices.
		c.write(s[done:bounds[0]])
		done = bounds[1]
		if verbatim {
			c.write(template)
		} else {
			c.expand(template, s, bounds)
		}
	}
	c.write(s[done:])
	return c.end()
}

// isTemplate reports whether each $ has a digit, and each \ escapes a $ or a \.
func isTemplate(s string) bool {
	for i := 0; i < len(s); i++ {
		if s[i] != '$' && s[i] != '\\' {
			continue
		}
		i++
		if i == len(s) {
			return false
		}
		namesGroup := s[i-1] == '$' && s[i]-'0' <= 9
		escapes := s[i-1] == '\\' && (s[i] == '$' || s[i] == '\\')
		if !namesGroup && !escapes {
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
			c.write(template[i : i+1])
			continue
		}
		i++
		group := int(template[i] - '0')
		for i+1 < len(template) && template[i+1]-'0' <= 9 && group*10+int(template[i+1]-'0') < len(bounds)/2 {
			i++
			group = group*10 + int(template[i]-'0')
		}
		if 2*group < len(bounds) && bounds[2*group] >= 0 {
			c.write(s[bounds[2*group]:bounds[2*group+1]])
		}
	}
}

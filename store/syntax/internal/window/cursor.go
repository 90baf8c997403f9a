package window

import (
	"strings"
	"unicode/utf8"

	"github.com/melnode/melnode/store/fault"
)

// Cursor finds many places in a whole text, each in the time that it takes to get there from the last.
type Cursor struct {
	File, Text string

	offset, lines, column int
}

// Place returns the place of an offset, without the text around it.
func (c *Cursor) Place(offset int) fault.Place {
	offset = runeStart(c.Text, min(max(offset, 0), len(c.Text)))
	if offset > 0 && offset < len(c.Text) && c.Text[offset-1:offset+1] == "\r\n" {
		offset-- // CR LF is one line break
	}
	between, sign := c.Text[min(offset, c.offset):max(offset, c.offset)], 1
	if offset < c.offset {
		sign = -1
	}
	breaks := strings.Count(between, "\n") + strings.Count(between, "\r") - strings.Count(between, "\r\n")
	if breaks == 0 {
		c.column += sign * utf8.RuneCountInString(between)
	} else {
		c.column = utf8.RuneCountInString(c.Text[strings.LastIndexAny(c.Text[:offset], "\r\n")+1 : offset])
	}
	c.offset, c.lines = offset, c.lines+sign*breaks
	return fault.Place{File: c.File, Line: c.lines + 1, Column: max(c.column, 0) + 1}
}

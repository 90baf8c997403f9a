package fault

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// Place is a position in a text that a user wrote.
type Place struct {
	File   string `json:"file,omitempty"`
	Line   int    `json:"line"`   // from 1
	Column int    `json:"column"` // from 1, in characters
	// Text is the line, or the part of it that begins Skipped characters in.
	Text    string `json:"text,omitempty"`
	Skipped int    `json:"skipped,omitempty"`
}

type placed struct {
	place Place
	err   error
}

// At formats an error that names its place and shows the line.
func At(kind Kind, place Place, format string, args ...any) error {
	return &kinded{kind, &placed{place, fmt.Errorf(format, args...)}}
}

// PlaceOf returns the place that an error made by [At] names.
func PlaceOf(err error) (Place, bool) {
	if e, ok := errors.AsType[*placed](err); ok {
		return e.place, true
	}
	return Place{}, false
}

func (e *placed) Unwrap() error { return e.err }

func (e *placed) Error() string {
	p := e.place
	if p.Line == 0 {
		if p.File == "" {
			return e.err.Error()
		}
		return fmt.Sprintf("%s: %v", p.File, e.err)
	}
	where := fmt.Sprintf("line %d, column %d", p.Line, p.Column)
	if p.File != "" {
		where = fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
	}
	return fmt.Sprintf("%s: %v%s", where, e.err, p.excerpt())
}

// excerpt shows the line around the column, with a caret beneath. Control
// characters are replaced, so that a file cannot drive the terminal.
func (p Place) excerpt() string {
	const reach = 60
	line := []rune(strings.TrimRight(p.Text, "\r\n"))
	if len(line) == 0 {
		return ""
	}
	at := min(max(p.Column-1-p.Skipped, 0), len(line))
	from, to := max(at-reach, 0), min(at+reach, len(line))
	before, after := "", ""
	if from > 0 || p.Skipped > 0 {
		before = "..."
	}
	if to < len(line) {
		after = "..."
	}
	shown := strings.Map(func(r rune) rune {
		switch {
		case r == '\t':
			return ' '
		case unicode.IsControl(r):
			return unicode.ReplacementChar
		}
		return r
	}, string(line[from:to]))
	return "\n  " + before + shown + after + "\n  " + strings.Repeat(" ", len(before)+at-from) + "^"
}

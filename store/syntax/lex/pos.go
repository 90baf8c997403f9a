package lex

import (
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/window"
)

// Pos is where a token starts. It is cheap to keep and outlives its lexer; the
// line and column are counted only when asked for. The zero Pos is no place.
type Pos struct {
	window *window.Window
	offset int
}

// Place returns the file, line and column of p, with the text around it.
func (p Pos) Place() fault.Place {
	if p.window == nil {
		return fault.Place{}
	}
	return p.window.Place(p.offset)
}

// Offset returns the bytes before p in the text of [FromString], not counting a
// byte order mark.
func (p Pos) Offset() int { return p.offset }

// Errorf returns a [fault.Invalid] error at p.
func (p Pos) Errorf(format string, args ...any) error {
	return fault.At(fault.Invalid, p.Place(), format, args...)
}

func (p Pos) tooLarge() error {
	return fault.At(fault.Limit, p.Place(), "a term is larger than the limit of 16 MiB")
}

package xmlscan

import (
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/window"
)

// Namespace is the namespace of the prefix xml.
const Namespace = "http://www.w3.org/XML/1998/namespace"

// Kind is the sort of a token.
type Kind uint8

// The kinds of token.
const (
	EOF Kind = iota
	Start
	End
	Text
	Comment
	Instruction // Name.Local is its target
)

// Token is one unit of a document. One text may come as several tokens.
type Token struct {
	Kind  Kind
	Name  Name
	Attrs []Attr // without the declarations of namespaces
	Text  []byte // valid until the next token is read
	Pos
}

// Name is the name of an element or an attribute.
type Name struct{ Space, Prefix, Local string }

// String returns n as it was written.
func (n Name) String() string {
	if n.Prefix == "" {
		return n.Local
	}
	return n.Prefix + ":" + n.Local
}

// Attr is an attribute.
type Attr struct {
	Name
	Value string
}

// Pos is a place in the file.
type Pos struct {
	window *window.Window
	offset int
}

// Place returns the file, line and column of p.
func (p Pos) Place() fault.Place { return p.window.Place(p.offset) }

// Errorf returns a [fault.Invalid] error at p.
func (p Pos) Errorf(format string, args ...any) error {
	return fault.At(fault.Invalid, p.Place(), format, args...)
}

// TooLarge returns the error for a term at p that passes the limit.
func (p Pos) TooLarge() error {
	return fault.At(fault.Limit, p.Place(), "a term is larger than the limit of 16 MiB")
}

// Skip returns the place after the white space at p.
func (p Pos) Skip() Pos {
	for text := p.window.Text; p.offset >= 0 && p.offset < len(text) && text[p.offset] <= ' '; {
		p.offset++
	}
	return p
}

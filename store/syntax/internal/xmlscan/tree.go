package xmlscan

import (
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// mostElements bounds the memory of one tree.
const mostElements = 1 << 20

// Element is an element with all that it holds.
type Element struct {
	Name     string // without a prefix
	Space    string // the namespace
	Prefix   string
	Attrs    []Attr
	Text     string // what stands directly in it
	Children []*Element
	Offset   int  // of the element in its parent's Text
	Taken    bool // is for the caller, to mark what it has used
}

// Attr returns the value of the attribute with a local name, or "".
func (e *Element) Attr(local string) string {
	for _, a := range e.Attrs {
		if a.Local == local {
			return a.Value
		}
	}
	return ""
}

// Each calls yield for each outermost element whose start tag is wanted, until
// the document ends.
func (s *Scanner) Each(wanted func(*Token) bool, yield func(*Element, Pos) error) error {
	for t := new(Token); ; {
		if err := s.Next(t); err != nil || t.Kind == EOF {
			return err
		}
		if t.Kind != Start || !wanted(t) {
			continue
		}
		at, size := t.Pos, treeSize{}
		e, err := s.tree(t, &size)
		if err == nil {
			err = yield(e, at)
		} else if e != nil {
			err = &BrokenOff{err, e, at}
		}
		s.Meter.Refund(size.bytes)
		if err != nil {
			return err
		}
	}
}

// BrokenOff is the error of [Scanner.Each] for a fault within a wanted element.
type BrokenOff struct {
	error
	// Part is what came before the fault. The elements that were open have no text, since that may be cut short.
	Part *Element
	At   Pos
}

func (b *BrokenOff) Unwrap() error { return b.error }

type treeSize struct{ elements, bytes int }

func (s *Scanner) hold(t *Token, size *treeSize, bytes int) error {
	if err := s.Meter.Charge(bytes); err != nil {
		return fault.At(fault.Limit, t.Place(), "one record is read whole, and %w", err)
	}
	size.bytes += bytes
	return nil
}

// tree reads the element that t starts. With a fault of the XML it returns the part that came before.
func (s *Scanner) tree(t *Token, size *treeSize) (*Element, error) {
	const elementBytes, attrBytes = 160, 48
	size.elements++
	if size.elements > mostElements {
		return nil, fault.At(fault.Limit, t.Place(), "one record has more than %d elements", mostElements)
	}
	e := &Element{Name: t.Name.Local, Space: t.Name.Space, Prefix: t.Name.Prefix, Attrs: t.Attrs}
	bytes := elementBytes + len(e.Name)
	for _, a := range e.Attrs {
		bytes += attrBytes + len(a.Local) + len(a.Value)
	}
	if err := s.hold(t, size, bytes); err != nil {
		return nil, err
	}
	var text []byte
	for {
		if err := s.Next(t); err != nil {
			return e.withoutText(), err
		}
		switch t.Kind {
		case Start:
			child, err := s.tree(t, size)
			if child == nil {
				return nil, err
			}
			child.Offset = len(text)
			e.Children = append(e.Children, child)
			if err != nil {
				return e.withoutText(), err
			}
		case Text:
			text = append(text, t.Text...)
			if len(text) > rdf.MaxTermSize {
				return nil, t.TooLarge()
			}
			if err := s.hold(t, size, len(t.Text)); err != nil {
				return nil, err
			}
		case End:
			e.Text = string(text)
			return e, nil
		default:
		}
	}
}

// withoutText returns an element whose Text was never set, with no offset into that.
func (e *Element) withoutText() *Element {
	for _, child := range e.Children {
		child.Offset = 0
	}
	return e
}

// Package xmlscan reads XML 1.0 with namespaces as a stream of tokens, on top of
// encoding/xml. It adds internal entities, declared encodings, the checks of
// well-formedness that RDF depends on, limits, and places for errors. It never
// opens what a document refers to.
package xmlscan

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/window"
	"github.com/melnode/melnode/store/syntax/lex"
)

// Scanner reads the tokens of one document's root element, and then [EOF].
type Scanner struct {
	// Meter, if set, is charged for the element that [Scanner.Each] holds.
	Meter *memory.Meter

	input   *input
	decoder *xml.Decoder
	open    []element
	spaces  Bindings
	ended   bool // the root element was closed
	closing int  // elements that a misplaced end tag has closed, and whose End is still to come
}

type element struct {
	name     Name
	at       Pos
	bindings int // the mark to go back to
}

// New returns a scanner. If isUTF8, the encoding that the text declares is ignored.
func New(r io.Reader, file string, isUTF8 bool) (*Scanner, error) {
	in := &input{source: r, scratch: make([]byte, 32<<10), window: window.Start(file)}
	if !isUTF8 {
		var err error
		in.source, in.charset, err = transcode(r, file)
		if err != nil {
			return nil, err
		}
	}
	if _, err := in.view(lookahead); err != nil {
		return nil, err
	}
	in.markup = in.pos()
	s := &Scanner{input: in, decoder: xml.NewDecoder(in)}
	s.decoder.CharsetReader = func(string, io.Reader) (io.Reader, error) { return in, nil }
	s.spaces.Bind("xml", Namespace)
	return s, nil
}

// Depth returns the number of open elements, which includes one that has just started.
func (s *Scanner) Depth() int { return len(s.open) }

// Declare binds a prefix as if an element around the document did.
func (s *Scanner) Declare(prefix, space string) { s.spaces.Bind(prefix, space) }

// Next reads a token into t. Every [Start] gets its [End], or an error.
func (s *Scanner) Next(t *Token) error {
	for {
		outside := len(s.open) == 0
		if err := s.scan(t); err != nil {
			return err
		}
		switch {
		case !outside || t.Kind == Start || t.Kind == EOF:
			return nil
		case t.Kind == Text && !IsSpace(t.Text):
			flaw := t.Skip().flaw(leftOut, "text stands outside the root element: if this is not XML, give the right %s", fault.Option("format"))
			if err := s.input.tolerate(flaw); err != nil {
				return err
			}
		}
	}
}

// IsSpace reports whether text is nothing but white space.
func IsSpace(text []byte) bool { return len(bytes.TrimLeft(text, space)) == 0 }

func (s *Scanner) scan(t *Token) error {
	s.input.size = 0
	*t = Token{Pos: s.input.pos()}
	if s.closing > 0 {
		s.closing--
		s.pop(t)
		return nil
	}
	raw, err := s.decoder.RawToken()
	if _, isText := raw.(xml.CharData); !isText && err == nil {
		t.Pos = s.input.markup
	}
	if s.input.err != nil && !errors.Is(s.input.err, io.EOF) {
		return s.input.err
	}
	switch raw := raw.(type) {
	case xml.StartElement:
		return s.start(t, raw)
	case xml.EndElement:
		return s.end(t, raw)
	case xml.CharData:
		t.Kind, t.Text = Text, raw
	case xml.Comment:
		t.Kind, t.Text = Comment, []byte(lineBreaks.Replace(string(raw)))
	case xml.ProcInst:
		t.Kind, t.Name.Local, t.Text = Instruction, raw.Target, []byte(lineBreaks.Replace(string(raw.Inst)))
	default:
		return s.explain(err)
	}
	return nil
}

// explain turns the decoder's error into ours, or into nil at a proper end.
func (s *Scanner) explain(err error) error {
	at := s.input.pos()
	switch {
	case s.input.err == nil:
	case s.input.closer != "":
		return s.input.markup.Errorf("the file ends before the %q that closes what begins here", s.input.closer)
	case len(s.open) > 0:
		top := s.open[len(s.open)-1]
		return at.Errorf("the file ends before <%.80s> of line %d is closed", top.name, top.at.Place().Line)
	case !s.ended:
		return at.Errorf("the file has no root element")
	case errors.Is(err, io.EOF):
		return nil
	}
	cause := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		cause = syntax.Msg
	}
	at.offset--
	return at.Errorf("the XML is malformed: %.200s", cause)
}

func (s *Scanner) start(t *Token, raw xml.StartElement) (err error) {
	switch {
	case s.ended && s.input.repair == nil:
		return t.Errorf("a second root element: a file holds one XML document")
	case len(s.open) >= lex.MaxNesting:
		return fault.At(fault.Limit, t.Place(), "nesting is deeper than the limit of %d", lex.MaxNesting)
	}
	mark := s.spaces.Mark()
	for _, a := range raw.Attr {
		if prefix, ok := declared(a.Name); ok && !s.spaces.BindOnce(prefix, a.Value, mark) {
			return t.Errorf("the prefix %.80q is declared twice in one tag", prefix)
		}
	}
	t.Kind = Start
	t.Name, err = s.resolve(t, raw.Name)
	if err != nil {
		return err
	}
	s.open = append(s.open, element{t.Name, t.Pos, mark})
	for _, a := range raw.Attr {
		if _, ok := declared(a.Name); ok {
			continue
		}
		name := Name{Local: a.Name.Local} // the default namespace is for elements only
		if a.Name.Space != "" {
			name, err = s.resolve(t, a.Name)
			if err != nil {
				return err
			}
		}
		t.Attrs = append(t.Attrs, Attr{name, a.Value})
	}
	return s.sortAttrs(t)
}

// declared returns the prefix that an attribute of that name binds.
func declared(name xml.Name) (prefix string, ok bool) {
	if name.Space == "xmlns" {
		return name.Local, true
	}
	return "", name.Space == "" && name.Local == "xmlns"
}

// sortAttrs puts attributes in the order of Canonical XML, and refuses a repeat.
func (s *Scanner) sortAttrs(t *Token) error {
	compare := func(a, b Attr) int {
		return cmp.Or(strings.Compare(a.Space, b.Space), strings.Compare(a.Local, b.Local))
	}
	slices.SortStableFunc(t.Attrs, compare)
	for i := 1; i < len(t.Attrs); i++ {
		if compare(t.Attrs[i-1], t.Attrs[i]) != 0 {
			continue
		}
		if err := s.input.tolerate(t.flaw(firstHolds, "the attribute %.80s is given twice", t.Attrs[i].Name)); err != nil {
			return err
		}
	}
	return nil
}

func (s *Scanner) resolve(t *Token, raw xml.Name) (Name, error) {
	name := Name{s.spaces.Lookup(raw.Space), raw.Space, raw.Local}
	switch {
	case strings.Contains(name.Local, ":"):
		return name, t.Errorf("the name %.80s has a colon in the wrong place", name)
	case name.Space == "" && name.Prefix != "":
		name.Space = cmp.Or(usualSpaces[name.Prefix], name.Prefix+":")
		return name, s.input.tolerate(t.flaw(asUsual, `the prefix %.80q is not declared: add xmlns:%.80s="..."`, name.Prefix, name.Prefix))
	}
	return name, s.Inherit(name.Space)
}

// Inherit counts one use of what an enclosing element declared, such as a base,
// against the limit on expansion.
func (s *Scanner) Inherit(text string) error {
	return s.input.expanded.Inherit(text, s.input.markup.window, s.input.markup.offset)
}

func (s *Scanner) end(t *Token, raw xml.EndElement) error {
	name := Name{Prefix: raw.Name.Space, Local: raw.Name.Local}
	if len(s.open) == 0 {
		return s.misplacedEnd(t, name, "</%.80s> closes no element", name)
	}
	top := s.open[len(s.open)-1]
	if top.name.Prefix != name.Prefix || top.name.Local != name.Local {
		return s.misplacedEnd(t, name, "expected </%.80s> for the tag of line %s, found </%.80s>", top.name, lineOf(top.at), name)
	}
	s.pop(t)
	return nil
}

// pop makes t the end of the innermost element.
func (s *Scanner) pop(t *Token) {
	top := s.open[len(s.open)-1]
	s.open = s.open[:len(s.open)-1]
	s.spaces.Undo(top.bindings)
	t.Kind, t.Name, s.ended = End, top.name, len(s.open) == 0
}

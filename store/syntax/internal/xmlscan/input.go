package xmlscan

import (
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/internal/window"
)

const (
	// lookahead is how much of the file is always in view, unless it ends.
	lookahead = 1024
	// maxToken leaves room for a predicate and an object in one tag.
	maxToken = 2*rdf.MaxTermSize + 1<<16
)

// input is what encoding/xml reads from. It does what that package leaves
// undone: it reads the DTD, expands entities, normalises attribute values,
// bounds a token's size, and knows the place of a bad character.
type input struct {
	source  io.Reader
	charset string // the declared encoding, if source was converted from it
	scratch []byte
	window  *window.Window
	offset  int // in window, of what follows run

	run  string // ready to be read
	size int    // of the token so far
	err  error

	markup     Pos    // of the last "<"
	closer     string // ends the markup being read; "" in text
	quote      byte   // ends the attribute value being read
	quoteDepth int    // len(open) when that value began
	began      bool   // an element was seen

	repair func(Flaw) error // see [Scanner.Repair]

	dtd      dtd
	open     []expansion
	expanded window.Expansion
}

// Read is never called, as encoding/xml prefers ReadByte.
func (in *input) Read(b []byte) (n int, err error) {
	for ; n < len(b); n++ {
		b[n], err = in.ReadByte()
		if err != nil {
			break
		}
	}
	return n, err
}

func (in *input) ReadByte() (byte, error) {
	for in.run == "" {
		if in.err == nil {
			in.run, in.err = in.nextRun()
		}
		in.size += len(in.run)
		if in.size > maxToken && in.err == nil {
			in.err = in.markup.TooLarge()
		}
		if in.err != nil {
			in.run = ""
			return 0, in.err
		}
	}
	c := in.run[0]
	in.run = in.run[1:]
	return c, nil
}

// pos returns the place of the next byte, or of the entity that it comes from.
func (in *input) pos() Pos {
	if len(in.open) > 0 {
		return in.open[0].at
	}
	return Pos{in.window, in.offset - len(in.run)}
}

// view returns the text ahead: the rest of an entity, or at least n bytes of the file.
func (in *input) view(n int) (string, error) {
	for len(in.open) > 0 {
		if rest := in.open[len(in.open)-1].rest; rest != "" {
			return rest, nil
		}
		in.open = in.open[:len(in.open)-1]
	}
	for !in.window.Last && len(in.window.Text)-in.offset < n {
		next, shift, err := in.window.Slide(in.offset, in.source, in.scratch)
		if err != nil {
			return "", err
		}
		in.window, in.offset = next, in.offset-shift
	}
	return in.window.Text[in.offset:], nil
}

// take consumes n bytes of the view, in whose place run is to be read.
func (in *input) take(n int, run string) (string, error) {
	if len(in.open) == 0 {
		in.offset += n
	} else {
		top := &in.open[len(in.open)-1]
		top.rest = top.rest[n:]
	}
	return run, nil
}

// The bytes that end a run in text, in a tag, and in other markup.
var (
	stopsText  = stops("<&\r")
	stopsTag   = stops("<&\"'>\t\n\r")
	stopsOther = stops("-]?")
)

func stops(marks string) (set [256]bool) {
	for c := range set {
		set[c] = c >= utf8.RuneSelf || !names.IsXMLChar(rune(c)) || strings.IndexByte(marks, byte(c)) >= 0
	}
	return set
}

func (in *input) nextRun() (string, error) {
	text, err := in.view(lookahead)
	if err != nil {
		return "", err
	}
	if text == "" {
		return "", io.EOF
	}
	stop := &stopsOther
	switch in.closer {
	case "":
		stop = &stopsText
	case ">":
		stop = &stopsTag
	}
	n := 0
	for n < len(text) && !stop[text[n]] {
		n++
	}
	switch c := text[0]; {
	case n > 0:
		return in.take(n, text[:n])
	case c >= utf8.RuneSelf || !names.IsXMLChar(rune(c)):
		return in.character(text)
	case in.closer == "":
		return in.inText(text)
	case in.closer == ">":
		return in.inTag(text)
	case strings.HasPrefix(text, in.closer):
		n, in.closer = len(in.closer), ""
		return in.take(n, text[:n])
	case in.closer == "-->" && in.repair != nil && strings.HasPrefix(text, "--"):
		return in.replace(1, " ", in.pos().flaw(asComment, `a comment cannot hold "--"`))
	}
	return in.take(1, text[:1])
}

func (in *input) character(text string) (string, error) {
	switch r, size := utf8.DecodeRuneInString(text); {
	case r == utf8.RuneError && size == 1:
		return in.replace(size, string(charmap.Windows1252.DecodeByte(text[0])), in.pos().flaw(asWindows1252, `the byte 0x%02X is not UTF-8: save the file as UTF-8, `+
			`or name its encoding as in <?xml version="1.0" encoding="windows-1252"?>`, text[0]))
	case r == utf8.RuneError && in.charset != "":
		return "", in.pos().Errorf("a byte here is no character of %s, the encoding that the file declares", in.charset)
	case !names.IsXMLChar(r):
		return in.replace(size, " ", in.pos().flaw(asSpace, "XML cannot hold the character %U", r))
	default:
		return in.take(size, text[:size])
	}
}

func (in *input) inText(text string) (string, error) {
	switch {
	case text[0] == '&':
		return in.reference(text)
	case text[0] == '\r' && len(in.open) > 0:
		return in.take(1, "&#xD;") // from a character reference, so no line break
	case text[0] == '\r':
		return in.take(1, "\r")
	}
	if in.repair != nil && len(text) > 1 && strings.IndexByte(" \t\r\n=<>-0123456789", text[1]) >= 0 {
		return in.replace(1, "&lt;", in.pos().flaw(asText, `"<" must begin a tag: write the sign itself as &lt;`))
	}
	in.markup = in.pos()
	opener := "<"
	switch {
	case len(text) < 2 || text[1] != '!' && text[1] != '?':
		in.closer, in.began = ">", true
	case text[1] == '?':
		opener, in.closer = "<?", "?>"
	case strings.HasPrefix(text, "<!--"):
		opener, in.closer = "<!--", "-->"
	case strings.HasPrefix(text, "<![CDATA["):
		opener, in.closer = "<![CDATA[", "]]>"
	case strings.HasPrefix(text, doctype) && !in.began && in.dtd.entities == nil:
		return "", in.readDTD()
	default:
		return "", in.markup.Errorf(`"<!" must open a comment, a CDATA section, or one DOCTYPE before the first element`)
	}
	return in.take(len(opener), opener)
}

func (in *input) inTag(text string) (string, error) {
	switch c := text[0]; {
	case c == '&' && in.quote != 0:
		return in.reference(text)
	case c == '<' && in.quote != 0 && in.repair != nil:
		return in.replace(1, "&lt;", in.pos().flaw(asText, `a value cannot hold "<": write it as &lt;`))
	case strings.HasPrefix(text, "\r\n") && len(in.open) == 0:
		return in.take(2, " ")
	case c < ' ':
		return in.take(1, " ")
	case c == in.quote && len(in.open) > in.quoteDepth:
		if c == '"' {
			return in.take(1, "&quot;")
		}
		return in.take(1, "&apos;")
	case c == in.quote:
		in.quote = 0
	case in.quote != 0 || c == '&' || c == '<':
	case c == '>':
		in.closer = ""
	default:
		in.quote, in.quoteDepth = c, len(in.open)
	}
	return in.take(1, text[:1])
}

package files

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/internal/window"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

const mark = "\uFEFF"

// codePageNamed returns nil where there is nothing to convert.
func codePageNamed(name string) (encoding.Encoding, error) {
	name = strings.ToLower(name)
	if name == "" || strings.HasPrefix(name, "utf") { // which is told by itself
		return nil, nil
	}
	bare := strings.NewReplacer("latin-", "latin", "macroman", "mac", "mac-roman", "mac", "cp932", "sjis", "cp936", "gbk", "cp949", "euc-kr", "cp950", "big5").Replace(name)
	e, _ := htmlindex.Get(bare)
	if e == nil {
		e, _ = ianaindex.IANA.Encoding(bare)
	}
	if e == nil {
		return nil, fault.New(fault.Usage, "the encoding %.40q is not known: give one such as windows-1252, windows-1250, macintosh or shift_jis", name)
	}
	return e, nil
}

// heldText is a file as UTF-8 without a byte-order mark, which can be read more than once.
type heldText struct {
	buffer Buffer
	size   int64
}

func (t *heldText) open() io.Reader { return io.NewSectionReader(t.buffer, 0, t.size) }
func (t *heldText) close()          { _ = t.buffer.Close() } // nothing in it is kept

// holdText reads a file to its end, since any byte may show that it is not UTF-8. A code page
// is for the files that are not, so that one folder may hold both.
func (r *Reader) holdText(in io.Reader, f file, isTable bool) (*heldText, error) {
	text, err := r.hold(syntax.Decode(in), f)
	if err != nil {
		return nil, err
	}
	foreign, err := window.Find(f.Name, text.open(), window.NotUTF8)
	if err == nil && isTable {
		err = text.refuseAny(f, "\x00", "the file has a zero byte, so it is damaged or no text")
	}
	if err == nil && foreign == nil {
		return text, nil
	}
	defer text.close()
	switch {
	case err != nil:
		return nil, err
	case r.codePage == nil:
		return r.convertWestern(text, f, foreign)
	}
	return r.convert(text, f)
}

func (r *Reader) hold(in io.Reader, f file) (*heldText, error) {
	text := &heldText{buffer: r.buffer()}
	size, err := io.Copy(text.buffer, in)
	if err != nil {
		text.close()
		place, _ := fault.PlaceOf(err)
		place.File = f.Name
		return nil, fault.At(fault.KindOf(err), place, "%w", causeOf(err))
	}
	text.size = size
	return text, nil
}

// convertWestern reads a sheet as Excel saves it in Western Europe and the Americas. It refuses
// one that does not look so, since to go on would put wrong names into journals and replicas.
func (r *Reader) convertWestern(raw *heldText, f file, first *window.Found) (*heldText, error) {
	mixed := newMixedText(raw.open(), charmap.Windows1252)
	text, err := r.hold(mixed, f)
	switch {
	case err != nil:
		return nil, err
	case !mixed.looksWestern():
		text.close()
		return nil, notUTF8(first)
	case mixed.hasUTF8:
		r.output(f, nil).Warn("the file mixes UTF-8 and another encoding, which is read as Windows-1252 on line %s: if %q is wrong, name the code page with %s",
			mixed.converted, mixed.sample, fault.Option("encoding"))
	default:
		r.output(f, nil).Warn("the file is not UTF-8, and is read as Windows-1252: if %q is wrong, name the code page with %s", mixed.sample, fault.Option("encoding"))
	}
	return text, nil
}

// convert reads a text in the code page.
func (r *Reader) convert(raw *heldText, f file) (*heldText, error) {
	decoded := r.codePage.NewDecoder().Reader(raw.open())
	if page, isSingleByte := r.codePage.(*charmap.Charmap); isSingleByte {
		decoded = newMixedText(raw.open(), page)
	}
	text, err := r.hold(decoded, f)
	if err != nil {
		return nil, err
	}
	err = text.refuseAny(f, string(utf8.RuneError), "the file is neither UTF-8 nor %s: give another %s", r.options.Encoding, fault.Option("encoding"))
	if err != nil {
		text.close()
		return nil, err
	}
	return text, nil
}

// refuseAny returns an error at the first place of a character, if the text has it.
func (t *heldText) refuseAny(f file, character, format string, args ...any) error {
	found, err := window.Find(f.Name, t.open(), func(stretch string) int { return strings.Index(stretch, character) })
	if found == nil {
		return err
	}
	return fault.At(fault.Invalid, found.Place, format, args...)
}

// causeOf returns an error without its place.
func causeOf(err error) error {
	for inner := err; inner != nil; inner = errors.Unwrap(inner) {
		if _, isPlaced := fault.PlaceOf(inner); !isPlaced {
			return inner
		}
	}
	return err
}

// notUTF8 shows the first such line as the likeliest code page would have it.
func notUTF8(first *window.Found) error {
	place := first.Place
	place.Text, _ = charmap.Windows1252.NewDecoder().String(place.Text) // it takes any byte
	return fault.At(fault.Invalid, place, "the byte 0x%02X is not UTF-8, and the text does not look like Windows-1252: save it as UTF-8, or name its code page, as with %s",
		first.Byte, fault.Option("encoding=windows-1250"))
}

// scan calls read with the tokens of an XML document.
func scan(content io.Reader, f file, read func(*xmlscan.Scanner) error) error {
	in := bufio.NewReader(content)
	head, _ := in.Peek(len(mark)) // an error comes again
	s, err := xmlscan.New(syntax.Decode(in), f.Name, string(head) == mark)
	if err == nil {
		s.Meter = f.meter
		err = read(s)
	}
	if place, _ := fault.PlaceOf(err); err != nil && place.File == "" {
		place.File = f.Name
		return fault.At(fault.KindOf(err), place, "%w", causeOf(err))
	}
	return err
}

package files

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strconv"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/melnode/melnode/store/syntax/internal/record"
)

// mixedText reads a text in a code page of single bytes, and keeps the lines that are UTF-8
// already: a file that several programs have added to has both. Other text is hardly ever valid UTF-8 by chance.
type mixedText struct {
	page    *charmap.Charmap
	pieces  *bufio.Scanner
	pending []byte
	line    int

	converted record.Names // the lines in the code page
	sample    string       // a word from the first of them
	unlikely  int          // those of them that do not look like a Western European language
	hasUTF8   bool
}

func newMixedText(in io.Reader, page *charmap.Charmap) *mixedText {
	m := &mixedText{page: page, pieces: bufio.NewScanner(in), line: 1}
	m.pieces.Split(nextPiece)
	return m
}

// nextPiece cuts off a line with its end, or as much of a long one as ends with a whole character.
func nextPiece(data []byte, atEOF bool) (int, []byte, error) {
	const longest = bufio.MaxScanTokenSize / 2
	end := bytes.IndexAny(data, "\r\n") + 1
	switch {
	case end > 0 && (end < len(data) || atEOF):
		if bytes.HasPrefix(data[end-1:], []byte("\r\n")) {
			end++
		}
	case len(data) > longest:
		for end = longest; end > longest-utf8.UTFMax && !utf8.RuneStart(data[end]); {
			end--
		}
	case atEOF && len(data) > 0:
		end = len(data)
	default:
		return 0, nil, nil
	}
	return end, data[:end], nil
}

func (m *mixedText) Read(p []byte) (int, error) {
	n := 0
	for n < len(p) && (len(m.pending) > 0 || m.advance()) {
		copied := copy(p[n:], m.pending)
		n, m.pending = n+copied, m.pending[copied:]
	}
	if n > 0 || len(p) == 0 {
		return n, nil
	}
	if err := m.pieces.Err(); err != nil {
		return 0, err
	}
	return 0, io.EOF
}

func (m *mixedText) advance() bool {
	if !m.pieces.Scan() {
		return false
	}
	piece := m.pieces.Bytes()
	m.pending = piece
	if utf8.Valid(piece) {
		m.hasUTF8 = m.hasUTF8 || utf8.RuneCount(piece) < len(piece)
	} else {
		m.pending = m.convert(piece)
	}
	if last := piece[len(piece)-1]; last == '\n' || last == '\r' {
		m.line++
	}
	return true
}

var (
	// unlikelyText is what other code pages look like in Windows-1252: a run of accented letters,
	// a sign or a capital within a word, or a byte that has no meaning.
	unlikelyText = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`[^\x00-\x7F\x{A0}]{5}|[a-z][ƒ†‡ˆ‰Š‹ŒŽŸ„‚”˜¡-¬¯±³µ¶¸¹¼-¿][a-z]|\x{FFFD}`)
	})
	foreignWord = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\pL{0,20}[^\x00-\x7F]\pL{0,20}`) })
)

func (m *mixedText) convert(piece []byte) (text []byte) {
	for len(piece) > 0 {
		r, size := utf8.DecodeRune(piece)
		// One cell of a row may be UTF-8 too. In Windows-1252, these would begin with Â, Ã, Å or â€.
		isUTF8 := m.page == charmap.Windows1252 && size > 1 && (r < 0x100 || r>>6 == 0xC5&0x1F || r>>8 == 0x20)
		if !isUTF8 {
			r, size = m.page.DecodeByte(piece[0]), 1
		}
		m.hasUTF8 = m.hasUTF8 || isUTF8
		text, piece = utf8.AppendRune(text, r), piece[size:]
	}
	m.converted.Add(strconv.Itoa(m.line))
	if m.sample == "" {
		m.sample = string(foreignWord().Find(text))
	}
	if unlikelyText().Match(text) {
		m.unlikely++
	}
	return text
}

// looksWestern allows for a few odd lines among many.
func (m *mixedText) looksWestern() bool { return 10*m.unlikely <= m.converted.Len() }

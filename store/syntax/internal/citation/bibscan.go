package citation

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
)

// block is the text between the brackets of "@type{...}".
type block struct {
	sort, body string
	line       int
	err        error
}

var (
	blockStart     = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`@\s*([a-zA-Z]+)\s*([{(]|$)`) })
	blockLineStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*@[a-zA-Z]+\s*[{(]`) })
	errUnclosed    = errors.New("the entry lacks a closing brace or quote")
)

// splitter cuts the lines of a file into blocks. All that is outside them is a comment.
type splitter struct {
	take func(block) error

	open   block // its line is 0 between blocks
	body   strings.Builder
	closer byte // 0 until the opening bracket is met
	depth  int  // of braces within the block
	quoted bool
}

func (w *writer) eachBlock(in io.Reader, take func(block) error) error {
	s := &splitter{take: take}
	if err := w.eachLine(in, s.line); err != nil {
		return err
	}
	return s.end(errUnclosed)
}

func (s *splitter) line(number int, line string) error {
	// An entry that lacks a brace must not take the next one with it.
	if s.open.line > 0 && s.open.sort != "comment" && blockLineStart().MatchString(line) {
		if err := s.end(errUnclosed); err != nil {
			return err
		}
	}
	for line != "" {
		if s.closer == 0 {
			line = s.begin(number, line)
			continue
		}
		end := s.scan(line)
		if s.body.Len() <= mostEntry {
			s.body.WriteString(line[:end])
			s.body.WriteByte('\n')
		}
		if end == len(line) {
			break
		}
		if err := s.end(nil); err != nil {
			return err
		}
		line = line[end+1:]
	}
	return nil
}

// begin looks for the start of a block, whose bracket may be on a later line, and returns what follows it.
func (s *splitter) begin(number int, line string) (rest string) {
	line = strings.TrimSpace(line)
	if s.open.line > 0 && line != "" {
		if at := strings.IndexByte("{(", line[0]); at >= 0 {
			s.closer = "})"[at]
			return line[1:]
		}
		s.open = block{}
	}
	m := blockStart().FindStringSubmatchIndex(line)
	if m == nil || strings.Contains(line[:m[0]], "%") {
		return ""
	}
	s.open = block{sort: strings.ToLower(line[m[2]:m[3]]), line: number}
	return line[m[4]:]
}

// scan returns the offset of the block's closing bracket, or the length of the line.
func (s *splitter) scan(line string) int {
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '%' && s.depth == 0 && !s.quoted && s.open.sort != "comment":
			return len(line) // the parser passes over it too
		case c == s.closer && s.depth == 0 && (c == '}' || !s.quoted):
			return i
		case c == '{':
			s.depth++
		case c == '}':
			s.depth--
		case c == '"' && s.depth == 0 && (i == 0 || line[i-1] != '\\'):
			s.quoted = !s.quoted
		}
	}
	return len(line)
}

func (s *splitter) end(err error) error {
	b, wasOpened := s.open, s.closer != 0
	b.body, b.err = s.body.String(), err
	*s = splitter{take: s.take}
	if !wasOpened || b.sort == "comment" || b.sort == "preamble" {
		return nil
	}
	if len(b.body) > mostEntry {
		b.err = errTooLong
	}
	return s.take(b)
}

// bibField is a field with its abbreviations written out, and its LaTeX as it stands.
type bibField struct{ name, value string }

// The text that abbreviations may stand for in a file: so many bytes, and more for each byte of its entries.
const (
	freeExpansion  = 1 << 20
	expansionRatio = 20
)

// parser takes blocks apart, and keeps the file's abbreviations.
type parser struct {
	*writer
	macros    map[string]string
	held      int // charged for the macros
	budget    int
	undefined func(name string)

	rest string // of the block
}

func (w *writer) newParser(undefined func(string)) *parser {
	p := &parser{writer: w, macros: map[string]string{}, budget: freeExpansion, undefined: undefined}
	for month := range strings.FieldsSeq("jan feb mar apr may jun jul aug sep oct nov dec") {
		p.macros[month] = month
	}
	return p
}

func (p *parser) close() { p.out.Meter.Refund(p.held) }

var errExpansion = fmt.Errorf("abbreviations expand beyond the limit of 1 MiB plus %d times the text read: write them out", expansionRatio)

// parse returns an entry's key and fields. For "@string" it defines the fields, and returns none.
// An error of the kind [fault.Limit] is the file's, and any other is the entry's.
func (p *parser) parse(b block) (key string, fields []bibField, err error) {
	p.rest = b.body
	p.budget += expansionRatio * len(b.body)
	if b.err != nil {
		return "", nil, b.err
	}
	if first, rest, _ := strings.Cut(p.rest, ","); b.sort != "string" && !strings.Contains(first, "=") {
		key, p.rest = strings.TrimSpace(first), rest
	}
	for p.skip(",") {
		f := bibField{name: strings.ToLower(p.word())}
		if !p.skip("") || f.name == "" || p.rest[0] != '=' {
			return key, nil, fmt.Errorf(`expected a field such as "title = {...}", found %.40q`, strings.TrimSpace(f.name+" "+p.rest))
		}
		f.value, err = p.value(b.line)
		if err != nil {
			return key, nil, err
		}
		fields = append(fields, f)
	}
	if b.sort == "string" {
		return "", nil, p.define(b.line, fields)
	}
	return key, fields, nil
}

func (p *parser) define(line int, fields []bibField) error {
	const macroBytes = 80
	for _, f := range fields {
		bytes := macroBytes + len(f.name) + len(f.value)
		if err := p.out.Meter.Charge(bytes); err != nil {
			return p.errorAt(fault.Limit, line, fmt.Errorf("the abbreviations are too many: %w", err))
		}
		p.held += bytes
		p.macros[strings.Clone(f.name)] = f.value
	}
	return nil
}

// skip passes over white space, comments and the given marks, and reports whether anything follows.
func (p *parser) skip(marks string) bool {
	for {
		p.rest = strings.TrimLeft(p.rest, " \t\n\u00A0"+marks)
		if !strings.HasPrefix(p.rest, "%") {
			return p.rest != ""
		}
		_, p.rest, _ = strings.Cut(p.rest, "\n")
	}
}

func (p *parser) word() string {
	end := strings.IndexAny(p.rest, " \t\n\u00A0,=#{}\"%")
	if end < 0 {
		end = len(p.rest)
	}
	word := p.rest[:end]
	p.rest = p.rest[end:]
	return word
}

// value reads the pieces after "=", between which "#" stands.
func (p *parser) value(line int) (string, error) {
	var value strings.Builder
	for more := true; more; more = p.skip("") && p.rest[0] == '#' {
		p.rest = p.rest[1:]
		if !p.skip("") {
			break
		}
		piece, err := p.piece()
		if err != nil {
			return "", err
		}
		if p.budget < 0 {
			return "", p.errorAt(fault.Limit, line, errExpansion)
		}
		if value.Len()+len(piece) > mostEntry {
			return "", errTooLong
		}
		value.WriteString(piece)
	}
	return value.String(), nil
}

func (p *parser) piece() (string, error) {
	opener := p.rest[0]
	if opener != '{' && opener != '"' {
		word := p.word()
		text, defined := p.macros[strings.ToLower(word)]
		if !defined && strings.Trim(word, "0123456789-") != "" {
			p.undefined(word)
		}
		if !defined {
			return word, nil
		}
		p.budget -= len(text)
		return text, nil
	}
	for i, depth := 1, 0; i < len(p.rest); i++ {
		switch c := p.rest[i]; {
		case depth == 0 && (opener == '{' && c == '}' || opener == '"' && c == '"' && p.rest[i-1] != '\\'):
			piece := p.rest[1:i]
			p.rest = p.rest[i+1:]
			return piece, nil
		case c == '{':
			depth++
		case c == '}':
			depth--
		}
	}
	return "", errUnclosed
}

package dgql

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/lex"
)

const mostTests = 500

type opcode string

const (
	nodeTest  opcode = "NTEST"
	arcTest   opcode = "ATEST"
	chainTest opcode = "ATEST+"
	and       opcode = "AND"
	or        opcode = "OR"
)

// test holds at a node or does not. An arc test holds where an arc of the node passes it.
type test struct {
	op      opcode
	pattern pattern
	tests   []*test
}

// pattern is the zero value for *.
type pattern struct {
	function algebra.Function // SameTerm for a string
	args     []algebra.Expr   // after the label
	text     string
	names    []rdf.Term // the resources that a string stands for
}

// parser keeps its first failure, and then reads nothing more.
type parser struct {
	text, file, base string
	at, tests        int
	prefixes         map[string]rdf.Namespace
	err              error
}

// start also matches a test that lacks its bracket, or follows another language's prologue.
var start = regexp.MustCompile(`(?i)^(\s|;.*)*(\(|[NA]TEST\+?\s+[^\s(])|^(\s|[#@].*\n|PREFIX\s.*\n)*(\(\s*(AND|OR|FIRST|FROM\s+\S+)\s*)*\(\s*[NA]TEST\b`)

// Detect reports whether a text is meant as DGQL, mistakes and all. Any that begins with a bracket is.
func Detect(text string) bool { return start.MatchString(text) }

// Parse reads a query. Errors name the file, which may be "". A pattern also stands for
// the IRI that it makes against the base, if there is one.
func Parse(text, file, base string) (*Query, error) {
	if err := lex.CheckBase(base); err != nil {
		return nil, err
	}
	p, q := &parser{text: text, file: file, base: base, prefixes: rdf.Prefixes()}, new(Query)
	if valid := strings.ToValidUTF8(text, "\x00"); valid != text {
		p.fail(strings.IndexByte(valid, 0), "the query is not UTF-8")
	}
	p.query(q, 0)
	if p.peek() != 0 || p.at < len(text) {
		p.fail(p.at, "expected the end of the query, found %s: join several with OR", p.found())
	}
	if p.err != nil {
		return nil, p.err
	}
	return q, nil
}

func (p *parser) fail(at int, format string, args ...any) {
	if p.err == nil {
		p.err = fault.At(fault.Invalid, syntax.PlaceIn(p.text, p.file, at), format, args...)
	}
	p.at = len(p.text)
}

// peek skips white space and comments, and returns the next byte, or zero at the end.
func (p *parser) peek() byte {
	for {
		rest := strings.TrimLeftFunc(p.text[p.at:], unicode.IsSpace)
		if p.at = len(p.text) - len(rest); rest == "" {
			return 0
		}
		if rest[0] != ';' {
			return rest[0]
		}
		end := strings.IndexAny(rest, "\r\n")
		if p.at += end; end < 0 {
			p.at = len(p.text)
		}
	}
}

func (p *parser) found() string {
	if p.peek(); p.at == len(p.text) {
		return "the end of the text"
	}
	_, size := utf8.DecodeRuneInString(p.text[p.at:])
	return strconv.Quote(p.text[p.at : p.at+max(size, min(wordLength(p.text[p.at:]), 40))])
}

func (p *parser) expect(mark byte, why string) {
	if p.peek() != mark {
		p.fail(p.at, "expected %q%s, found %s", string(mark), why, p.found())
		return
	}
	p.at++
}

func endsWord(r rune) bool { return r == '(' || r == ')' || r == '"' || unicode.IsSpace(r) }

func wordLength(text string) int {
	if end := strings.IndexFunc(text, endsWord); end >= 0 {
		return end
	}
	return len(text)
}

// word reads a bare or a quoted string. In quotes a backslash escapes a quote, itself,
// n, r, t and u, and otherwise stays, as regular expressions need.
func (p *parser) word(want string) (text string, at int, isBare bool) {
	if p.peek() != '"' {
		at = p.at
		if p.at += wordLength(p.text[at:]); p.at == at {
			p.fail(at, "expected %s, found %s", want, p.found())
			return "", at, true
		}
		return p.text[at:p.at], at, true
	}
	var b strings.Builder
	for at, rest := p.at, p.text[p.at+1:]; ; {
		switch {
		case rest == "":
			p.fail(at, "the string has no closing quote")
			return "", at, false
		case rest[0] == '"':
			p.at = len(p.text) - len(rest) + 1
			return b.String(), at, false
		case rest[0] == '\\' && len(rest) > 1 && strings.IndexByte(`"\nrtuU`, rest[1]) >= 0:
			if r, _, tail, err := strconv.UnquoteChar(rest, '"'); err == nil {
				b.WriteRune(r)
				rest = tail
				continue
			}
		}
		b.WriteByte(rest[0])
		rest = rest[1:]
	}
}

// open reads a bracket and the word after it.
func (p *parser) open(want string) (word string, at int) {
	p.expect('(', "")
	word, at, _ = p.word(want)
	return strings.ToUpper(word), at
}

const opcodes = "NTEST, ATEST, ATEST+, AND or OR"

func (p *parser) query(q *Query, depth int) {
	op, at := p.open(opcodes)
	switch {
	case op == "FIRST" && !q.First:
		q.First = true
	case op == "FROM" && q.From.IsZero():
		from := p.label()
		if len(from.names) == 0 {
			p.fail(at, "FROM needs the IRI of a node, or its _:label")
			return
		}
		q.From = from.names[0]
	default:
		var level opcode
		q.root = p.test(opcode(op), at, &level, depth)
		return
	}
	p.query(q, depth+1)
	p.expect(')', " to end "+op)
}

// test reads the rest of a test. The level is the sort of test that may stand here; at
// the top, the first one settles it.
func (p *parser) test(op opcode, at int, level *opcode, depth int) *test {
	t := &test{op: op}
	if p.tests++; p.err == nil && (depth >= lex.MaxNesting || p.tests > mostTests) {
		p.err = fault.At(fault.Limit, syntax.PlaceIn(p.text, p.file, at), "a query can have %d tests, nested %d deep", mostTests, lex.MaxNesting)
		p.at = len(p.text)
	}
	most := mostTests
	switch op {
	case and, or:
	case nodeTest, arcTest, chainTest:
		level, most = p.below(op, at, level), 1
		t.pattern = p.pattern()
	default:
		p.fail(at, "expected %s, found %.40q", opcodes, op)
	}
	for p.peek() == '(' {
		if len(t.tests) == most {
			p.fail(p.at, "%s takes one test after its pattern: join several with AND or OR", op)
		}
		inner, at := p.open(opcodes)
		t.tests = append(t.tests, p.test(opcode(inner), at, level, depth+1))
	}
	if len(t.tests) == 0 && most > 1 {
		p.fail(p.at, "expected a test in %s, found %s", op, p.found())
	}
	p.expect(')', " to end "+string(op))
	return t
}

// below holds a test to the nesting rules, and returns the level within it.
func (p *parser) below(op opcode, at int, level *opcode) *opcode {
	own, next := arcTest, nodeTest
	if op == nodeTest {
		own, next = next, own
	}
	if *level == next {
		p.fail(at, "expected %s here, not %s: nodes and arcs take turns, and the tests of one AND or OR are of one sort", next, op)
	}
	*level = own
	return &next
}

var comparisons = map[string]algebra.Function{
	"<": algebra.Less, "<=": algebra.AtMost, ">": algebra.Greater, ">=": algebra.AtLeast, "=": algebra.Equal, "!=": algebra.NotEqual,
}

func (p *parser) pattern() (made pattern) {
	if p.peek() != '(' {
		return p.label()
	}
	op, at := p.open("a comparison or REGEX")
	if made.function = comparisons[op]; made.function == "" && op != "REGEX" {
		p.fail(at, "expected a pattern, found %.40q: there are strings, *, (< N), (<= N), (> N), (>= N), (= N), (!= N) and (REGEX R)", op)
	}
	text, at, _ := p.word("the argument of " + op)
	if op != "REGEX" {
		number, ok := draft.ParseNumber(text)
		if made.args = []algebra.Expr{draft.Term(number)}; !ok {
			p.fail(at, "%s needs a number, not %.40q", op, text)
		}
	} else {
		flags := ""
		if p.peek() != ')' {
			flags, _, _ = p.word(`flags or ")"`)
		}
		made = pattern{function: algebra.Regex, args: []algebra.Expr{draft.Term(rdf.String(text)), draft.Term(rdf.String(flags))}}
		if p.err == nil && !isRegex(made.args) {
			p.fail(at, "this is no regular expression with flags that SPARQL's REGEX takes here")
		}
	}
	p.expect(')', " to end the pattern")
	return made
}

func (p *parser) label() pattern {
	text, _, isBare := p.word("a pattern")
	if isBare && text == "*" {
		return pattern{}
	}
	if inner, ok := strings.CutPrefix(text, "<"); ok && isBare && strings.HasSuffix(inner, ">") {
		text = strings.TrimSuffix(inner, ">")
	}
	var names []rdf.Term
	if prefix, local, ok := strings.Cut(text, ":"); ok && prefix == "_" {
		names = append(names, rdf.Blank(local))
	} else if space := p.prefixes[prefix]; ok && isBare && space != "" {
		names = append(names, space.Term(local))
	}
	if strings.HasSuffix(p.base, "#") && !rdf.HasScheme(text) {
		names = append(names, rdf.IRI(p.base+text))
	} else if iri, ok := lex.Resolve(p.base, text); ok {
		names = append(names, rdf.IRI(iri))
	}
	names = slices.DeleteFunc(names, func(t rdf.Term) bool { return t.Check() != nil })
	return pattern{function: algebra.SameTerm, text: text, names: names}
}

package lex

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
)

var kindNames = [...]string{
	IRI: "iri", Prefixed: "name", BlankLabel: "blank", StoredBlank: "stored", String: "string", At: "at",
	Integer: "int", Decimal: "dec", Double: "dbl", Word: "word", Variable: "var",
}

func spell(l *Lexer) string {
	var out []string
	for l.Kind() != EOF && l.Kind() != Error {
		switch t := l.Next(); t.Kind {
		case Punct:
			out = append(out, t.Text)
		case Prefixed:
			out = append(out, t.Prefix+"|"+t.Text)
		default:
			out = append(out, kindNames[t.Kind]+"="+t.Text)
		}
	}
	if l.err != nil {
		out = append(out, "error")
	}
	return strings.Join(out, " ")
}

var tokenCases = []struct {
	dialect    Dialect
	text, want string
}{
	{QEL, `up(X,Y):-ex:b(X,_).`, `word=up ( word=X , word=Y ) :- ex|b ( word=X , word=_ ) .`},
	{QEL, `yes:-my-rule. ?-a`, `word=yes :- word=my-rule . ? - word=a`},
	{QEL, `?(X)- -qel:s*(?y)`, `? ( word=X ) - - qel|s * ( var=y )`},
	{QEL, `X < 3, Y >= -2.5, X != 1e3.`, `word=X < int=3 , word=Y >= dec=-2.5 , word=X != dbl=1e3 .`},
	{QEL, `X<3,Y>2,Z<=4,W>1`, `word=X < int=3 , word=Y > int=2 , word=Z <= int=4 , word=W > int=1`},
	{QEL, `not <a>(<_:b1>) X<<urn:a>`, `word=not iri=a ( stored=b1 ) word=X < iri=urn:a`},
	{QEL, `X=Y.ex:p`, `word=X = word=Y . ex|p`},
	{QEL, `<http://example.org/a b>`, `error`},
	{SPARQL, `$a-1&&?b||!c ^p/q`, `var=a int=-1 && var=b || ! word=c ^ word=p / word=q`},
	{Turtle, `a.b:c.d\.%41. :é _:x.y. true.`, `a.b|c.d.%41 . |é blank=x.y . word=true .`},
	{Turtle, `1. .5 1.e2 +7 # note`, `int=1 . dec=.5 dbl=1.e2 int=+7`},
	{Turtle, `'a"' """b""c""" '''é\u00e9\t''' ""@en-GB ""^^`, "string=a\" string=b\"\"c string=éé\t string= at=en-GB string= ^^"},
	{Turtle, `<é\U0001F600>`, `iri=é😀`},
	{Turtle, `"\uD800"`, `error`},
	{Turtle, "\"\xff\"", `error`},
	{NTriples, `'a'`, `error`},
}

func TestTokens(t *testing.T) {
	for _, c := range tokenCases {
		if got := spell(FromString(c.text, "", c.dialect)); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.text, got, c.want)
		}
	}
}

// stream returns a lexer that reads size bytes at a time.
func stream(text string, dialect Dialect, size int) *Lexer {
	l := New(strings.NewReader(""), "", dialect)
	l.window.Last, l.source, l.scratch = false, strings.NewReader(text), make([]byte, size)
	l.advance()
	return l
}

func trace(l *Lexer) (out []string) {
	for l.Kind() != EOF && l.Kind() != Error {
		l.PeekSecond()
		t := l.Next()
		place := t.Place()
		out = append(out, fmt.Sprint(t.Kind, t.Prefix, t.Text, place.Line, place.Column))
	}
	return append(out, fmt.Sprint(l.err))
}

func FuzzStreamingEqualsWholeText(f *testing.F) {
	for _, c := range tokenCases {
		for _, between := range []string{" ", "\r\n", " # é\r"} {
			f.Add(strings.Repeat(c.text+between, 60), uint8(c.dialect), uint8(len(c.text)))
		}
	}
	long := strings.Repeat("é", 900)
	f.Add(`"""`+long+`""" <`+long+`> a:`+long+strings.Repeat(".", 900)+"b #"+long+"\n\"", uint8(Turtle), uint8(6))
	f.Fuzz(func(t *testing.T, text string, dialect, size uint8) {
		text = strings.TrimLeft(text, "\uFEFF")
		want := trace(FromString(text, "", Dialect(dialect%4)))
		if got := trace(stream(text, Dialect(dialect%4), int(size)+1)); !slices.Equal(got, want) {
			t.Errorf("streamed %q\nwhole %q", got, want)
		}
	})
}

func TestDirectivesAndTerms(t *testing.T) {
	l := FromString(`@base <http://example.org/a/b>. PREFIX dc: <../c#> @prefix : <d/>
		dc:x :y rdf:type "v"@EN "007"^^xsd:integer 1.50 true <_:b> prefix(`, "", QEL)
	scope := NewScope("", rdf.Prefixes())
	var got []string
	for l.Peek().Text != "prefix" || l.Kind() == At {
		if found, err := l.Directive(scope); err != nil {
			t.Fatal(err)
		} else if !found {
			term, err := l.Term(scope)
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, strings.NewReplacer(string(rdf.XSD), "", string(rdf.RDF), "").Replace(term.String()))
		}
	}
	want := `<http://example.org/c#x> <http://example.org/a/d/y> <type> "v"@EN "007"^^<integer> "1.50"^^<decimal> "true"^^<boolean> _:b`
	if got := strings.Join(got, " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if found, err := l.Directive(scope); found || err != nil {
		t.Errorf("a rule named prefix was taken for a directive: %v", err)
	}
}

func TestResolve(t *testing.T) {
	for _, c := range [][3]string{
		{"http://example.org", "a", "http://example.org/a"},
		{"http://example.org/a/b?q#f", "", "http://example.org/a/b?q"},
		{"http://example.org/a/b?q/r", "../../c/.?x/../y", "http://example.org/c/?x/../y"},
		{"http://example.org/a", "//example.com/./b", "http://example.com/b"},
		{"http://example.org/a", "http://example.com/./b", "http://example.com/./b"},
		{"urn:isbn:1", "#p", "urn:isbn:1#p"},
		{"", "a", ""},
	} {
		if got, ok := Resolve(c[0], c[1]); got != c[2] || ok != (got != "") {
			t.Errorf("Resolve(%q, %q) = %q, %v; want %q", c[0], c[1], got, ok, c[2])
		}
	}
}

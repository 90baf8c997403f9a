package syntax_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func write(format syntax.Format, quads []rdf.Quad, prefixes ...syntax.Prefix) (string, error) {
	var text strings.Builder
	w := syntax.NewWriter(&text, format, prefixes...)
	for _, q := range quads {
		if err := w.Write(q.Triple, q.Graph); err != nil {
			return text.String(), err
		}
	}
	err := w.Close()
	return text.String(), err
}

var (
	notInXML  = regexp.MustCompile(`[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]`)
	plainName = regexp.MustCompile(`[A-Za-z_][\w.-]*$`)
	reserved  = regexp.MustCompile(`/xmlns/|-ns#(RDF|about|ID|nodeID|resource|datatype|parseType|aboutEach|aboutEachPrefix|bagID|li|Description)$`)
)

// mayRefuse reports whether RDF/XML has a reason not to write a statement.
func mayRefuse(q rdf.Quad) bool {
	return notInXML.MatchString(q.S.Value()+q.P.Value()+q.O.Value()+q.O.Datatype().Value()) ||
		!plainName.MatchString(q.P.Value()) || reserved.MatchString(q.P.Value())
}

// roundTrip writes statements, reads them back and returns what was read.
func roundTrip(t testing.TB, format syntax.Format, quads []rdf.Quad) []rdf.Quad {
	t.Helper()
	if !format.HasGraphs() {
		quads = syntaxtest.Quads(syntaxtest.Triples(quads))
	}
	text, err := write(format, quads)
	if format == syntax.RDFXML && fault.KindOf(err) == fault.Invalid {
		quads = slices.DeleteFunc(quads, mayRefuse)
		text, err = write(format, quads)
	}
	if err != nil {
		t.Fatal(err)
	}
	got, err := syntaxtest.ReadAll(strings.NewReader(text), syntax.Options{Format: format, Name: string(format)})
	if err != nil {
		t.Fatal(err)
	}
	syntaxtest.Same(t, got, quads)
	return got
}

const ex rdf.Namespace = syntaxtest.Base

func quad(s, p, o rdf.Term) rdf.Quad { return rdf.Quad{Triple: rdf.Triple{S: s, P: p, O: o}} }

// awkward makes terms from the pieces that syntaxes stumble over.
type awkward struct{ *rand.Rand }

func (a awkward) pick(from ...string) string { return from[a.IntN(len(from))] }

func (a awkward) join(from ...string) string {
	var text string
	for range a.IntN(4) {
		text += a.pick(from...)
	}
	return text
}

func (a awkward) iri() rdf.Term {
	return rdf.IRI(a.pick(string(ex), string(rdf.RDF), string(rdf.XSD), string(rdf.OWL), "urn:", "a:/../") +
		a.join("a", "type", "li", "_1", "7", ".", "-", ":", "/", "#", "%2F", "%", "&", "'", "é", "·", "😀", "\u0301", "\x7F", "\uFFFD"))
}

func (a awkward) node() rdf.Term {
	if a.IntN(3) > 0 {
		return a.iri()
	}
	return rdf.Blank(a.pick("b", "_", "0", "anon") + a.join("1", "_", "-x", "B"))
}

func (a awkward) object() rdf.Term {
	text := a.join(`"`, `"""`, "'", `\`, `\u0041`, "\n", "\r", "\r\n", "\t", " ", "<b>", "&amp;", "]]>", "\x00", "\u0085", "\u2028", "\uFEFF", "😀")
	switch a.IntN(6) {
	case 0:
		return rdf.String(text)
	case 1:
		return rdf.LangString(text, a.pick("en", "EN-gb", "x-1", "prefix", "base"))
	case 2:
		return rdf.Typed(text, []rdf.Term{a.iri(), rdf.RDFLangString, rdf.RDF.Term("XMLLiteral")}[a.IntN(3)])
	case 3:
		return rdf.Typed(a.join("0", "1", ".", "e1", "+", "-", "true", "\n"), rdf.XSD.Term(a.pick("integer", "decimal", "double", "boolean")))
	}
	return a.node()
}

func (a awkward) quads(n int) []rdf.Quad {
	q := quad(a.node(), a.iri(), a.object())
	quads := make([]rdf.Quad, n)
	for i := range quads {
		switch a.IntN(8) {
		case 0:
			q.Graph = []rdf.Term{{}, a.node()}[a.IntN(2)]
		case 1, 2:
			q.S = a.node()
		case 3, 4, 5:
			q.P = a.iri()
		}
		q.O = a.object()
		quads[i] = q
	}
	return quads
}

func TestRandomStatementsComeBackExactlyAndInOrder(t *testing.T) {
	for seed := range uint64(12) {
		for _, format := range syntax.Formats() {
			want := awkward{rand.New(rand.NewPCG(seed, 0))}.quads(int(seed * seed * 25))
			if !format.HasGraphs() {
				want = syntaxtest.Quads(syntaxtest.Triples(want))
			}
			if format == syntax.RDFXML {
				want = slices.DeleteFunc(want, mayRefuse)
			}
			if got := roundTrip(t, format, slices.Clone(want)); !slices.Equal(got, want) {
				t.Fatalf("seed %d, %s: the labels or the order changed", seed, format)
			}
		}
	}
}

func TestOutputIsGroupedAndDeclaresOnlyWhatItUses(t *testing.T) {
	quads := syntaxtest.Quads(syntaxtest.Turtle(t, `ex:a a ex:Book; dc:title "Knots"@en, "Knöpfe". _:b <urn:x:price> 007.`))
	inGraph := slices.Clone(quads)
	inGraph[3].Graph = ex.Term("g")
	const head = `@prefix dc: <http://purl.org/dc/elements/1.1/> .
@prefix ex: <http://example.org/> .

ex:a a ex:Book ;
    dc:title "Knots"@en ,
        "Knöpfe" .

`
	for _, c := range []struct {
		format syntax.Format
		quads  []rdf.Quad
		want   string
	}{
		{syntax.Turtle, nil, ""},
		{syntax.Turtle, quads, head + "_:b <urn:x:price> 007 .\n"},
		{syntax.TriG, inGraph, head + "ex:g {\n    _:b <urn:x:price> 007 .\n}\n"},
		{syntax.RDFXML, quads, `<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF
    xmlns:dc="http://purl.org/dc/elements/1.1/"
    xmlns:ns1="urn:x:"
    xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
  <rdf:Description rdf:about="http://example.org/a">
    <rdf:type rdf:resource="http://example.org/Book"/>
    <dc:title xml:lang="en">Knots</dc:title>
    <dc:title>Knöpfe</dc:title>
  </rdf:Description>
  <rdf:Description rdf:nodeID="b">
    <ns1:price rdf:datatype="http://www.w3.org/2001/XMLSchema#integer">007</ns1:price>
  </rdf:Description>
</rdf:RDF>
`},
	} {
		if got, err := write(c.format, c.quads, syntax.Prefix{Name: "ex", Namespace: ex}); err != nil || got != c.want {
			t.Errorf("%s: %v\n%s", c.format, err, got)
		}
	}
}

func TestANamespaceThatTurnsUpLateIsDeclaredThere(t *testing.T) {
	for _, format := range []syntax.Format{syntax.Turtle, syntax.TriG, syntax.RDFXML} {
		quads := []rdf.Quad{quad(ex.Term("a"), ex.Term("p"), rdf.String(strings.Repeat("x", 1<<17)))}
		for i := range 3 {
			quads = append(quads, quad(ex.Term(fmt.Sprint(i)), rdf.OWL.Term("sameAs"), rdf.RDFNil), quad(ex.Term("a"), rdf.IRI("urn:p"), rdf.RDFNil))
		}
		for i := range quads {
			if format.HasGraphs() {
				quads[i].Graph = ex.Term("g")
			}
		}
		roundTrip(t, format, quads)
		if text, _ := write(format, quads); !strings.Contains(text, "owl:sameAs") {
			t.Errorf("%s does not abbreviate: %s", format, text[1<<17:])
		}
	}
}

func TestGivenPrefixesMayClashWithCommonOnes(t *testing.T) {
	want := syntaxtest.Quads(syntaxtest.Turtle(t, `ex:a a owl:Thing; <urn:a:p> 1; <urn:b:p> 2; dc:title 3; ex:p 4; owl:p 5; <urn:c:p> 6.`))
	for _, format := range syntax.Formats() {
		text, err := write(format, want, []syntax.Prefix{{"rdf", ex}, {"ns1", "urn:b:"}, {"dc", "urn:c:"}, {"o", rdf.OWL}}...)
		if err != nil {
			t.Fatal(err)
		}
		syntaxtest.Same(t, syntaxtest.Parse(t, format, text), want)
	}
	if _, err := write(syntax.Turtle, nil, syntax.Prefix{Name: "a b", Namespace: ex}); fault.KindOf(err) != fault.Usage {
		t.Errorf("a malformed prefix gives %v", err)
	}
}

func TestWhatAFormatCannotHoldIsRefused(t *testing.T) {
	a := ex.Term("a")
	for _, c := range []struct {
		format syntax.Format
		quad   rdf.Quad
		want   string
	}{
		{syntax.RDFXML, quad(a, ex.Term("42"), a), "does not end in an XML name"},
		{syntax.RDFXML, quad(a, rdf.RDF.Term("li"), a), "reserved"},
		{syntax.RDFXML, quad(a, a, rdf.String("bell\a")), "U+0007"},
		{syntax.RDFXML, quad(ex.Term("\uFFFF"), a, a), "U+FFFF"},
		{syntax.Turtle, rdf.Quad{Triple: rdf.Triple{S: a, P: a, O: a}, Graph: a}, "use nq or trig"},
		{syntax.NQuads, rdf.Quad{Triple: rdf.Triple{S: a, P: a, O: a}, Graph: rdf.IRI("g")}, "not absolute"},
		{syntax.NTriples, quad(rdf.String("a"), a, a), "subject"},
		{syntax.NTriples, quad(a, rdf.Blank("p"), a), "predicate"},
		{syntax.NTriples, quad(a, a, rdf.Term{}), "missing"},
		{syntax.NTriples, quad(ex.Term("> <b"), a, a), "%3E"},
		{"n3", quad(a, a, a), "nt, nq, ttl, trig, rdfxml"},
	} {
		var text strings.Builder
		w := syntax.NewWriter(&text, c.format)
		err := w.Write(c.quad.Triple, c.quad.Graph)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s, %v: got %v, want %q", c.format, c.quad, err, c.want)
		}
		if !errors.Is(w.Close(), err) || text.Len() > 0 {
			t.Errorf("%s, %v: Close finished the document %q", c.format, c.quad, text.String())
		}
	}
}

func TestAFailedOutputIsReported(t *testing.T) {
	r, pipe := io.Pipe()
	_ = r.Close()
	if err := syntax.NewWriter(pipe, syntax.RDFXML).Close(); !errors.Is(err, io.ErrClosedPipe) {
		t.Fatalf("got %v", err)
	}
}

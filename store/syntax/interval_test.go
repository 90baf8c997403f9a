package syntax_test

import (
	"cmp"
	"strconv"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func timed(content string) string {
	return `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="x:" xmlns:Time="http://www.dcc.uchile.cl/db/time">
		<rdf:Description rdf:about="x:a">` + content + `</rdf:Description></rdf:RDF>`
}

func labelOf(t *testing.T, object rdf.Term, from, to string) valid.Label {
	during, err := valid.IntervalOf(rdf.String(from), rdf.String(to))
	if err != nil {
		t.Fatal(err)
	}
	return valid.Label{Triple: rdf.Triple{S: rdf.IRI("x:a"), P: rdf.IRI("x:p"), O: object}, Interval: during}
}

func TestAPropertyElementMayHaveAnInterval(t *testing.T) {
	for content, want := range map[string]valid.Label{
		`<x:p Time:FROM='1999-01-01' Time:TO='Now' rdf:resource='x:b'/>`:     labelOf(t, rdf.IRI("x:b"), "1999-01-01", "Now"),
		`<x:p Time:FROM='1999-01-01' Time:TO='2004-12-31'>v1</x:p>`:          labelOf(t, rdf.String("v1"), "1999-01-01", "2004-12-31"),
		`<x:p Time:TO='9'><rdf:Description rdf:about='x:b'/></x:p>`:          labelOf(t, rdf.IRI("x:b"), "Beginning", "9"),
		`<x:p t:FROM='3' xmlns:t='http://www.dcc.uchile.cl/db/time#'></x:p>`: labelOf(t, rdf.String(""), "3", "Now"),
	} {
		syntaxtest.Same(t, syntaxtest.Parse(t, syntax.RDFXML, timed(content)), syntaxtest.Quads(want.Triples()))
	}
	for content, want := range map[string]string{
		`<x:p Time:FROM='soon'/>`:          "is no instant",
		`<x:p Time:FROM='2' Time:TO='1'/>`: "holds no instant",
		`<x:p><x:C Time:FROM='2'/></x:p>`:  "belong on its properties",
	} {
		_, err := syntaxtest.ReadAll(strings.NewReader(timed(content)), syntax.Options{Format: syntax.RDFXML})
		if place, _ := fault.PlaceOf(err); place.Line != 2 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", content, err)
		}
	}
}

func TestALabelIsReadBackWhereverItIsWritten(t *testing.T) {
	label := labelOf(t, rdf.LangString("Knots", "en"), "Beginning", "2005-01-01T10:00:00.25Z")
	for _, format := range []syntax.Format{syntax.RDFXML, syntax.Turtle} {
		for _, before := range []int{0, 5000} { // enough for the head to be gone
			var text strings.Builder
			w, want := syntax.NewWriter(&text, format), label.Triples()
			for i := range before {
				want = append(want, rdf.Triple{S: label.S, P: label.P, O: rdf.String(strconv.Itoa(i))})
				_ = w.Write(want[len(want)-1], rdf.Term{}) // Close tells
			}
			if err := cmp.Or(w.WriteLabel(label), w.Close()); err != nil {
				t.Fatal(err)
			}
			syntaxtest.Same(t, syntaxtest.Parse(t, format, text.String()), syntaxtest.Quads(want))
		}
	}
}

package results_test

import (
	"encoding/json"
	"encoding/xml"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fuzztest"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/results"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

// FuzzTerm reads a term from JSON. It then survives the formats that keep terms whole.
func FuzzTerm(f *testing.F) {
	fuzztest.Text(f, []string{
		`{"type":"uri","value":"x:a"}`, `{"type":"bnode","value":"b"}`, `{"type":"literal","value":"<\r\n\u00e9\t\"","xml:lang":"en-GB"}`,
		`{"type":"typed-literal","value":"1.0","datatype":"http://www.w3.org/2001/XMLSchema#decimal"}`,
		`{"type":"literal","value":"1e0","datatype":"http://www.w3.org/2001/XMLSchema#double"}`,
	}, func(t *testing.T, text string) {
		var term, again results.Term
		if fuzztest.Refused(t, term.UnmarshalJSON([]byte(text))) || term.IsZero() {
			return
		}
		if data, err := json.Marshal(term); err != nil || json.Unmarshal(data, &again) != nil || again != term {
			t.Errorf("%v comes back from JSON as %v, %v", term, again, err)
		}
		row := []rdf.Term{term.Term}
		cell := strings.TrimPrefix(mustWrite(t, results.TSV, []string{"X"}, row), "?X\n")
		if got := syntaxtest.Parse(t, syntax.Turtle, "<x:s> <x:p> "+cell+".")[0].O; got != term.Term && got.Kind() != rdf.KindBlank {
			t.Errorf("%v comes back from TSV as %v", term, got)
		}
		var document struct {
			Binding struct {
				Value string `xml:",any"`
			} `xml:"results>result>binding"`
		}
		if text, err := write(results.XML, []string{"X"}, row); !fuzztest.Refused(t, err) {
			if err := xml.Unmarshal([]byte(text), &document); err != nil || document.Binding.Value != term.Value() {
				t.Errorf("%v comes back from XML as %q, %v", term, document.Binding.Value, err)
			}
		}
	})
}

package results_test

import (
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/results"
)

var (
	columns = []string{"r", "größe"}
	rows    = [][]rdf.Term{
		{rdf.IRI("http://example.org/?a=1&b=2,3"), rdf.LangString("\"Knöts\"\t<&>\r\n\\", "en-GB")},
		{rdf.Blank("b1"), rdf.Typed("007", rdf.XSDInteger)},
		{{}, rdf.Typed("7", rdf.XSDDecimal)},
		{rdf.String(""), {}},
	}
)

func write(format results.Format, columns []string, rows ...[]rdf.Term) (string, error) {
	var text strings.Builder
	w := results.NewWriter(&text, format, columns)
	for _, row := range rows {
		_ = w.Write(row) // Close must repeat it
	}
	err := w.Close()
	return text.String(), err
}

func mustWrite(t *testing.T, format results.Format, columns []string, rows ...[]rdf.Term) string {
	t.Helper()
	text, err := write(format, columns, rows...)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestCSVAndTSV(t *testing.T) {
	for format, want := range map[results.Format]string{
		results.CSV: "r,größe\r\n\"http://example.org/?a=1&b=2,3\",\"\"\"Knöts\"\"\t<&>\r\n\\\"\r\n_:b1,007\r\n,7\r\n,\r\n",
		results.TSV: "?r\t?größe\n<http://example.org/?a=1&b=2,3>\t" + `"\"Knöts\"\t<&>\r\n\\"@en-GB` +
			"\n_:b1\t007\n\t\"7\"^^<http://www.w3.org/2001/XMLSchema#decimal>\n\"\"\t\n",
	} {
		if got := mustWrite(t, format, columns, rows...); got != want {
			t.Errorf("%s:\n got %q\nwant %q", format, got, want)
		}
	}
}

func TestCSVKeepsARowOfOneUnboundValue(t *testing.T) {
	records, err := csv.NewReader(strings.NewReader(mustWrite(t, results.CSV, []string{"x"}, []rdf.Term{{}}))).ReadAll()
	if err != nil || len(records) != 2 {
		t.Fatalf("got %q, %v", records, err)
	}
}

func TestJSONReadsBack(t *testing.T) {
	for _, rows := range [][][]rdf.Term{nil, rows, {{rdf.String("\x00\x1F\x7F\b\f\u2028"), {}}, {{}, {}}}} {
		var got struct {
			Head    struct{ Vars []string }
			Results struct{ Bindings []map[string]results.Term }
		}
		text := mustWrite(t, results.JSON, columns, rows...)
		if err := json.Unmarshal([]byte(text), &got); err != nil {
			t.Fatal(err)
		}
		same := func(bindings map[string]results.Term, row []rdf.Term) bool {
			want := map[string]results.Term{columns[0]: {Term: row[0]}, columns[1]: {Term: row[1]}}
			maps.DeleteFunc(want, func(_ string, t results.Term) bool { return t.IsZero() })
			return maps.Equal(bindings, want)
		}
		if !slices.Equal(got.Head.Vars, columns) || !slices.EqualFunc(got.Results.Bindings, rows, same) {
			t.Errorf("wrote %s", text)
		}
	}
}

func TestXML(t *testing.T) {
	want := xml.Header + `<sparql xmlns="http://www.w3.org/2005/sparql-results#">
  <head>
    <variable name="r"/>
    <variable name="größe"/>
  </head>
  <results>
    <result>
      <binding name="r"><uri>http://example.org/?a=1&amp;b=2,3</uri></binding>
      <binding name="größe"><literal xml:lang="en-GB">"Knöts"	&lt;&amp;&gt;&#xD;
\</literal></binding>
    </result>
    <result>
      <binding name="r"><bnode>b1</bnode></binding>
      <binding name="größe"><literal datatype="http://www.w3.org/2001/XMLSchema#integer">007</literal></binding>
    </result>
    <result>
      <binding name="r"><literal></literal></binding>
    </result>
  </results>
</sparql>
`
	if got := mustWrite(t, results.XML, columns, rows[0], rows[1], rows[3]); got != want {
		t.Errorf("got %s", got)
	}
}

func TestBooleans(t *testing.T) {
	for format, want := range map[results.Format]string{
		results.JSON: `{"head":{},"boolean":true}` + "\n",
		results.XML:  "<head/>\n  <boolean>true</boolean>\n</sparql>\n",
		results.CSV:  "true\r\n",
		results.TSV:  "true\n",
	} {
		for answer, want := range map[bool]string{true: want, false: strings.Replace(want, "true", "false", 1)} {
			var text strings.Builder
			if err := results.WriteBoolean(&text, format, answer); err != nil || !strings.HasSuffix(text.String(), want) {
				t.Errorf("%s: got %q, %v", format, text.String(), err)
			}
		}
	}
}

func TestRefusalsLeaveNoFinishedDocument(t *testing.T) {
	for _, c := range []struct {
		format results.Format
		column string
		row    []rdf.Term
		want   string
	}{
		{results.XML, "x", []rdf.Term{rdf.String("a\x01")}, "U+0001"},
		{results.JSON, "x", rows[0], "2 values for 1 columns"},
		{results.TSV, "x", []rdf.Term{rdf.IRI("a:\tb")}, "%09"},
		{results.TSV, "x\ty", []rdf.Term{{}}, "cannot name a column"},
		{"yaml", "x", []rdf.Term{{}}, "json, xml, csv, tsv"},
	} {
		text, err := write(c.format, []string{c.column}, c.row)
		if text != "" || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: wrote %q, %v", c, text, err)
		}
	}
}

func TestTermInJSON(t *testing.T) {
	for text, term := range map[string]rdf.Term{
		`null`:                                            {},
		`{"type":"uri","value":"a:b"}`:                    rdf.IRI("a:b"),
		`{"type":"bnode","value":"1"}`:                    rdf.Blank("1"),
		`{"type":"literal","value":"x"}`:                  rdf.String("x"),
		`{"type":"literal","value":"x","xml:lang":"EN"}`:  rdf.LangString("x", "EN"),
		`{"type":"literal","value":"x","datatype":"a:b"}`: rdf.Typed("x", rdf.IRI("a:b")),
	} {
		if got, err := json.Marshal(results.Term{Term: term}); err != nil || string(got) != text {
			t.Errorf("%v is written as %s, %v", term, got, err)
		}
		got := results.Term{Term: rdf.RDFNil}
		if err := json.Unmarshal([]byte(text), &got); err != nil || got.Term != term {
			t.Errorf("%s is read as %v, %v", text, got, err)
		}
	}
	for _, text := range []string{
		`"a:b"`, `{}`, `{"type":"uri"}`, `{"type":"uri","value":"b"}`, `{"type":"triple","value":""}`,
		`{"type":"bnode","value":"a b"}`, `{"type":"uri","value":"a:b","xml:lang":"en"}`,
		`{"type":"literal","value":"","xml:lang":"en","datatype":"a:b"}`,
		`{"type":"literal","value":"","xml:lang":"en\u0000x"}`, `{"type":"literal","value":"","datatype":"a:b\u0000x"}`,
	} {
		if err := json.Unmarshal([]byte(text), new(results.Term)); fault.KindOf(err) != fault.Invalid {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestFormatsByNameAndMediaType(t *testing.T) {
	for _, format := range results.Formats() {
		byName, _ := results.ParseFormat(strings.ToUpper(string(format)))
		byType, _ := results.FormatOfMediaType(format.MediaType() + "; charset=utf-8")
		if byName != format || byType != format {
			t.Errorf("%s is found as %q and %q", format, byName, byType)
		}
	}
}

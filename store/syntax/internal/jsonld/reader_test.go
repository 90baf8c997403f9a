package jsonld_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/piprate/json-gold/ld"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func read(format syntax.Format, text string) (quads []rdf.Quad, warnings string, err error) {
	quads, err = syntaxtest.ReadAll(strings.NewReader(text), syntax.Options{
		// The text is mapped from a file, so a term or a message that kept a part of it would fault.
		Space:  &spill.Space{Dir: os.TempDir(), Sizes: spill.Sizes{BatchBytes: 1}},
		Format: format, Name: "f", Warn: func(w string) { warnings += w + "\n" },
		Contexts: func(iri string) ([]byte, error) {
			return map[string][]byte{
				"a:loop":    []byte(`{"@context": ["a:loop", "a:loop"]}`),
				"a:broken":  []byte(`{"@context": `),
				"a:nothing": []byte(`[]`),
			}[iri], nil
		},
	})
	return quads, warnings, err
}

var long = strings.Repeat("x", 5000)

// Each case is the members of the node a:s, and what is then said of it.
var cases = []struct{ members, turtle, warning string }{
	{`"a:p": [9007199254740993, -123456789012345678901234567890, 1.0, 12e2, -0]`, `<a:p> 9007199254740993, -123456789012345678901234567890, 1, 1200, 0`, ""},
	{`"a:p": [0.1234567890123456789, 5.30, 1e21, 1e999, 1e99999999999]`, `<a:p> 1.234567890123456789E-1, 5.3E0, 1.0E21, 1.0E999, 1e99999999999`, ""},
	{`"a:p": [{"@value": 5.30, "@type": "` + string(rdf.XSD) + `decimal"}, {"@value": "007", "@type": "` + string(rdf.XSD) + `double"}]`, `<a:p> 5.30, "007"^^xsd:double`, ""},
	{`"a:p": {"@type": "@json", "@value": {"b": 9007199254740993, "a": 1.50}}`, `<a:p> '{"a":1.5,"b":9007199254740993}'^^rdf:JSON`, ""},
	{`"a:p": [{"@id": "http://a_b.example/"}, {"@id": "http://a/` + long + `"}, {"@id": "HTTP://A/b/../%zz"}]`, `<a:p> <http://a_b.example/>, <http://a/` + long + `>, <HTTP://A/b/../%zz>`, ""},
	{`"@context": {"@base": "http://ä.example/ö/"}, "a:p": {"@id": "ü?ß"}`, `<a:p> <http://ä.example/ö/ü?ß>`, ""},
	{
		`"@context": {"@language": "EN-gb", "a:q": {"@language": "de-CH"}, "a:r": {"@container": "@language"}},
		"a:p": ["a", {"@value": "b", "@language": "zh-Hant"}], "a:q": "c", "a:r": {"pt-BR": "d"}`,
		`<a:p> "a"@EN-gb, "b"@zh-Hant; <a:q> "c"@de-CH; <a:r> "d"@pt-BR`, "",
	},
	{`"a:p": ["\ud83d\ude00\\ud83d", null], "unmapped": null`, `<a:p> "😀\\ud83d"`, ""},
	{`"a:p": {"@list": [{"@id": "a b"}]}`, `<a:p> [rdf:rest rdf:nil]`, `"a b" is relative`},
	{"\n \"title\": {\"a:p\": 1}", "", `line 2, column 2: left out: the key "title" is mapped to no IRI`},
	{`"@context": {"title": null}, "title": 1`, "", `"title"`},
	{`"@titel": 1`, "", `"@titel"`},
	{`"@vocab": "a:"`, "", `"@vocab" cannot be a property`},
	{`"_:p": 1`, "", `"_:p" cannot be a property`},
	{`"@type": "Book"`, "", `"Book" is relative`},
	{`"a:p": {"@id": "@ignored"}`, "", `"@ignored" stands for no IRI`},
	{`"a:p": {"@id": "http://a/b c"}`, "", `"http://a/b c" holds ' '`},
	{`"a:p": {"@value": "text", "@language": "en_US"}`, "", `"en_US" is not a language tag`},
	{`"a:p": {"@language": "en"}`, "", "no @value"},
	{`"a:p": 1, "a:p": 2`, `<a:p> 2`, `"a:p" comes again`},
	{`"a:p": {"@value": "text", "@direction": "rtl"}`, `<a:p> "text"`, "@direction"},
	{`"@context": {"@direction": "rtl"}, "a:p": "text"`, `<a:p> "text"`, "@direction"},
	{`"@context": {"a:p": {"@container": "@index"}}, "a:p": {"k": 1}`, `<a:p> 1`, `under "a:p" are an index`},
	{`"@index": "k"`, "", "@index"},
	{`"@graph": ["loose"]`, "", "loose"},
	{`"@graph": [{"@value": "loose"}]`, "", "loose"},
	{`"@graph": [{"@list": [1]}]`, "", "a list"},
	{`"@graph": [{"@id": "a:alone"}]`, "", `"a:alone"`},
	{`"@included": {"@id": "graph", "@graph": {"@id": "a:t", "a:p": 1}}`, "", `"graph" is relative`},
}

func TestNothingIsChangedOrLeftOutInSilence(t *testing.T) {
	for _, c := range cases {
		text := `{"@id": "a:s", ` + c.members + `}`
		got, warnings, err := read(syntax.JSONLD, text)
		if err != nil || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%.100s: got %v and the warnings %q, want %q", c.members, err, warnings, c.warning)
		}
		var want []rdf.Triple
		if c.turtle != "" {
			want = syntaxtest.Turtle(t, "<a:s> "+c.turtle+" .")
		}
		syntaxtest.Same(t, got, syntaxtest.Quads(want))
		_, err = syntaxtest.ReadAll(strings.NewReader(text), syntax.Options{Format: syntax.JSONLD})
		if (err == nil) != (c.warning == "") {
			t.Errorf("%.100s: with nobody to warn, the error is %v", c.members, err)
		}
	}
}

func TestAWarningComesOnceAndTheirNumberIsBounded(t *testing.T) {
	_, warnings, err := read(syntax.JSONLD, "["+repeat(1500, `{"same": 1, "k#": 1}`)+"]")
	if err != nil || strings.Count(warnings, `"same"`) != 1 || !strings.HasSuffix(warnings, "left out: 501 more\n") {
		t.Errorf("got %v and %d bytes of warnings", err, len(warnings))
	}
}

// repeat lists a text with each number in place of #, and the next in place of ~.
func repeat(n int, text string) string {
	list := make([]string, n)
	for i := range list {
		list[i] = strings.ReplaceAll(strings.ReplaceAll(text, "#", fmt.Sprint(i)), "~", fmt.Sprint(i+1))
	}
	return strings.Join(list, ",")
}

var refusals = []struct{ text, want string }{
	{"", "f:1:1: this is not JSON"},
	{"{\r\n \"é\": 1,\r\n}", "f:3:1: this is not JSON"},
	{`{} }`, "f:1:4: this is not JSON"},
	{`"text"`, "an object or an array"},
	{"{\"é\": \"\xE9\"}", "f:1:8: the text is not valid UTF-8"},
	{`{"a:p": "\ud83d"}`, "f:1:10: \\ud83d is half of a surrogate pair"},
	{strings.Repeat("[", 1000), "f:1:201: brackets are nested"},
	{`{"a:p": {"@list": [{"@id": 1}]}}`, "f:1:28: invalid @id value"},
	{`{"a:p": {"@set": [{"@type": 1}]}}`, "invalid type value"},
	{`{"@context": {"p": {"@id": "a:p", "@container": 1}}}`, "wrong type"},
	{`{"@context": {"a": null, "p": "a:p"}}`, "a prefix is null"},
	{`{"@context": "http://127.0.0.1:1/c"}`, `<http://127.0.0.1:1/c> is not known here: import with the option "jsonld-context=http://127.0.0.1:1/c=FILE" to read it from a file, or with the option "fetch-contexts"`},
	{`{"@context": "a:loop"}`, "circle"},
	{`{"@context": "a:broken"}`, "<a:broken> is malformed"},
	{`{"@context": "a:nothing"}`, "the key @context"},
	{`{"@context": {` + repeat(1000, `"t#": "t~:/"`) + `}}`, "20 times its size"},
	{`{"@context": {"n": "a:` + long + long + `/", ` + repeat(1000, `"t#": "n:t"`) + `}}`, "20 times its size"},
	{`{"@context": {"@vocab": "a:` + long + long + `"}, ` + repeat(1000, `"t#": 1`) + `}`, "20 times its size"},
}

func TestErrorsNameTheirPlaceAndCause(t *testing.T) {
	for _, c := range refusals {
		_, _, err := read(syntax.JSONLD, c.text)
		if kind := fault.KindOf(err); kind != fault.Invalid && kind != fault.Limit || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80s: got %.300v, want %s", c.text, err, c.want)
		}
	}
}

func TestAPagesScriptsAreOneDocument(t *testing.T) {
	const page = "<!DOCTYPE html><meta charset=windows-1252><base href='http://example.org/dir/'>\n" +
		`<!-- <script type="application/ld+json">{"a:p": "comment"}</script> --><script>{"a:p": "code"}</script>` +
		`<SCRIPT TYPE=" Application/LD+JSON; profile=x">{"@id": "a", "a:p": ["caf` + "\xE9" + ` &amp; <b>", {"@id": "_:b"}]}</SCRIPT>` +
		`<script type="application/ld+json"></script>` + "\n" + `<p itemscope><script type='application/ld+json'>[{"@id": "_:b", "a:p": 1}]</script>`
	got, warnings, err := read(syntax.HTML, page)
	if err != nil || warnings != "" {
		t.Errorf("got %v and the warnings %q", err, warnings)
	}
	syntaxtest.Same(t, got, syntaxtest.Quads(syntaxtest.Turtle(t, `<dir/a> <a:p> "café &amp; <b>", [<a:p> 1].`)))
	if _, _, err := read(syntax.HTML, page+"\n<script type=application/ld+json>\n{,}</script>"); err == nil || !strings.Contains(err.Error(), "f:5:2:") {
		t.Errorf("a malformed script: %v", err)
	}
	if _, _, err := read(syntax.HTML, "<p>None"); fault.KindOf(err) != fault.NotFound {
		t.Errorf("a page without a script: %v", err)
	}
}

func TestAScriptMayBeWrappedForOldBrowsers(t *testing.T) {
	for before, after := range map[string]string{"\n//<![CDATA[\n": "\n//]]>\n", "/* <![CDATA[ */": "/* ]]> */", "<![CDATA[": "]]>", "<!--": "-->"} {
		got, _, err := read(syntax.HTML, `<script type="application/ld+json">`+before+`{"@id": "a:s", "a:p": "]]>"}`+after+`</script>`)
		if err != nil {
			t.Fatal(err)
		}
		syntaxtest.Same(t, got, syntaxtest.Quads(syntaxtest.Turtle(t, `<a:s> <a:p> "]]>".`)))
	}
}

func write(tb testing.TB, to io.Writer, quads []rdf.Quad) {
	w := syntax.NewWriter(to, syntax.JSONLD)
	for _, q := range quads {
		_ = w.Write(q.Triple, q.Graph) // Close repeats it
	}
	if err := w.Close(); err != nil {
		tb.Fatal(err)
	}
}

func TestAnotherReaderUnderstandsWhatIsWritten(t *testing.T) {
	quads := syntaxtest.Parse(t, syntax.TriG, `PREFIX s: <https://schema.org/> PREFIX : <http://example.org/>
		:a a s:Book, _:t, "text"; s:name "a\n\u0001\"", "b"@en; :p 1; s:name "again"; :p <schema:odd>; s:about _:t .
		:g { :a :p :b. :b :p "x"^^<schema:odd>, "y"^^s:Date. <schema:odd> s:name 2 } _:g { :a :p 3 } :b :p 4 .`)
	var text bytes.Buffer
	write(t, &text, quads)
	syntaxtest.Same(t, syntaxtest.Parse(t, syntax.JSONLD, text.String()), quads)

	var document any
	err := json.Unmarshal(text.Bytes(), &document)
	lines, other := ld.NewJsonLdProcessor().ToRDF(document, &ld.JsonLdOptions{Format: "application/n-quads", ProcessingMode: ld.JsonLd_1_1})
	if err := errors.Join(err, other); err != nil {
		t.Fatal(err)
	}
	syntaxtest.Same(t, syntaxtest.Parse(t, syntax.NQuads, fmt.Sprint(lines)), quads)
}

func TestATreeHoldsEveryStatement(t *testing.T) {
	triples := syntaxtest.Turtle(t, `@prefix as: <http://www.w3.org/ns/activitystreams#>.
		ex:a a oa:Annotation, _:x, "text"; oa:hasBody _:x, "literal", _:c0; oa:start 1, "007"^^xsd:nonNegativeInteger; rdf:value ex:a, "a"@en;
			as:items (1 ex:b [ex:p 2]), (3), (), _:ring; oa:motivatedBy oa:tagging, rdf:type, ex:own.
		_:x ex:p _:x. _:ring rdf:first 1; rdf:rest _:ring. ex:apart ex:p []. ex:deep ex:p `+"[ex:p 1].")
	for i := range 300 {
		triples = append(triples, rdf.Triple{S: rdf.Blank(fmt.Sprint("c", i)), P: rdf.RDFRest, O: rdf.Blank(fmt.Sprint("c", i+1))})
	}
	text := syntax.AnnotationJSON(rdf.IRI(syntaxtest.Base+"a"), triples)
	syntaxtest.Same(t, syntaxtest.Parse(t, syntax.JSONLD, string(text)), syntaxtest.Quads(triples))
}

func TestTheManualsExample(t *testing.T) {
	manual, err := os.ReadFile("../../../../docs/reference/json-ld.md")
	if err != nil {
		t.Fatal(err)
	}
	got, warnings, err := read(syntax.JSONLD, regexp.MustCompile("(?s)```json\n(.*?)```").FindStringSubmatch(string(manual))[1])
	if err != nil || len(got) != 2 || warnings == "" || !bytes.Contains(manual, []byte(warnings)) {
		t.Errorf("got %v, %v and %q", got, err, warnings)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range cases {
		f.Add(`{` + c.members + `}`)
	}
	for _, c := range refusals {
		f.Add(c.text[:min(len(c.text), 300)])
	}
	f.Add(`{"@context": ["https://schema.org", {"T": {"@id": "a:T", "@context": {"n": "@nest", "m": {"@id": "a:m", "@container": ["@graph", "@index"], "@index": "name"}}}}],
		"type": "T", "n": {"m": {"k": {"url": "a:b"}}}, "@reverse": {"about": {"@id": "_:b"}}}`)
	f.Fuzz(func(t *testing.T, text string) {
		for format, text := range map[syntax.Format]string{syntax.JSONLD: text, syntax.HTML: "<script type=application/ld+json>" + text} {
			quads, _, err := read(format, text)
			if _, placed := fault.PlaceOf(err); err != nil && !placed {
				t.Fatalf("an error has no place: %v", err)
			}
			var again strings.Builder
			write(t, &again, quads)
			syntaxtest.Same(t, syntaxtest.Parse(t, syntax.JSONLD, again.String()), quads)
		}
	})
}

func BenchmarkRead(b *testing.B) {
	const record = `{"@context": "https://schema.org", "id": "a:#", "type": "Course", "name": "Course #", "author": {"name": "A #"}}`
	for _, shape := range []struct {
		name, open, item, end string
		format                syntax.Format
	}{
		{"records", "[", record, "]", syntax.JSONLD},
		{"values-of-one-property", `{"a:p": [`, `{"@id": "a:#"}`, "]}", syntax.JSONLD},
		{"keys-of-one-node", `{"@id": "a:s", `, `"a:p#": 1`, "}", syntax.JSONLD},
		{"list", `{"a:p": {"@list": [`, "#", "]}}", syntax.JSONLD},
		{"html", "", "<script type=application/ld+json>" + record + "</script>", "", syntax.HTML},
	} {
		for _, size := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(shape.name, "/", size), func(b *testing.B) {
				text := shape.open + repeat(size, shape.item) + shape.end
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					count := 0
					err := syntax.Read(strings.NewReader(text), syntax.Options{Format: shape.format}, func(rdf.Triple, rdf.Term) error {
						count++
						return nil
					})
					if err != nil || count < size {
						b.Fatalf("read %d triples: %v", count, err)
					}
				}
			})
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			quads := syntaxtest.Quads(slices.Collect(storetest.Catalogue(size).All()))
			for b.Loop() {
				write(b, io.Discard, quads)
			}
		})
	}
}

package files_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/fuzztest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

var skipBad = files.Options{SkipBad: true}

func readCase(t *testing.T, path string, o files.Options) outcome {
	return read(t, path[strings.IndexByte(path, '/')+1:], inTestdata(path), o)
}

func TestOneFlawInRDFCostsOneStatement(t *testing.T) {
	for _, name := range []string{"lang_us.rdf", "nodeid.rdf", "space.rdf", "space.ttl"} {
		readCase(t, "sloppy-rdf/"+name, files.Options{}).fails(t, name+":")
		got := readCase(t, "sloppy-rdf/"+name, skipBad).is(t, `<http://e.example/good> dcterms:title "Good" .`)
		if len(got.Skipped) != 1 || !strings.HasPrefix(got.Skipped[0], name+":") {
			t.Errorf("%s: skipped %q", name, got.Skipped)
		}
	}
}

const (
	rdfStart  = `<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="u:">`
	twoSound  = `<u:a> <u:p> "1" . <u:b> <u:p> "2" .`
	firstLine = `{"@id": "u:a", "u:p": "1"}` + "\n"
	lastLine  = "\n" + `{"@id": "u:b", "u:p": "2"}`
)

// sloppy has files of which exactly the statements of twoSound are sound.
var sloppy = map[string][]string{
	"a.ttl": {
		`<u:a> <u:q> <u:x y>, "x"@en_US, "a\qb"@en, no:prefix; <u:p> "1" . <u:b> <u:q> "x"^^<u:x y>; <u:p> "2" .`,
		"<u:a> <u:p> \"1\"; <u:q> \"unclosed .\n<u:b> <u:q> 'unclosed ;\n <u:p> \"2\" .",
		"<u:a> <u:p> \"1\"; <u:q> \"a \"quote\" within\" .\n<u:c d> <u:q> 1; <u:q> 2 .\n<u:b> <u:p> \"2\"; <u:q r> 3 .",
		"<u:a> <u:p> \"1\"; <u:q> <u:x y>\n<u:c> <u:q> 1; <u:q> 2 .\n<u:b> <u:p> \"2\" . <u:c> <u:q> \"\"\"cut short . <u:c> <u:q> 1 .",
		"<u:a> <u:p> \"1\" ; <u:q> \"caf\xE9\" . " + strings.Repeat(" ", 32<<10-60) + "<u:b> <u:q> <u:x " + strings.Repeat("y", 999) + ">; <u:p> \"2\" .",
	},
	"a.trig": {`{ <u:a> <u:p> "1" . <u:c d> <u:q> 1 } { <u:b> <u:q> <u:x y>; <u:p> "2" }`},
	"a.rdf": {
		rdfStart + `<r:Description r:about="u:a"><q r:bagID="x"><N/></q>stray<q>a <b>b</b></q><p>1</p></r:Description>` +
			`<N r:about="u:c d"><q>1</q></N><r:Description r:about="u:b"><q r:resource="u:x y"/><p>2</p></r:Description></r:RDF>`,
		rdfStart + `<r:Description r:about="u:a"><p>1</p><q r:bagID="R & D"/></r:Description><r:Description r:about="u:b"><p>2</p></r:Description></r:RDF>`,
	},
	"a.jsonl": {
		firstLine + `{"@id": "u:c", "u:q": "cut sh` + lastLine,
		firstLine + `{"@id": "u:c",` + lastLine,
		firstLine + `Error: timeout` + lastLine,
		firstLine + strings.Repeat(`{"@context": "u:unknown", "@id": "u:c", "u:q": 1}`+"\n", 2) + lastLine,
		"{\n\"@id\": \"u:c\" \"u:q\": {\n}\n" + firstLine + lastLine,
	},
	"a.jsonld": {`[{"@id": "u:a", "u:q": {"@value": []}, "u:p": [{"@id": 7}, "1"]}, {"@id": 7, "u:q": 1},` + lastLine + "]"},
	"a.html":   {"<script type=application/ld+json>{'u:q': 1}</script><script type=application/ld+json>" + firstLine + lastLine + "</script>"},
}

func TestAllThatIsSoundLoads(t *testing.T) {
	for name, texts := range sloppy {
		for i, text := range texts {
			t.Run(fmt.Sprint(name, "/", i), func(t *testing.T) {
				read(t, name, text, files.Options{}).fails(t, name+":")
				mentions(t, read(t, name, text, skipBad).is(t, twoSound).Skipped, name+":")
			})
		}
	}
	read(t, "a.jsonl", firstLine+"{,}\r\n\n{]"+lastLine, skipBad).skips(t, "a.jsonl:2:2:", "a.jsonl:4:2:")
}

func (o outcome) skips(t *testing.T, want ...string) {
	t.Helper()
	mentions(t, o.ok(t).Skipped, want...)
	if len(o.Skipped) != len(want) {
		t.Errorf("skipped %q", o.Skipped)
	}
}

func TestAFlawThatWouldChangeOtherStatementsIsNotSkipped(t *testing.T) {
	for name, text := range map[string]string{
		"base.ttl":   "@base <u:x y/> .\n<a> <u:p> 1 .",
		"prefix.ttl": "@prefix p: <u:> .\np:a p:p 1\n@prefix p: <v:> .\np:a p:p 1 .",
		"graph.trig": triple + "<u:g h> { <u:a> <u:p> 1 . <u:a> <u:p> 2 . }",
	} {
		read(t, name, text, skipBad).fails(t, "nothing could be read", name+":")
	}
}

func TestRDF12IsRefusedByThatName(t *testing.T) {
	const spo = "<u:s> <u:p> <u:o> "
	lines := []string{
		"<u:s> <u:p> <<( " + spo + ")>> .", "<< " + spo + ">> <u:p> <u:o> .", spo + "~ <u:r> .", spo + "{| <u:p> <u:o> |} .",
		`VERSION "1.2"` + "\n" + spo + ".", `@version "1.2" .`, `<u:s> <u:p> "a"@ar--rtl .`,
	}
	description := func(inner string) string { return rdfStart + `<N r:about="u:s">` + inner + `</N></r:RDF>` }
	for name, texts := range map[string][]string{
		"a.nt": lines, "a.nq": lines, "a.ttl": lines, "": lines,
		"a.trig": append([]string{"<u:g> { " + spo + "{| <u:p> 1 |} }"}, lines...),
		"a.rdf": {
			description(`<p r:parseType="Triple"><N><p>1</p></N></p>`), description(`<p r:annotation="u:r"/>`), description(`<p r:annotationNodeID="r">1</p>`),
			description(`<p xmlns:its="http://www.w3.org/2005/11/its" its:dir="rtl">1</p>`), strings.Replace(description(""), ">", ` r:version="1.2">`, 1),
		},
		"a.jsonld": {`{"@id": {"@id": "u:s", "u:p": 1}, "u:q": 1}`, `{"@id": "u:s", "u:p": {"@value": 1, "@annotation": {"u:q": 1}}}`},
	} {
		for _, text := range texts {
			read(t, name, text, files.Options{}).fails(t, "is RDF 1.2")
			// Where a line is a record, the other lines load.
			mentions(t, read(t, name, text, skipBad).Skipped, "is RDF 1.2")
		}
	}
}

func TestALocalPathInAnIRIIsNamed(t *testing.T) {
	got := readCase(t, "file-iris/export.rdf", files.Options{}).ok(t)
	mentions(t, got.Warnings, "<file:///export.rdf#item_1>", fault.Option("base").String())
	got = readFrom(t, strings.NewReader(inTestdata("file-iris/export.rdf")), syntax.Options{Base: "https://e.example/"}, files.Options{}).ok(t)
	if len(got.Warnings) > 0 {
		t.Errorf("with a base: %q", got.Warnings)
	}
}

func TestALicencesNameIsNoFile(t *testing.T) {
	const by = "https://creativecommons.org/licenses/by/4.0/"
	for written, want := range map[string]string{
		"CC-BY-4.0": by, "CC BY 4.0": by, "MIT": "MIT", "All rights reserved": "All rights reserved",
		"licence.html": "file:///licence.html", "https://e.example/l": "https://e.example/l",
	} {
		text := strings.Replace(inTestdata("file-iris/lic.jsonld"), "CC-BY-4.0", written, 1)
		read(t, "a.jsonld", text, files.Options{}).has(t, "license", want)
	}
	read(t, "a.ttl", "<u:a> <http://purl.org/dc/terms/license> <CC-BY-4.0> .", files.Options{}).has(t, "license", by)
	read(t, "a.html", `<p itemscope itemtype="https://schema.org/Book"><link itemprop=license href="CC BY 4.0">`, files.Options{}).has(t, "license", by)
}

func FuzzSkipBad(f *testing.F) {
	var seeds []string
	for _, texts := range sloppy {
		for _, text := range texts {
			seeds = append(seeds, text[:min(len(text), 500)])
		}
	}
	fuzztest.Text(f, seeds, func(t *testing.T, text string) {
		for _, format := range []syntax.Format{syntax.TriG, syntax.RDFXML, syntax.JSONLD} {
			sound(t, "a", text, files.Options{Format: format})
		}
	})
}

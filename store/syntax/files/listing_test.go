package files_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/syntax/files"
)

const (
	knotsJSON = `{"url": "https://e.example/k", "Title": "Knots", "authors": ["Lee, Ann", "Bo"], "licence": "CC BY 4.0", "year": 2024, "tags": "a; b"}`
	tidesJSON = `{"url": "https://e.example/t", "title": "Tides", "language": "no"}`
	bothYAML  = `- url: https://e.example/k
  Title: Knots # a comment
  authors: ["Lee, Ann", Bo]
  licence: CC BY 4.0
  year: 2024
  tags: a; b
- {url: "https://e.example/t", title: Tides, language: no, description: ~}
`
	mergedYAML = `defaults: &d {licence: CC BY 4.0, title: Untitled, year: 2024}
courses:
  - <<: *d
    url: https://e.example/k
    title: Knots
    authors: ["Lee, Ann", Bo]
    tags: [a, b]
  - ` + tidesJSON
	bothSay = `<https://e.example/k> a schema:LearningResource; schema:url <https://e.example/k>; dcterms:title "Knots"; dcterms:creator "Lee, Ann", "Bo"; mn:creatorList "Lee, Ann\nBo";
		dcterms:license <https://creativecommons.org/licenses/by/4.0/>; dcterms:issued "2024"^^xsd:gYear; dcterms:subject "a", "b" .
		<https://e.example/t> a schema:LearningResource; schema:url <https://e.example/t>; dcterms:title "Tides"; dcterms:language "no" .`
	nestedJSON = `{"id": "urn:k", "attributes": {"title": {"de": "Knoten", "en": "Knots"}, "room": "B12", "course": {"name": "Sailing", "credits": 5},
		"authors": [{"given": "Ann", "family": "Lee", "email": "a@e.example"}, {"name": "Bo"}], "issued": {"date-parts": [[2024, 3, 5]]},
		"license": {"name": "Ours", "url": "https://e.example/l"}, "description": [{"value": "Seile", "lang": "de"}]}}`
)

func TestAListOfRecordsIsTheSameInEachShape(t *testing.T) {
	list := "[" + knotsJSON + ",\n" + tidesJSON + "]"
	for name, texts := range map[string][]string{
		"a.json": {
			list, knotsJSON + "\n" + tidesJSON + "\n", knotsJSON + tidesJSON, "\x1E" + knotsJSON + "\n\x1E" + tidesJSON,
			`{"title": "Our catalogue", "total": 2, "items": ` + list + "}", `{"response": {"kurse": ` + list + "}}",
			`{"hits": {"hits": [{"_source": ` + knotsJSON + `}, {"_source": ` + tidesJSON + "}]}}",
			`{"k": ` + knotsJSON + `, "t": ` + tidesJSON + "}", `{"data": [` + knotsJSON + `]} {"data": [` + tidesJSON + "]}",
		},
		"a.jsonld": {list}, "a.txt": {list, bothYAML}, "": {list, bothYAML},
		"a.yml": {bothYAML, mergedYAML, "---\n" + knotsJSON + "\n---\n" + tidesJSON + "\n---\n"},
	} {
		for _, text := range texts {
			read(t, name, text, files.Options{}).is(t, bothSay)
		}
	}
}

func TestNestedObjectsAndUnknownKeys(t *testing.T) {
	const says = `<urn:k> a schema:LearningResource; dcterms:identifier "urn:k"; dcterms:title "Knoten"@de, "Knots"@en; dcterms:creator "Ann Lee", "Bo";
		dcterms:issued "2024-03-05"^^xsd:date; dcterms:license <https://e.example/l>; dcterms:description "Seile"@de`
	got := read(t, "a.json", nestedJSON, files.Options{}).is(t, says+".")
	mentions(t, got.Warnings, `"room"`, `"authors.email"`, `"course.name"`, `"license.name"`)
	read(t, "a.json", nestedJSON, files.Options{Mapping: "course.credits = <urn:c> ^^xsd:integer"}).is(t, says+"; <urn:c> 5 .")
	read(t, "a.json", `[{"kurs": "Knots"}]`, files.Options{Mapping: "kurs = title"}).has(t, "title", "Knots")
	read(t, "a.json", `{"title": "Knots", "lessons": [{"title": "One"}]}`, files.Options{}).has(t, "title", "Knots")
}

func TestABadRecordOfAListIsNamedByItsLine(t *testing.T) {
	text := "[" + knotsJSON + ",\n" + `{"title": "x", "url": "no address"},` + "\n" + tidesJSON + "]"
	for _, name := range []string{"a.json", "a.yaml"} {
		o := files.Options{Format: files.YAML}
		if name == "a.json" {
			o.Format = files.JSON
		}
		read(t, name, text, o).fails(t, name+":2:")
		o.SkipBad = true
		read(t, name, text, o).is(t, bothSay).skips(t, name+":2:")
	}
}

func TestJSONLines(t *testing.T) {
	readCase(t, "json-lines/in.jsonl", files.Options{}).has(t, "name", "Knots", "Tides")
	const line = `{"@context": {"p": "u:p"}, "@id": "_:b", "p": "§"}`
	for _, text := range []string{numbered(2, line+"\r\n"), numbered(2, line), `{"items": [` + strings.TrimSuffix(numbered(2, line+","), ",") + "]}"} {
		read(t, "a.json", text, files.Options{}).is(t, `[<u:p> "0"] . [<u:p> "1"] .`)
	}
	late := `{"title": "` + strings.Repeat("x", 20<<10) + `", "@context": {"title": "u:p"}}`
	if got := read(t, "a.json", late, files.Options{}).ok(t); len(got.quads) != 1 || got.quads[0].P.Value() != "u:p" {
		t.Errorf("a context after the head: %.200v", got.quads)
	}
}

func TestWhatIsNoListOfRecordsIsRefusedByWhatItIs(t *testing.T) {
	const note = `{"uri": "https://e.example/", "text": "x", "tags": [], "target": [], "user": "acct:a", "document": {"title": ["T"]}}`
	for _, c := range [][3]string{
		{"a.json", note, "Hypothesis"}, {"a.json", `{"total": 1, "rows": [` + note + "]}", "Hypothesis"}, {"a.json", `{"annotations": [` + note + "]}", "Hypothesis"},
		{"a.json", `{"name": "left-pad", "license": "MIT", "dependencies": {}}`, "software package"},
		{"a.json", `[{"id": 1, "name": "Ann", "email": "a@e.example"}]`, `the first has "id", "name", "email"`},
		{"a.json", `[1, 2]`, "lists no records"}, {"a.json", `{"items": []}`, "lists no records"},
		{"a.yml", "name: CI\non: push\njobs: {}\n", "workflow"}, {"a.yml", "- title: a\n- b: [\n", "a.yml:2:1: the YAML is malformed"},
	} {
		read(t, c[0], c[1], files.Options{}).fails(t, c[2])
	}
	got := read(t, "a.zip", zipped("a.nt", triple, "b.yml", "{{ a template", "c.json", note), files.Options{}).is(t, triple)
	mentions(t, got.Warnings, "b.yml is left out", "c.json is left out")
}

func TestAliasesAreBounded(t *testing.T) {
	ten := func(alias string) string { return "[" + strings.Repeat(alias+",", 50) + "]" }
	bomb := "title: x\na: &a " + ten("x") + "\nb: &b " + ten("*a") + "\nc: &c " + ten("*b") + "\nd: &d " + ten("*c") + "\ntags: *d"
	read(t, "a.yml", strings.Replace(bomb, ten("x"), ten("~"), 1), files.Options{}).fails(t, "aliases expand beyond the limit")
	read(t, "a.yml", "- &a {title: x, <<: *a}", files.Options{}).fails(t, "in a circle")
	read(t, "a.yml", "- &a {title: x, tags: &b [*b], part: *a}", files.Options{}).has(t, "title", "x")
}

func FuzzJSONRecords(f *testing.F) {
	fuzzFormat(f, files.JSON, knotsJSON+"\n"+tidesJSON, `{"items": [`+nestedJSON+"]}", inTestdata("json-lines/in.jsonl"))
}
func FuzzYAML(f *testing.F) { fuzzFormat(f, files.YAML, bothYAML, mergedYAML, nestedJSON) }

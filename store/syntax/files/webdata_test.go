package files_test

import (
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/files"
)

// Each text that a pattern finds in a file is a value of the property.
func TestPublicPagesAndCitationsHaveTheirFields(t *testing.T) {
	inScript := func(keys ...string) map[string]string {
		patterns := map[string]string{}
		for _, key := range keys {
			patterns[key] = `"` + key + `": ?"([^"\\]+)"`
		}
		return patterns
	}
	hoou := inScript("datePublished", "dateCreated", "license")
	hoou["name"] = `"@type":"(?:CreativeWork|Person)","name":"([^"]+)"`
	for name, patterns := range map[string]map[string]string{
		"crossref.bib": {
			"title": `title = \{(.*)\},`, "creator": `(?:author = \{| and )([A-Z]\w+ (?:[A-Z] )?[A-Z]\w+)`, "license": `copyright = \{(.*)\}`,
			"url": `url = \{(.*)\}`, "description": `abstract = \{(.*)\}`, "isPartOf": `journal = \{(.*)\}`,
		},
		"crossref.ris": {
			"title": `T1  - (.*)`, "creator": `AU  - (.*)`, "issued": `PY  - (.*)`, "url": `UR  - (.*)`, "description": `AB  - (.*)`, "isPartOf": `T2  - (.*)`,
		},
		"microdata.html": {
			"name": `(?:itemprop="name">|"name": ")([^<"]+)`, "author": `itemprop="author"[^>]*itemid="([^"]+)"`,
			"datePublished": `"datePublished": "([^"]+)"`, "inLanguage": `itemprop="inLanguage" content="(\w+)"`,
		},
		"rdfa.html":        {"title": `"dcterms:title">([^<]+)`, "creator": `"dcterms:creator" href="([^"]+)"`, "birthDate": `"xsd:date">([^<]+)`},
		"hoou.html":        hoou,
		"carpentries.html": inScript("name", "url", "datePublished", "dateModified"),
	} {
		text := string(must(io.ReadAll(shared(t, "catalogue-formats", name))))
		got := read(t, name, text, files.Options{}).ok(t)
		for property, pattern := range patterns {
			matches, values := regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1), got.values(rdf.Term{}, property)
			if matches == nil {
				t.Errorf("%s has no %s", name, pattern)
			}
			for _, m := range matches {
				if !slices.Contains(values, strings.TrimSpace(m[1])) {
					t.Errorf("%s: %s lacks %q: %q", name, property, m[1], values)
				}
			}
		}
		if slices.Contains(got.values(rdf.Term{}, "name"), "Entdecken") {
			t.Errorf("%s: a breadcrumb was read", name)
		}
	}
	readShared(t, "catalogue-formats/crossref.bib", files.Options{}).has(t, "issued", "2014-02")
}

func TestOERSIsConcatenatedRecords(t *testing.T) {
	got, count := readShared(t, "catalogue-formats/oersi-duepub.json", files.Options{}).ok(t), 0
	for decoder := json.NewDecoder(shared(t, "catalogue-formats", "oersi-duepub.json")); decoder.More(); count++ {
		var want struct {
			ID, Name, DataCreated string // so the file spells it
			License               struct{ ID string }
			Creator               []struct{ Name string }
		}
		if err := decoder.Decode(&want); err != nil {
			t.Fatal(err)
		}
		var creators []string
		for _, q := range got.quads {
			if q.S == rdf.IRI(want.ID) && q.P.Value() == "http://schema.org/creator" {
				creators = append(creators, got.values(q.O, "name")...)
			}
		}
		if len(creators) != len(want.Creator) || !slices.Contains(creators, want.Creator[0].Name) {
			t.Errorf("%s has the creators %q", want.ID, creators)
		}
		for property, value := range map[string]string{"name": want.Name, "dataCreated": want.DataCreated, "license": want.License.ID} {
			if values := got.values(rdf.IRI(want.ID), property); !slices.Equal(values, []string{value}) {
				t.Errorf("%s has the %s %q", want.ID, property, values)
			}
		}
	}
	if count != 2 {
		t.Errorf("%d records", count)
	}
}

func BenchmarkWebFormats(b *testing.B) {
	plain := strings.Replace(knotsJSON, "/k", "/§", 1)
	for _, format := range []struct{ name, head, record, tail string }{
		{"linked.jsonl", "", `{"@context": "https://schema.org", "@id": "urn:§", "name": "Knots", "author": {"name": "Ann"}}` + "\n", ""},
		{"plain.jsonl", "", plain + "\n", ""},
		{"json", `{"items": [`, plain + ",", tidesJSON + "]}"},
		{"yaml", "", strings.NewReplacer("/k", "/k§", "/t", "/t§").Replace(bothYAML), ""},
		{"microdata.html", "", `<p itemscope itemtype="http://schema.org/Book" itemid="urn:§"><b itemprop=name>Knots</b></p>`, ""},
		{"rdfa.html", "", `<p vocab="http://schema.org/" typeof=Book resource="urn:§"><b property=name>Knots</b></p>`, ""},
		{"bib", "@book{p, title = {All}, year = 2024}\n", `@article{k§, title = {Kn\"ots §}, author = {Lee, Ann and Bo}, crossref = {p}}` + "\n", ""},
		{"ris", "", strings.Replace(risFile, "/k", "/§", 1), ""},
	} {
		for _, records := range []int{2_000, 20_000} {
			b.Run(fmt.Sprintf("%s/%d", format.name, records), func(b *testing.B) {
				content := format.head + numbered(records, format.record) + format.tail
				b.SetBytes(int64(len(content)))
				for b.Loop() {
					if n := count(b, strings.NewReader(content), "a."+format.name); n < records {
						b.Fatalf("read %d statements", n)
					}
				}
			})
		}
	}
}

package shacl

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func resultsOf(t *testing.T, db *store.Store, s *Shapes, data []rdf.Triple) (results []Result, targets int) {
	t.Helper()
	withSource(t, db, data, func(src store.Source) {
		err := s.Validate(t.Context(), src, engine.Budget{}, func(r Result) error {
			results = append(results, r)
			return nil
		})
		if err == nil {
			targets, err = s.CountTargets(t.Context(), src, engine.Budget{})
		}
		if err != nil {
			t.Fatal(err)
		}
	})
	return results, targets
}

func profile(t testing.TB, name string) *Shapes {
	t.Helper()
	s, err := Profile(name)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// readAMB stands an empty context in for the one that an example names and the data set lacks.
func readAMB(t *testing.T, path string) ([]rdf.Triple, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	quads, err := syntaxtest.ReadAll(strings.NewReader(string(text)), syntax.Options{Format: syntax.JSONLD, Contexts: func(iri string) ([]byte, error) {
		if iri == "https://json-ld.org/contexts/person.jsonld" {
			return []byte(`{"@context": {}}`), nil
		}
		return nil, nil
	}})
	return syntaxtest.Triples(quads), err
}

func ambExamples(t *testing.T, folder string, count int) map[string]string {
	paths, err := filepath.Glob(filepath.Join(shareddata.Path(t, "amb", "examples", folder), "*.json"))
	if err != nil || len(paths) != count {
		t.Fatalf("got %d examples (%v), want %d", len(paths), err, count)
	}
	byName := map[string]string{}
	for _, path := range paths {
		byName[strings.TrimSuffix(filepath.Base(path), ".json")] = path
	}
	return byName
}

func TestValidAMBConforms(t *testing.T) {
	db := storetest.Open(t)
	for name, path := range ambExamples(t, "valid", 35) {
		data, err := readAMB(t, path)
		results, targets := resultsOf(t, db, profile(t, AMB), data)
		if err != nil || len(results) > 0 || targets == 0 {
			t.Errorf("%s: %v, %d targets, %v", name, err, targets, results)
		}
		if results, _ := resultsOf(t, db, profile(t, Basic), data); slices.ContainsFunc(results, Result.IsViolation) {
			t.Errorf("%s fails the lenient profile: %v", name, results)
		}
	}
}

// caughtBy names the shapes that each invalid example violates.
var caughtBy = map[string]string{
	"Mozilla-Public-License": "license", "about": "about", "affiliationWithoutName": "publisher",
	"captionInMultipleLanguages": "caption duration", "conditionsOfAccessStringInsteadObject": "conditionsOfAccess",
	"contentSizeAndBitRateWithUnits": "encoding", "educationalLevelWithWrongID": "educationalLevel", "funderInvalidType": "funder",
	"interactivityType": "interactivityType", "invalidAboutConceptUri": "about", "isAccessibleForFree": "isAccessibleForFree",
	"isBasedOn_noIdOrName": "isBasedOn", "learningResourceType-wihtout-any-valid-id": "learningResourceType",
	"license-as-string": "LicenceIsLink", "mainEntityOf": "mainEntityOfPage", "mainEntityOfPageInvalidType": "mainEntityOfPage",
	"missingDefaultLanguage": "nameLanguage", "missingDefaultLanguage2": "nameLanguage", "wrongDefaultLanguageTag": "nameLanguage",
	"partWithoutId": "Resource hasPart isPartOf", "typeAsURI": "type", "typeWithoutLearningResource": "type", "videoWithoutUrls": "encoding",
	"wrongDateTime": "dateCreated dateModified mainEntityOfPage", "wrongDuration": "duration",

	// These are named after a missing array, which statements cannot show, but have a second fault.
	"captionWithoutArray": "duration", "keywordWithoutArray": "mainEntityOfPage", "isBasedOn_noArray": "mainEntityOfPage name",
}

// invisible has the edit that repairs each example whose fault is one of JSON alone. That the statements
// are the same afterwards proves that no shapes could catch it.
var invisible = map[string][]string{
	"typeWithoutArray":                 {`"type":"LearningResource"`, `"type":["LearningResource"]`},
	"inLanguageWithoutArray":           {`"inLanguage":"fr"`, `"inLanguage":["fr"]`},
	"lrtWithoutArray":                  {`"learningResourceType":{`, `"learningResourceType":[{`, `course"}`, `course"}]`},
	"competencyRequiredAsObject":       {`"competencyRequired":{`, `"competencyRequired":[{`, `"Awesomeness"}}`, `"Awesomeness"}}]`},
	"teachesWithoutLocalizedPrefLabel": {`"Awesomeness"`, `{"de":"Awesomeness"}`},
	"conceptWithMonolingualLabels": {
		`"prefLabel":"Französisch"`, `"prefLabel":{"de":"Französisch"}`, `"Lernende"`, `{"de":"Lernende"}`, `"Kurs"`, `{"de":"Kurs"}`,
	},
	"wrongContextLink": {`"https://schema.org"`, `"https://w3id.org/kim/amb/context.jsonld"`},
}

// unreadable lists the examples that are no JSON-LD with statements.
var unreadable = []string{"assessesWithoutURI", "noContext"}

func TestInvalidAMBIsCaughtOrCannotBe(t *testing.T) {
	db := storetest.Open(t)
	manual, err := os.ReadFile("../../docs/reference/shacl.md")
	if err != nil {
		t.Fatal(err)
	}
	for name, path := range ambExamples(t, "invalid", 37) {
		data, err := readAMB(t, path)
		if caughtBy[name] == "" && !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("the manual does not list %s", name)
		}
		if isRefused := err != nil || len(data) == 0; isRefused != slices.Contains(unreadable, name) {
			t.Errorf("%s: read %d statements, %v", name, len(data), err)
		} else if isRefused {
			continue
		}
		results, _ := resultsOf(t, db, profile(t, AMB), data)
		var shapes []string
		for _, r := range results {
			shapes = append(shapes, localName(r.Shape))
		}
		slices.Sort(shapes)
		if got := strings.Join(slices.Compact(shapes), " "); got != caughtBy[name] {
			t.Errorf("%s violates %q, want %q", name, got, caughtBy[name])
		}
		if caughtBy[name] == "" {
			sameWhenRepaired(t, path, data, invisible[name])
		}
	}
}

func sameWhenRepaired(t *testing.T, path string, data []rdf.Triple, edits []string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var compact bytes.Buffer
	if err := json.Compact(&compact, text); err != nil {
		t.Fatal(err)
	}
	repaired := strings.NewReplacer(edits...).Replace(compact.String())
	if repaired == compact.String() {
		t.Errorf("%s is neither caught nor repaired", path)
	}
	syntaxtest.Same(t, syntaxtest.Parse(t, syntax.JSONLD, repaired), syntaxtest.Quads(data))
}

func imported(t *testing.T, name, text string) (triples []rdf.Triple) {
	t.Helper()
	r, err := files.NewReader(files.Options{}, func(d files.Document) error {
		return d(func(triple rdf.Triple, _ rdf.Term) error {
			triples = append(triples, triple)
			return nil
		})
	})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if err := r.Read(t.Context(), strings.NewReader(text), syntax.Options{Name: name, Base: "file:///" + name}); err != nil {
		t.Fatal(err)
	}
	return triples
}

func TestTheBasicProfileUnderstandsTheImporters(t *testing.T) {
	const header = "Title,Link,Description,Authors,Licence,Language,Keywords,Type,Published\n"
	db := storetest.Open(t)
	for _, c := range []struct{ name, text, want string }{
		{"whole.csv", header + "Knots,https://example.org/knots,Ten knots,Ann,CC BY 4.0,en,rope,course,2024-03-15\n", ""},
		{"untitled.csv", header + ",https://example.org/knots,Ten knots,Ann,CC BY 4.0,en,rope,course,Spring 2024\n", "!title date"},
		{"bare.csv", "ID,Title\n1,Knots\n", "creator description language licence reachable subject type"},
		{"lom.xml", `<lom xmlns="http://ltsc.ieee.org/xsd/LOM"><general><title><string language="en">Knots</string></title><language>en</language>
			<description><string>Ten knots</string></description></general><technical><location>https://example.org/knots</location></technical></lom>`,
			"creator licence subject type"},
		{"course.ttl", `<https://example.org/c> a <https://schema.org/Course> ; <https://schema.org/name> "Knots" .`, "creator description language licence subject"},
		{"dc.ttl", `@prefix dc: <http://purl.org/dc/elements/1.1/> . <oai:example.org:1> dc:creator "Ann" ; dc:identifier "https://example.org/1" ;
			dc:description "Ten knots" ; dc:rights "CC0" ; dc:language "en" ; dc:subject "rope" ; dc:type "Text" ; dc:title " " .`, "!titleText"},
	} {
		results, _ := resultsOf(t, db, profile(t, Basic), imported(t, c.name, c.text))
		var shapes []string
		for _, r := range results {
			if r.IsViolation() {
				shapes = append(shapes, "!"+localName(r.Shape))
			} else {
				shapes = append(shapes, localName(r.Shape))
			}
		}
		slices.Sort(shapes)
		if got := strings.Join(shapes, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestEachResultOfAProfileIsToldInEnglishAndGerman(t *testing.T) {
	for _, name := range Profiles() {
		for _, r := range profile(t, name).roots {
			for _, c := range r.checks {
				if c.messages.In("de") == c.messages.In("en") {
					t.Errorf("%s: %s has the messages %v", name, c.branch.shape.term, c.messages)
				}
			}
		}
	}
}

func TestFormsSumUpTheShapesOfAPath(t *testing.T) {
	fields := profile(t, Basic).Forms()[0].Fields
	if slices.ContainsFunc(fields, func(f Field) bool { return slices.Contains(f.Path.Predicates(), rdf.RDFType) }) {
		t.Error("a form would edit the class")
	}
	title, description := fields[0], fields[1]
	if title.Names.In("de") != "Titel" || title.MinCount != 1 || title.MaxCount != Unbounded || title.NodeKind != sh("Literal") ||
		title.Path.Predicates()[0] != rdf.DCTerms.Term("title") {
		t.Errorf("the first field is %+v", title)
	}
	if description.MinCount != 0 || !description.IsRecommended {
		t.Errorf("the second field is %+v", description)
	}
}

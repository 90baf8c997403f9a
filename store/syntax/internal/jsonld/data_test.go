package jsonld_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

// readWith reads with local copies of contexts, by their IRIs.
func readWith(t *testing.T, name, text string, copies map[string]string) ([]rdf.Quad, error) {
	return syntaxtest.ReadAll(strings.NewReader(text), syntax.Options{
		Format: syntax.JSONLD, Name: name, Base: syntaxtest.Base, Warn: func(string) {},
		Contexts: func(iri string) ([]byte, error) {
			if file := copies[strings.TrimSuffix(iri, "/")]; file != "" {
				return os.ReadFile(shareddata.Path(t, "jsonld-contexts", file))
			}
			return nil, nil
		},
	})
}

const amb = "https://w3id.org/kim/amb/context.jsonld"

var published = map[string]string{
	amb: "amb-context.jsonld", syntax.AnnotationContext: "anno.jsonld",
	"http://schema.org": "schemaorgcontext.jsonld", "https://schema.org": "schemaorgcontext.jsonld",
}

// The counts are those of each set's SOURCE.md.
func TestPublishedFiles(t *testing.T) {
	for folder, want := range map[string][3]int{ // files, refused, triples
		"amb/examples/valid":               {35, 1, 516},
		"amb/examples/invalid":             {37, 1, 374},
		"lrmi-bioschemas-jsonld/galaxy":    {3, 0, 786},
		"lrmi-bioschemas-jsonld/schemaorg": {10, 0, 144},
		"web-annotation/jsonld/correct":    {45, 0, 873},
		"web-annotation/jsonld/incorrect":  {39, 36, 0},
	} {
		files, _ := filepath.Glob(filepath.Join(shareddata.Path(t, folder), "*.json*"))
		got := [3]int{len(files)}
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			quads, err := readWith(t, file, string(text), map[string]string{amb: published[amb]})
			if err != nil {
				got[1]++
				if !strings.HasPrefix(err.Error(), file+":") {
					t.Errorf("the error does not name its file: %v", err)
				}
				continue
			}
			distinct := map[rdf.Quad]bool{}
			for _, q := range quads {
				distinct[q] = true
			}
			got[2] += len(distinct)
		}
		if got != want {
			t.Errorf("%s: got %v files, refusals and triples, want %v", folder, got, want)
		}
	}
}

func TestAMBNeedsNoContextFile(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(shareddata.Path(t, "amb/examples/valid"), "*.json"))
	compared := 0
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		want, err := readWith(t, file, string(text), map[string]string{amb: published[amb]})
		if err != nil {
			continue // one names a further context
		}
		got, err := readWith(t, file, string(text), nil)
		if err != nil {
			t.Fatal(err)
		}
		syntaxtest.Same(t, got, want)
		compared++
	}
	if compared != 34 {
		t.Errorf("%d files were compared", compared)
	}
}

func TestAMBIsKnownAtEachOfItsAddresses(t *testing.T) {
	const record = `{"@context": "%s", "id": "a:a", "type": "Course", "name": "Knots", "skos:note": "n",
		"about": {"type": "Concept", "prefLabel": {"de": "Seil"}, "inScheme": {"id": "a:s"}}}`
	want, err := syntaxtest.ReadAll(strings.NewReader(fmt.Sprintf(record, amb)), syntax.Options{
		Format:   syntax.JSONLD,
		Contexts: func(string) ([]byte, error) { return os.ReadFile(shareddata.Path(t, "amb", "context.jsonld")) },
	})
	if err != nil || len(want) != 7 {
		t.Fatal(want, err)
	}
	for _, address := range []string{
		amb, "http://w3id.org/kim/amb/draft/context.jsonld", "https://w3id.org/kim/amb/20231019/context.jsonld",
		"https://w3id.org/kim/lrmi-profile/draft/context.jsonld", "https://dini-ag-kim.github.io/amb/latest/context.jsonld",
	} {
		got, err := readWith(t, address, fmt.Sprintf(record, address), nil)
		if err != nil {
			t.Fatal(err)
		}
		syntaxtest.Same(t, got, want)
	}
}

// Each term of a published context is used as a key, a type and a prefix.
func TestTheBuiltInTablesAgreeWithThePublishedContexts(t *testing.T) {
	for _, iri := range []string{"http://schema.org", syntax.AnnotationContext} {
		var context struct {
			Terms map[string]json.RawMessage `json:"@context"`
		}
		if text, err := os.ReadFile(shareddata.Path(t, "jsonld-contexts", published[iri])); err != nil || json.Unmarshal(text, &context) != nil {
			t.Fatalf("%s cannot be read: %v", iri, err)
		}
		var nodes []string
		for term := range context.Terms {
			family, _, _ := strings.Cut(term, "-")
			if !strings.Contains(" @vocab id type xml cmns fibo lcc ", " "+family+" ") { // the last are prefixes that the table lacks
				nodes = append(nodes, strings.ReplaceAll(`{"id": "a:#", "#": "tagging", "type": ["#", "#:x"]}`, "#", term))
			}
		}
		text := `{"@context": "` + iri + `", "@graph": [` + strings.Join(nodes, ",") + `]}`
		want, err := readWith(t, iri, text, published)
		if err != nil || len(want) < 300 {
			t.Fatalf("%d statements: %v", len(want), err)
		}
		got, err := readWith(t, iri, text, nil)
		if err != nil {
			t.Fatal(err)
		}
		syntaxtest.Same(t, got, want)
	}
}

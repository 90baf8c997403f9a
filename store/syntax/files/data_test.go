package files_test

import (
	"bytes"
	"io"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

// shared returns a public file, or a folder as an archive.
func shared(t *testing.T, elem ...string) io.Reader {
	t.Helper()
	path, content := shareddata.Path(t, elem...), new(bytes.Buffer)
	if !must(os.Stat(path)).IsDir() {
		content.Write(must(os.ReadFile(path)))
	} else if err := files.Pack(content, os.DirFS(path)); err != nil {
		t.Fatal(err)
	}
	return content
}

// The DALIA team built their Turtle from the same sheets.
func TestDALIAsSheetsAgreeWithItsTurtle(t *testing.T) {
	out := readFrom(t, shared(t, "dalia-oer", "csv"), syntax.Options{}, files.Options{}).ok(t)
	if len(out.records()) != 406 {
		t.Errorf("%d records", len(out.records()))
	}
	byUUID := func(quads []rdf.Quad, property string) map[string]string {
		values := map[string]string{}
		for _, q := range quads {
			if s := q.S.Value(); q.P == rdf.IRI(property) && len(s) > 36 {
				main, _, _ := strings.Cut(q.O.Value(), ":") // they make a subtitle of the rest
				values[s[len(s)-36:]] = strings.TrimSpace(main)
			}
		}
		return values
	}
	theirs := syntaxtest.File(t, shareddata.Path(t, "dalia-oer", "dalia-dif13.ttl"), "")
	for ours, their := range map[string]string{"title": "http://purl.org/dc/terms/title", "issued": "https://schema.org/datePublished"} {
		got, want := byUUID(out.quads, "http://purl.org/dc/terms/"+ours), byUUID(theirs, their)
		if len(want) < 300 || !maps.Equal(got, want) {
			t.Errorf("our %d values of %s differ from their %d", len(got), ours, len(want))
		}
	}
}

func TestPublicManifestsAndLOM(t *testing.T) {
	// Two of the cartridges are exports of one course.
	for folder, want := range map[string]int{"scorm2004": 189, "common-cartridge": 13, "lom-hs-oer": 2, "lom-kennisnet": 2} {
		out := readFrom(t, shared(t, "lom-ims-manifests", folder), syntax.Options{}, files.Options{}).ok(t)
		untitled := out.records()
		for _, q := range out.quads {
			if q.P == rdf.IRI("http://purl.org/dc/terms/title") {
				delete(untitled, q.S)
			}
		}
		if len(out.records()) != want || len(untitled) > 0 {
			t.Errorf("%s has %d records, want %d; without a title: %v", folder, len(out.records()), want, untitled)
		}
	}
}

func TestGutenberg(t *testing.T) {
	for name, want := range map[string]int{"2018-08": 7_171, "2019-03": 7_212, "catalogue-2019-03-sample.tar.gz": 693_149} {
		if got := count(t, shared(t, "gutenberg", name), name); got != want {
			t.Errorf("%s has %d statements, want %d", name, got, want)
		}
	}
}

package mel_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func importOf(tb testing.TB, files ...string) *mel.Import {
	tb.Helper()
	im := mel.NewImport(target)
	for _, file := range files {
		if err := im.Read(strings.NewReader(prefixes+file), syntax.Options{Format: syntax.TriG}); err != nil {
			tb.Fatal(err)
		}
	}
	return im
}

// sizes lists the messages as NAME=TRIPLES.
func sizes(tb testing.TB, im *mel.Import) string {
	tb.Helper()
	var found []string
	for _, a := range im.Messages() {
		if a.Context.Origin != target.Origin || a.Context.Check() != nil || !a.Message.IsGround() || a.Message.Check() != nil {
			tb.Errorf("for %v:\n%s", a.Context, a.Message)
		}
		triples := 0
		for _, c := range a.Message.Commands {
			triples += c.Batch.Len()
		}
		found = append(found, fmt.Sprintf("%s=%d", a.Context.Name, triples))
	}
	return strings.Join(found, " ")
}

func TestEachGraphGoesToAContextOfTheImporter(t *testing.T) {
	own := "<urn:uuid:" + target.Origin.String()
	for file, want := range map[string]string{
		``:                          "books=0",
		`:a :p 1, 2.`:               "books=2",
		`:g { :a :p 1 }`:            "http://example.org/g=1",
		own + `#notes> { :a :p 1 }`: "notes=1",

		`:a :p 1. :g { :a :p 2 } ` + own + `#books> { :a :p 3 } :g { :a :p 4 }`: "books=2 http://example.org/g=2",
	} {
		im := importOf(t, file)
		if got := sizes(t, im); got != want || len(im.Renamed()) > 0 {
			t.Errorf("%s: got %s and renamed %v, want %s", file, got, im.Renamed(), want)
		}
	}
}

func TestAGraphThatCannotBeOwnedIsRenamed(t *testing.T) {
	foreign := "<urn:uuid:" + someOrigin
	file := foreign + `#notes> { :a :p 1 } ` + foreign + `> { :a :p 2 } ` + foreign + `#a/b> { :a :p 3 } _:g { :a :p 4 }`
	im := importOf(t, file, file)
	renamed := im.Renamed()
	if len(renamed) != 5 || renamed[0].Context.Name != someOrigin+".notes" || !strings.Contains(renamed[0].String(), foreign+"#notes>") {
		t.Fatalf("renamed %v", renamed)
	}
	var want []string
	for i, triples := range []int{2, 2, 2, 1, 1} { // the files share IRIs, but no blank node
		want = append(want, fmt.Sprintf("%s=%d", renamed[i].Context.Name, triples))
	}
	if got := sizes(t, im); got != strings.Join(want, " ") {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBlankNodesBelongToTheirFile(t *testing.T) {
	s := storeOf(t, `_:x :p 0.`)
	for range 2 {
		mustApply(t, s, importOf(t, `_:x :p 1. :a :q _:x.`, `_:x :p 2.`).Messages()[0].Message)
	}
	wantState(t, s, `[] :p 0. :a :q [ :p 1 ], [ :p 1 ]. [] :p 2. [] :p 2.`)

	graphs := importOf(t, `:g { _:x :p 1 } :h { _:x :p 1 }`).Messages()
	if a, b := graphs[0].Message.String(), graphs[1].Message.String(); a != b {
		t.Errorf("two graphs of a file lost their common node:\n%s%s", a, b)
	}
}

func TestAFileThatFailsAddsNothing(t *testing.T) {
	im := importOf(t, `:a :p 1.`)
	bad := prefixes + strings.Repeat(":b :p 2. _:g { :b :p 3 }\n", 5000) + ":b :p"
	err := im.Read(strings.NewReader(bad), syntax.Options{Format: syntax.TriG, Name: "bad.trig"})
	if at, _ := fault.PlaceOf(err); at.File != "bad.trig" || at.Line != 5002 {
		t.Errorf("the error is %v", err)
	}
	if err := im.Read(strings.NewReader(prefixes+":b :p 4."), syntax.Options{Format: syntax.Turtle}); err != nil {
		t.Fatal(err)
	}
	got := inDefaultGraph(im.Messages()[0].Message.Commands[0].Batch)
	if sizes(t, im) != "books=2" || len(im.Renamed()) > 0 || !syntaxtest.Isomorphic(got, quadsOf(t, `:a :p 1. :b :p 4.`)) {
		t.Errorf("the import holds %s: %v", sizes(t, im), got)
	}
}

func TestALongFileArrivesWholeAndInOrder(t *testing.T) {
	want := storetest.Catalogue(30_000)
	got := importOf(t, write(t, syntax.NTriples, want.All())).Messages()[0].Message.Commands[0].Batch
	if !slices.Equal(slices.Collect(got.All()), slices.Collect(want.All())) {
		t.Errorf("read %d triples, or other ones", got.Len())
	}
}

// BenchmarkImport reads and batches 1,000,000 triples. It leaves out the store.
func BenchmarkImport(b *testing.B) {
	for _, format := range []syntax.Format{syntax.NTriples, syntax.Turtle} {
		b.Run(string(format), func(b *testing.B) {
			text := write(b, format, storetest.Catalogue(1_000_000).All())
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				im := mel.NewImport(store.Context{Name: "a"})
				if err := im.Read(strings.NewReader(text), syntax.Options{Format: format}); err != nil {
					b.Fatal(err)
				}
				if err := im.Messages()[0].Message.Check(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

package replication

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

// enforceOneTitle demands exactly one title of whatever has a title or a price.
func (s *site) enforceOneTitle(c store.Context) {
	const text = `@prefix sh: <http://www.w3.org/ns/shacl#> .
		<x:S> sh:targetSubjectsOf <x:title>, <x:price> ; sh:property [ sh:path <x:title> ; sh:minCount 1 ; sh:maxCount 1 ] .`
	shapes, err := shacl.Read(strings.NewReader(text), syntax.Options{Format: syntax.Turtle})
	check(s.tb, err)
	check(s.tb, s.store.Write(func(tx *store.Tx) error { return shacl.Attach(tx, c, shacl.Attachment{Enforced: true}, shapes) }))
}

// forNumbers repeats a command for so many numbers.
func forNumbers(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestEnforcedShapesRefuseOnlyWhatAddsAViolation(t *testing.T) {
	onBothPaths(t, 4, func(t *testing.T, open func() *site) {
		s := open()
		c := s.own("c")
		s.submit(c, `insert :price(:old, 1).`, mel.Applied)
		s.enforceOneTitle(c)
		s.restart(nil)
		if strings.HasSuffix(t.Name(), "large") {
			s.stageAbove(4)
		}
		// When they are staged, the first two changes are validated whole, and the others a batch at a time.
		many := forNumbers(200, `insert :title(:r%d, "T"). `)
		s.submit(c, many+`insert :price(:new, 1).`, mel.Invalid)
		s.submit(c, many, mel.Applied)
		before := len(s.triples(c))
		prices := forNumbers(10, `insert :price(:r%d, 1). `)
		for change, want := range map[string]string{
			prices + `insert :price(:new, 1).`:                `<x:new>: "title" is missing.`,
			prices + `delete :title(:r9, "T").`:               `<x:r9>: "title" is missing.`,
			forNumbers(10, `insert :title(:r%d, "Second"). `): "and more",
		} {
			if r := s.submit(c, change, mel.Invalid); !strings.Contains(r.Reason, want) || strings.Contains(r.Reason, "x:old") {
				t.Errorf("the reason is %q, want %q", r.Reason, want)
			}
		}
		if len(s.triples(c)) != before {
			t.Errorf("a refused change has left %d statements", len(s.triples(c))-before)
		}
		s.submit(c, prices+`insert :price(:old, 2).`, mel.Applied)
		s.submit(c, forNumbers(10, `delete :title(:r1%d, "T"). `)+`update :title(:r0, T) to :title(:r0, "New").`, mel.Applied)
		s.submit(c, forNumbers(10, `delete :title(:r%d, "T"). `), mel.Invalid) // only a removal
		s.requireNothingLeft()
	})
}

func TestWritesThatConformOneByOneDoNotTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		c := s.own("c")
		s.submit(c, `insert :title(:other, "T").`, mel.Applied)
		s.enforceOneTitle(c)
		first := pauseWrite(t.Context(), s.As(func(store.Context) error { return nil }), s.applying(c, `insert :title(:a, "One").`), nothing)
		s.submit(c, `insert :title(:a, "Two").`, mel.Applied)
		if err := first.finish(); fault.KindOf(err) != fault.Invalid {
			t.Errorf("got %v, and the context has %v", err, s.triples(c))
		}
	})
}

func TestShapesThatAreAttachedMeanwhileCount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		c := s.own("c")
		write := pauseWrite(t.Context(), s.As(func(store.Context) error { return nil }), s.applying(c, `insert :price(:a, 1).`), nothing)
		s.enforceOneTitle(c)
		if err := write.finish(); fault.KindOf(err) != fault.Invalid {
			t.Errorf("got %v, and the context has %v", err, s.triples(c))
		}
	})
}

func TestARequestPassesThePrimarysShapes(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, c := campus.catalogue(Config{})
		reader, outsider := campus.add(Config{}), campus.add(Config{})
		lms.publish("c", reader.self)
		lms.enforceOneTitle(c)
		check(t, lms.Grant("c", reader.self))
		check(t, lms.Grant("c", outsider.self))
		if r := reader.submit(c, `insert :title(:a, "Second").`, mel.Invalid); !strings.Contains(r.Reason, "at most 1 value") {
			t.Errorf("a reader is told %q", r.Reason)
		}
		if r := outsider.submit(c, `insert :title(:a, "Second").`, mel.Invalid); r.Reason != "the change would violate the shapes of c" {
			t.Errorf("a writer outside the audience is told %q", r.Reason)
		}
		reader.submit(c, `insert :price(:a, 1).`, mel.Applied)
	})
}

// ambRecord has ten statements that conform to both profiles.
func ambRecord(tb testing.TB, n int) []rdf.Triple {
	return syntaxtest.Turtle(tb, fmt.Sprintf(`@prefix s: <http://schema.org/> .
		ex:r%d a s:LearningResource ; s:name "Knots %[1]d"@en ; s:description "Ten knots"@en ; s:inLanguage "en" ; s:datePublished "2024-03-15" ;
			s:about <https://w3id.org/kim/hochschulfaechersystematik/n059> ; s:license <https://creativecommons.org/licenses/by/4.0/> ; s:creator ex:p%[1]d .
		ex:p%[1]d a s:Person ; s:name "Ann %[1]d" .`, n))
}

// BenchmarkEnforcedWrite times one durable write after another, without shapes and with each profile enforced.
func BenchmarkEnforcedWrite(b *testing.B) {
	for _, triples := range []int{1000, million} {
		b.Run(fmt.Sprint(triples), func(b *testing.B) { benchmarkEnforcedWrite(b, triples) })
	}
}

func benchmarkEnforcedWrite(b *testing.B, triples int) {
	s := newSite(b, b.TempDir(), 1, Config{})
	c, all, next := s.own("c"), new(rdf.Batch), triples/10
	for n := range next {
		for _, t := range ambRecord(b, n) {
			all.Add(t)
		}
	}
	submit := func(effect store.Effect) {
		if r, err := s.Submit(b.Context(), c, mel.FromEffect(mel.MessageID{}, effect)); err != nil || r.Status != mel.Applied {
			b.Fatal(r, err)
		}
	}
	submit(store.Effect{Added: all})
	title := ambRecord(b, 0)[1]
	for _, profile := range []string{"none", shacl.Basic, shacl.AMB} {
		if profile != "none" {
			check(b, s.store.Write(func(tx *store.Tx) error {
				return shacl.Attach(tx, c, shacl.Attachment{Profile: profile, Enforced: true}, nil)
			}))
		}
		b.Run("title/"+profile, func(b *testing.B) {
			for b.Loop() {
				old := title
				title.O = rdf.LangString(fmt.Sprint("Knots ", next), "en")
				next++
				submit(store.Effect{Removed: rdf.BatchOf(old), Added: rdf.BatchOf(title)})
			}
		})
		b.Run("record/"+profile, func(b *testing.B) {
			for b.Loop() {
				next++
				submit(store.Effect{Added: rdf.BatchOf(ambRecord(b, next)...)})
			}
		})
	}
}

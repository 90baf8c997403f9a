package storetest

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// Catalogue returns that many distinct triples about learning resources, the
// same on every call. With ex: for http://example.org/, it holds:
//
//   - topics ex:topic/N, one for 1,000 triples, with a skos:prefLabel and, but for
//     the root ex:topic/0, the skos:broader topic (N-1)/4;
//   - people ex:person/N, one for 100 triples, each a foaf:Person with a foaf:name;
//   - resources ex:resource/N, one for about 11 triples. Each is an ex:Course,
//     ex:Video, ex:Book or ex:Quiz with a dcterms:title, one or two dcterms:creator
//     (a few people made most) and dcterms:subject, a dcterms:language, a
//     dcterms:issued date, an integer ex:price below 200 and a decimal ex:rating.
//     Seven in ten have a dcterms:description of about 20 words, and on average
//     one dcterms:requires an earlier resource.
func Catalogue(triples int) *rdf.Batch {
	batch := new(rdf.Batch)
	GenerateCatalogue(triples, 2002, func(t rdf.Triple) { batch.Add(t) })
	return batch
}

// GenerateCatalogue emits the triples of a [Catalogue], which differs with the seed.
func GenerateCatalogue(triples int, seed uint64, emit func(rdf.Triple)) {
	g := &generator{r: rand.New(rand.NewPCG(seed, 11)), emit: emit, left: triples}
	g.topics, g.people = max(5, triples/1000), max(5, triples/100)
	for range 5000 {
		g.words = append(g.words, g.word())
	}
	for i := range g.topics {
		g.add(example("topic", i), skos+"prefLabel", rdf.LangString(g.text(2), "en"))
		if i > 0 {
			g.add(example("topic", i), skos+"broader", example("topic", (i-1)/4))
		}
	}
	for i := range g.people {
		g.add(example("person", i), rdfType, rdf.IRI(foaf+"Person"))
		g.add(example("person", i), foaf+"name", rdf.String(g.word()+" "+g.word()))
	}
	for i := 0; g.left > 0; i++ {
		g.resource(i)
	}
}

const (
	ex      = "http://example.org/"
	dcterms = "http://purl.org/dc/terms/"
	skos    = "http://www.w3.org/2004/02/skos/core#"
	foaf    = "http://xmlns.com/foaf/0.1/"
	rdfType = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
)

type generator struct {
	r              *rand.Rand
	emit           func(rdf.Triple)
	left           int
	topics, people int
	words          []string
}

func example(kind string, n int) rdf.Term { return rdf.IRI(ex + kind + "/" + strconv.Itoa(n)) }

func (g *generator) add(s rdf.Term, p string, o rdf.Term) {
	if g.left > 0 {
		g.left--
		g.emit(rdf.Triple{S: s, P: rdf.IRI(p), O: o})
	}
}

func (g *generator) resource(n int) {
	s := example("resource", n)
	g.add(s, rdfType, rdf.IRI(ex+[]string{"Course", "Video", "Book", "Quiz"}[g.skewed(4)]))
	g.add(s, dcterms+"title", rdf.String(g.text(3+g.r.IntN(4))))
	if g.r.IntN(10) < 7 {
		g.add(s, dcterms+"description", rdf.LangString(g.text(10+g.r.IntN(20)), "en"))
	}
	g.some(s, dcterms+"creator", "person", 1+g.r.IntN(2), g.skewed(g.people), g.people)
	g.some(s, dcterms+"subject", "topic", 1+g.r.IntN(2), g.r.IntN(g.topics), g.topics)
	g.add(s, dcterms+"language", rdf.String([]string{"en", "de", "fr", "es", "sv"}[g.skewed(5)]))
	g.add(s, dcterms+"issued", rdf.Typed(fmt.Sprintf("%d-%02d-%02d", 2000+g.r.IntN(26), 1+g.r.IntN(12), 1+g.r.IntN(28)), rdf.XSDDate))
	g.add(s, ex+"price", rdf.Integer(g.r.IntN(200)))
	g.add(s, ex+"rating", rdf.Typed(fmt.Sprintf("%d.%d", 1+g.r.IntN(4), g.r.IntN(10)), rdf.XSDDecimal))
	if n >= 2 {
		g.some(s, dcterms+"requires", "resource", g.r.IntN(3), g.r.IntN(n), n)
	}
}

// some links s to at most two different things of a kind, of which there are all.
func (g *generator) some(s rdf.Term, p, kind string, count, first, all int) {
	for range count {
		g.add(s, p, example(kind, first))
		first = (first + 1 + g.r.IntN(all-1)) % all
	}
}

// skewed returns a number below n, mostly a low one.
func (g *generator) skewed(n int) int {
	u := g.r.Float64()
	return int(u * u * u * float64(n))
}

func (g *generator) word() string {
	var w []byte
	for range 2 + g.r.IntN(3) {
		w = append(w, "bdfgklmnprstv"[g.r.IntN(13)], "aeiou"[g.r.IntN(5)])
	}
	return string(w)
}

func (g *generator) text(words int) string {
	parts := make([]string, words)
	for i := range parts {
		parts[i] = g.words[g.skewed(len(g.words))]
	}
	return strings.Join(parts, " ")
}

//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

// leastTriples is the smallest catalogue that has all that the queries name.
const leastTriples = 10_000

// A catalogue is a file of N-Triples.
type catalogue struct {
	path    string
	triples int
	seed    uint64
}

func writeCatalogue(path string, triples int, seed uint64) (catalogue, error) {
	c := catalogue{path, triples, seed}
	return c, c.write(path, rdf.Triple.String)
}

// write makes a file with a line for each triple. It flushes it, so that no store's commit waits behind it.
func (c catalogue) write(path string, format func(rdf.Triple) string) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(f, 1<<20)
	storetest.GenerateCatalogue(c.triples, c.seed, func(t rdf.Triple) {
		_, _ = w.WriteString(format(t) + "\n") // Flush tells
	})
	return errors.Join(w.Flush(), f.Chmod(0o644), f.Sync(), f.Close())
}

// message returns the nth new triple: a comment on one of the resources, which are hit all over.
func (c catalogue) message(n int) rdf.Triple {
	return rdf.Triple{
		S: rdf.IRI(fmt.Sprintf("http://example.org/resource/%d", n*7919%(c.triples/12))),
		P: rdf.IRI("http://example.org/comment"),
		O: rdf.String(fmt.Sprintf("This is comment number %d", n)),
	}
}

// heldBy checks that a store has as many triples as the catalogue.
func (c catalogue) heldBy(e endpoint) error {
	rows, err := e.rows(`SELECT (COUNT(*) AS ?n) WHERE { ?s ?p ?o }`)
	if err != nil {
		return err
	}
	if len(rows) != 1 || len(rows[0].numbers) != 1 || rows[0].numbers[0] != float64(c.triples) {
		return fmt.Errorf("%s was given %d triples, and counts %v", e.name, c.triples, rows)
	}
	return nil
}

// A query is SPARQL that every store is sent as it is.
type query struct{ name, text string }

const prologue = `PREFIX ex: <http://example.org/>
PREFIX dcterms: <http://purl.org/dc/terms/>
PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
PREFIX foaf: <http://xmlns.com/foaf/0.1/>
`

// queries returns the ten kinds, the look-up first. Each has its most selective
// pattern first, for a store that joins in the written order.
func (c catalogue) queries() []query {
	topics := c.triples / 1000
	record := fmt.Sprintf("<http://example.org/resource/%d>", min(4711, c.triples/20))
	topic := fmt.Sprintf("<http://example.org/topic/%d>", min(77, topics-1))
	branch := fmt.Sprintf("<http://example.org/topic/%d>", min(7, topics/10))
	all := []query{
		{"look-up", `SELECT ?p ?o WHERE { ` + record + ` ?p ?o }`},
		{"star", `SELECT ?r ?t ?d ?p WHERE { ?r dcterms:subject ` + topic + `; a ex:Book; dcterms:title ?t; dcterms:issued ?d; ex:price ?p }`},
		{"chain", `SELECT ?r ?n WHERE { ?r dcterms:subject ` + topic + `; dcterms:requires ?q. ?q dcterms:creator ?c. ?c foaf:name ?n }`},
		{"cycle", `SELECT ?a ?b ?c WHERE { ?a dcterms:requires ?b; dcterms:creator ?c. ?b dcterms:creator ?c }`},
		{"subtree", `SELECT DISTINCT ?r WHERE { ?t skos:broader+ ` + branch + `. ?r dcterms:subject ?t }`},
		{"range", `SELECT ?r ?p WHERE { ?r ex:price ?p FILTER(?p >= 10 && ?p < 12) }`},
		{"substring", `SELECT ?r ?t WHERE { ?r dcterms:title ?t FILTER(CONTAINS(?t, "kalo")) }`},
		{"outer join", `SELECT ?r ?t ?d WHERE { ?r dcterms:subject ` + topic + `; dcterms:title ?t OPTIONAL { ?r dcterms:description ?d } }`},
		{"negation", `SELECT ?r WHERE { ?r dcterms:language "sv"; a ex:Quiz FILTER NOT EXISTS { ?r dcterms:description ?d } }`},
		{"average", `SELECT ?l (AVG(?g) AS ?mean) WHERE { ?r dcterms:language ?l; ex:rating ?g } GROUP BY ?l`},
	}
	for i := range all {
		all[i].text = prologue + all[i].text
	}
	return all
}

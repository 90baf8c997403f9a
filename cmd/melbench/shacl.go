//go:build linux

package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/apitypes"
)

var (
	//go:embed shapes.ttl
	catalogueShapes string
	//go:embed Validate.java
	jenaValidator string
)

// validated is the median time of a validation, and its results, sorted.
type validated struct {
	took    time.Duration
	results []string
}

// measureSHACL times validations of the catalogue, and then writes to it and to a small one.
func (b *bench) measureSHACL(ctx context.Context) error {
	small, err := writeCatalogue(b.path("small.nt"), leastTriples, b.seed)
	if err != nil {
		return err
	}
	for i, c := range []catalogue{b.catalogue, small} {
		b.progress("loading %s triples to validate", count(c.triples))
		n, err := b.newNode(ctx, b.path(fmt.Sprint("shacl", i)))
		if err != nil {
			return err
		}
		err = b.measureShapesAt(ctx, n, c, i == 0)
		n.stop()
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) measureShapesAt(ctx context.Context, n *node, c catalogue, validates bool) error {
	if _, err := n.load(c); err != nil {
		return err
	}
	conn := n.endpoint.connect()
	defer conn.close()
	// A search waits until the index has caught up, after which the node is idle.
	if _, err := conn.call(http.MethodGet, "/api/v1/catalogue?q=knots", ""); err != nil {
		return err
	}
	if validates {
		if err := b.compareValidations(ctx, n); err != nil {
			return err
		}
	}
	b.progress("writing with and without shapes")
	for _, w := range smallWrites {
		with, without, err := b.timeWrites(n, w.text)
		if err != nil {
			return err
		}
		measure := fmt.Sprintf("%s among %s triples, with enforced shapes", w.name, count(c.triples))
		b.report.lines = append(b.report.lines, longer(measure, duration(with), "without: "+duration(without), times(with, without)))
	}
	return nil
}

func (b *bench) compareValidations(ctx context.Context, n *node) error {
	b.progress("validating")
	ours, err := b.validateNode(n)
	if err != nil {
		return err
	}
	measure := fmt.Sprintf("Validating by SHACL, with %s violations", count(len(ours.results)))
	if !b.needs(jena) {
		b.report.lines = append(b.report.lines, alone(measure, duration(ours.took)))
		return nil
	}
	b.progress("validating with Jena")
	theirs, err := b.validateJena(ctx)
	if err != nil {
		return err
	}
	if !slices.Equal(ours.results, theirs.results) {
		return fmt.Errorf("melnode finds %d violations and Jena %d, and they differ: %s", len(ours.results), len(theirs.results), firstDifference(ours.results, theirs.results))
	}
	b.report.lines = append(b.report.lines, better(measure+", the same in both", duration(ours.took), "Jena "+duration(theirs.took), times(theirs.took, ours.took)))
	return nil
}

func firstDifference(ours, theirs []string) string {
	i := 0
	for i < len(ours) && i < len(theirs) && ours[i] == theirs[i] {
		i++
	}
	return fmt.Sprintf("%q against %q", ours[i:min(i+1, len(ours))], theirs[i:min(i+1, len(theirs))])
}

// validateNode, like validateJena, leaves the first validation out of its time.
func (b *bench) validateNode(n *node) (v validated, err error) {
	conn := n.endpoint.connect()
	defer conn.close()
	var all []time.Duration
	var body []byte
	for range 1 + b.runs {
		start := time.Now()
		body, err = conn.call(http.MethodPost, "/api/v1/validate?context="+contextName, catalogueShapes)
		if err != nil {
			return v, err
		}
		all = append(all, time.Since(start))
	}
	var report apitypes.Validation
	if err := json.Unmarshal(body, &report); err != nil {
		return v, err
	}
	for _, r := range report.Results {
		v.results = append(v.results, strings.Join([]string{r.FocusNode, r.Path, r.Value, r.Component}, "\t"))
	}
	slices.Sort(v.results)
	v.took = median(all[1:])
	return v, nil
}

func (b *bench) validateJena(ctx context.Context) (v validated, err error) {
	s, err := newSite(b.path("jena-shacl"), "")
	if err != nil {
		return v, err
	}
	classPath, err := jenaClassPath(s)
	if err != nil {
		return v, err
	}
	if err := errors.Join(s.write("Validate.java", jenaValidator), s.write("shapes.ttl", catalogueShapes)); err != nil {
		return v, err
	}
	out, err := s.run(ctx, "java", "-Xmx4g", "-XX:+UseParallelGC", "-XX:-UsePerfData", "-cp", classPath+":"+jars+"jena-shacl.jar",
		"Validate.java", b.catalogue.path, "shapes.ttl", fmt.Sprint(1+b.runs), "results.tsv")
	if err != nil {
		return v, err
	}
	var all []time.Duration
	for line := range strings.Lines(out) {
		var took time.Duration
		if _, err := fmt.Sscanf(line, "validated %d", &took); err == nil {
			all = append(all, took)
		}
	}
	results, err := os.ReadFile(s.path("results.tsv"))
	if err != nil || len(all) != 1+b.runs {
		return v, errors.Join(err, fmt.Errorf("there is no validation from Jena:\n%s", tail(out)))
	}
	for line := range strings.Lines(string(results)) {
		v.results = append(v.results, strings.TrimSuffix(line, "\n"))
	}
	slices.Sort(v.results)
	v.took = median(all[1:])
	return v, nil
}

const updatePrefixes = "PREFIX ex: <http://example.org/> "

// smallWrites conform to the shapes. Each has another effect for each number.
var smallWrites = []struct {
	name string
	text func(n int) string
}{
	{"Changing a title", func(n int) string {
		return fmt.Sprintf(updatePrefixes+`DELETE { <http://example.org/resource/%d> dcterms:title ?old } INSERT { <http://example.org/resource/%[1]d> dcterms:title "%s" }
			WHERE { <http://example.org/resource/%[1]d> dcterms:title ?old }`, n%500, inLetters(n))
	}},
	{"Adding a record", func(n int) string {
		return fmt.Sprintf(updatePrefixes+`INSERT DATA { <http://example.org/new/%d> a ex:Course ; dcterms:title "%s" ; dcterms:description "Ten knots"@en ;
			dcterms:creator <http://example.org/person/%d> ; dcterms:subject <http://example.org/topic/%d> ; dcterms:language "en" ;
			dcterms:issued "2024-03-15"^^xsd:date ; ex:price 10 ; ex:rating 4.5 }`, n, inLetters(n), n%100, n%10)
	}},
}

func inLetters(n int) string {
	return strings.Map(func(digit rune) rune { return 'a' + digit - '0' }, fmt.Sprint(n))
}

// timeWrites returns the median time of a write with enforced shapes and without any, which take turns.
func (b *bench) timeWrites(n *node, text func(int) string) (with, without time.Duration, err error) {
	const shapes = "/api/v1/shapes?context=" + contextName
	conn, written := n.endpoint.connect(), 0
	defer conn.close()
	write := func() error {
		written++
		_, err := conn.call(http.MethodPost, "/api/v1/modify?context="+contextName, text(written))
		return err
	}
	var all [2][]time.Duration
	for range rounds {
		for i, turn := range [...][3]string{{http.MethodPost, shapes + "&enforce=true", catalogueShapes}, {http.MethodDelete, shapes, ""}} {
			if _, err := conn.call(turn[0], turn[1], turn[2]); err != nil {
				return 0, 0, err
			}
			some, err := sample(b.span, write)
			if err != nil {
				return 0, 0, err
			}
			all[i] = append(all[i], some...)
		}
	}
	return median(all[0]), median(all[1]), nil
}

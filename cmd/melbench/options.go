//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/melnode/melnode/store/syntax/results"
)

type measure string

const (
	imports   measure = "import"
	queries   measure = "queries"
	disk      measure = "disk"
	fills     measure = "fill"
	messages  measure = "messages"
	latency   measure = "latency"
	scale     measure = "scale"
	large     measure = "large"
	upkeep    measure = "upkeep"
	searching measure = "search"
	shacl     measure = "shacl"
)

var (
	usualMeasures = []measure{imports, queries, disk, fills, messages, latency, scale}
	allMeasures   = append(slices.Clip(usualMeasures), large, upkeep, shacl, searching)
)

type peer string

const (
	virtuoso peer = "virtuoso"
	jena     peer = "jena"
	postgres peer = "postgres"
	lucene   peer = "lucene"
)

var allPeers = []peer{virtuoso, jena, postgres, lucene}

// measuresOf lists the measures in which a peer takes part.
var measuresOf = map[peer][]measure{
	virtuoso: {imports, queries, disk},
	jena:     {imports, queries, disk, shacl},
	postgres: {fills, messages},
	lucene:   {searching},
}

type options struct {
	triples   int
	resources int
	seed      uint64
	measures  []measure
	peers     []peer
	results   results.Format
	runs      int
	span      time.Duration
	melnode   string
	keep      bool
	profile   string

	memoryLimit string // as melnode reads it
}

// takes reports whether any of the measures was chosen.
func (o options) takes(some ...measure) bool {
	return slices.ContainsFunc(some, func(m measure) bool { return slices.Contains(o.measures, m) })
}

// runsFor is the number of times to do a step that only these measures time.
func (o options) runsFor(some ...measure) int {
	if o.takes(some...) {
		return o.runs
	}
	return 1
}

func (o options) needs(p peer) bool {
	return slices.Contains(o.peers, p) && o.takes(measuresOf[p]...)
}

// parseOptions returns pflag.ErrHelp after it has written the help.
func parseOptions(args []string, help io.Writer) (o options, err error) {
	flags := pflag.NewFlagSet("melbench", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.Usage = func() { _, _ = fmt.Fprintf(help, "%s\nFlags:\n%s", method, flags.FlagUsages()) }
	flags.IntVar(&o.triples, "triples", 1_000_000, "the size of the catalogue; scale takes ten times as many")
	flags.IntVar(&o.resources, "resources", 1_000_000, "the number of resources in search")
	flags.Uint64Var(&o.seed, "seed", 2002, "the seed of the catalogue")
	only := flags.StringSlice("only", nil, fmt.Sprintf("some of the measures %v (default all but the last four)", allMeasures))
	peers := flags.StringSlice("peers", nil, fmt.Sprintf("some of the peers %v, or none (default all)", allPeers))
	format := flags.String("results", "json", "the format of the results that are timed: json, xml, csv or tsv")
	flags.IntVar(&o.runs, "runs", 3, "how often each import, fill and start is repeated")
	flags.DurationVar(&o.span, "span", time.Second, "how long each store repeats each query; a round of latency takes as long, one of messages three times, and a timing in search five times")
	flags.StringVar(&o.memoryLimit, "memory-limit", "384MiB", "that of the nodes in large, upkeep and search")
	flags.StringVar(&o.melnode, "melnode", "", "the melnode binary (default: build the source in the working directory)")
	flags.BoolVar(&o.keep, "keep", false, "keep the work folder, with the catalogue, the queries, the stores and their logs")
	flags.StringVar(&o.profile, "profile", "", "a file for a CPU profile of the searches in process")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	o.results = results.Format(*format)
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("%q is no flag", flags.Arg(0))
	case o.triples < leastTriples:
		return o, fmt.Errorf("--triples must be at least %d", leastTriples)
	case o.resources < leastResources:
		return o, fmt.Errorf("--resources must be at least %d", leastResources)
	case o.runs < 1:
		return o, errors.New("--runs must be at least 1")
	case o.span <= 0:
		return o, errors.New("--span must be more than 0")
	case o.results.MediaType() == "" || o.results == results.Spreadsheet:
		return o, fmt.Errorf("--results: %q is none of json, xml, csv and tsv", *format)
	}
	o.measures, err = choose("only", *only, allMeasures)
	if err != nil {
		return o, err
	}
	if len(*only) == 0 {
		o.measures = usualMeasures
	}
	if !slices.Equal(*peers, []string{"none"}) {
		o.peers, err = choose("peers", *peers, allPeers)
		if err != nil {
			return o, err
		}
	}
	if o.melnode != "" { // it will run in another folder
		o.melnode, err = exec.LookPath(o.melnode)
		if err != nil {
			return o, fmt.Errorf("--melnode: %w", err)
		}
		o.melnode, err = filepath.Abs(o.melnode)
	}
	return o, err
}

// choose returns all if nothing is named.
func choose[T ~string](flag string, names []string, all []T) (chosen []T, _ error) {
	if len(names) == 0 {
		return all, nil
	}
	for _, name := range names {
		if !slices.Contains(all, T(name)) {
			return nil, fmt.Errorf("--%s: %q is none of %v", flag, name, all)
		}
		chosen = append(chosen, T(name))
	}
	return chosen, nil
}

// checkPeers names the Debian package of each program that the run needs and lacks.
func (o options) checkPeers() error {
	onPath := func(program string) bool { _, err := exec.LookPath(program); return err == nil }
	_, jenaErr := os.Stat(jars + "jena-tdb2.jar")
	var missing []error
	for _, need := range []struct {
		peer   peer
		found  bool
		debian string
	}{
		{virtuoso, onPath("virtuoso-t") && onPath("isql-vt"), "virtuoso-opensource-7-bin"},
		{jena, jenaErr == nil, "libapache-jena-java"},
		{jena, onPath("java") && onPath("javac"), "default-jdk-headless"},
		{postgres, postgresPrograms() != "", "postgresql"},
		{lucene, luceneClassPath() != "", "liblucene8-java"},
		{lucene, onPath("java") && onPath("javac"), "default-jdk-headless"},
	} {
		if o.needs(need.peer) && !need.found {
			missing = append(missing, fmt.Errorf("%s cannot run: install the Debian package %s, or leave it out with --peers", need.peer, need.debian))
		}
	}
	return errors.Join(missing...)
}

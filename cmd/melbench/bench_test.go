//go:build linux

package main

import (
	"context"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var withPeers = flag.Bool("peers", false, "run Virtuoso, Jena, PostgreSQL and Lucene too")

// A logFunc is called with each line of a run's progress.
type logFunc func(string)

func (f logFunc) Write(p []byte) (int, error) {
	f(string(p))
	return len(p), nil
}

// processesIn returns the folders in /proc of the processes that work beneath dir.
func processesIn(dir string) (found []string) {
	links, _ := filepath.Glob("/proc/[0-9]*/cwd")
	for _, link := range links {
		if target, _ := os.Readlink(link); strings.HasPrefix(target, dir) {
			found = append(found, filepath.Dir(link))
		}
	}
	return found
}

// boundAddresses returns the local addresses of a process's sockets, in the kernel's hexadecimal.
func boundAddresses(process string) (addresses []string) {
	var open []string
	links, _ := filepath.Glob(process + "/fd/*")
	for _, link := range links {
		target, _ := os.Readlink(link)
		open = append(open, target)
	}
	for _, protocol := range []string{"tcp", "tcp6", "udp", "udp6"} {
		table, _ := os.ReadFile(process + "/net/" + protocol)
		for line := range strings.Lines(string(table)) {
			if fields := strings.Fields(line); len(fields) > 9 && slices.Contains(open, "socket:["+fields[9]+"]") {
				addresses = append(addresses, fields[1])
			}
		}
	}
	return addresses
}

// smallRun checks that every socket is on loopback at each step, and that nothing
// is left at the end. It interrupts the run at a step whose line has the text interruptAt.
func smallRun(t *testing.T, interruptAt string, args ...string) (string, error) {
	t.Helper()
	dir := t.TempDir()
	if err := errors.Join(mkdirShared(filepath.Dir(dir)), mkdirShared(dir)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", dir)
	if !*withPeers {
		args = append(args, "--peers=none")
	}
	o, err := parseOptions(append(args, "--triples=10000", "--span=5ms"), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var out strings.Builder
	var sockets []string
	err = run(ctx, o, &out, logFunc(func(line string) {
		for _, p := range processesIn(dir) {
			sockets = append(sockets, boundAddresses(p)...)
		}
		if interruptAt != "" && strings.Contains(line, interruptAt) {
			cancel()
		}
	}))
	if len(sockets) == 0 || slices.ContainsFunc(sockets, func(a string) bool { return !strings.HasPrefix(a, "0100007F:") }) {
		t.Errorf("want sockets, and all on 127.0.0.1; got %v", sockets)
	}
	if left := processesIn(dir); len(left) > 0 {
		t.Errorf("still running: %v", left)
	}
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("left behind: %v, %v", left, err)
	}
	return out.String(), err
}

func TestARun(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "melnode")
	if err := buildMelnode(t.Context(), binary); err != nil {
		t.Fatal(err)
	}
	t.Run("takes every measure", func(t *testing.T) {
		out, err := smallRun(t, "", "--melnode", binary, "--runs=2")
		if err != nil {
			t.Fatal(err)
		}
		t.Log(out)
		for measure, beside := range map[string]string{
			"Durable, journalled import": "Virtuoso", "Queries, geometric mean": "Virtuoso", "Disk, with journal": "Jena",
			"Filling a new replica, verified": "PostgreSQL", "Small durable messages from 32 clients, replica attached": "PostgreSQL",
			"Commit to visible at a replica, median": "floor", "100,000 triples: import": "10,000 in",
			"The same, with the floor timed between the messages": "floor", "100,000 triples: peak heap": "", "100,000 triples: start": "",
		} {
			if !*withPeers && slices.Contains([]string{"Virtuoso", "Jena", "PostgreSQL"}, beside) {
				beside = ` \|`
			}
			if !regexp.MustCompile(`\| ` + measure + ` \| [0.]*[1-9][^|]* \| ` + beside).MatchString(out) {
				t.Errorf("no figure for %q beside %q", measure, beside)
			}
		}
		if rows := regexp.MustCompile(`(?m)^\| [a-z -]+ \| [1-9][0-9,]* \| `).FindAllString(out, -1); len(rows) != 10 {
			t.Errorf("want ten queries with rows, got %q", rows)
		}
	})
	t.Run("takes the large steps", func(t *testing.T) {
		out, err := smallRun(t, "", "--melnode", binary, "--only=upkeep")
		const step = `(?m)^\| [^|]+ \| [0-9.]+ m?s( \| [1-9][0-9.]* MiB){2}( \| [0-9.]+ m?s){2} \|$`
		if rows := regexp.MustCompile(step).FindAllString(out, -1); err != nil || len(rows) != 10 {
			t.Errorf("want ten steps with their figures, got %v and\n%s", err, out)
		}
	})
	t.Run("validates", func(t *testing.T) {
		out, err := smallRun(t, "", "--melnode", binary, "--only=shacl", "--runs=1")
		if !regexp.MustCompile(`with [1-9][0-9]* violations`).MatchString(out) || strings.Count(out, "times as long") != 4 || err != nil {
			t.Errorf("want a validation and four writes, got %v and\n%s", err, out)
		}
	})
	t.Run("searches", func(t *testing.T) { testSearchMeasures(t, binary) })
	t.Run("is interrupted at the queries", func(t *testing.T) {
		out, err := smallRun(t, "querying", "--melnode", binary, "--only=import,queries,fill", "--runs=1")
		if !errors.Is(err, context.Canceled) || !strings.Contains(out, "journalled import") || strings.Contains(out, "Filling") {
			t.Errorf("want the interrupt and the import's figure, got %v and\n%s", err, out)
		}
	})
	t.Run("is interrupted at the messages", func(t *testing.T) {
		out, err := smallRun(t, "writing from", "--melnode", binary, "--only=messages", "--seed=7")
		if !errors.Is(err, context.Canceled) || strings.Contains(out, "journalled import") {
			t.Errorf("want the interrupt and no figure that was not chosen, got %v and\n%s", err, out)
		}
	})
}

func testSearchMeasures(t *testing.T, binary string) {
	out, err := smallRun(t, "", "--melnode", binary, "--only=search", "--resources=1000", "--runs=1")
	if err != nil {
		t.Fatal(err)
	}
	for _, measure := range []string{"From then until all is searchable", "Searches over HTTP", "Small write, and a search", "Top ten with four facets"} {
		if !regexp.MustCompile(`\| ` + measure + `[^|]* \| [0.]*[1-9]`).MatchString(out) {
			t.Errorf("no figure for %q in\n%s", measure, out)
		}
	}
	if !regexp.MustCompile(`\| phrase \| [1-9]`).MatchString(out) || strings.Contains(out, "Lucene") != *withPeers {
		t.Errorf("want phrases with hits, and Lucene only as a peer, in\n%s", out)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for arg, want := range map[string]string{
		"--only=speed":        `--only: "speed" is none of [import queries`,
		"--peers=jena,oracle": `--peers: "oracle" is none of`,
		"--triples=9999":      "--triples must be at least 10000",
		"--resources=999":     "--resources must be at least 1000",
		"--runs=0":            "--runs must be",
		"--span=0s":           "--span must be",
		"--results=turtle":    `--results: "turtle" is none of`,
		"--melnode=./absent":  "--melnode: ",
		"queries":             `"queries" is no flag`,
	} {
		if _, err := parseOptions([]string{arg}, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", arg, want, err)
		}
	}
}

func TestAMissingPeerIsNamedOnlyIfAMeasureNeedsIt(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	o := options{measures: []measure{queries}, peers: []peer{virtuoso}}
	if err := run(t.Context(), o, io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), "install the Debian package virtuoso-opensource-7-bin") {
		t.Errorf("got %v", err)
	}
	o.measures = []measure{fills}
	if err := o.checkPeers(); err != nil {
		t.Error(err)
	}
}

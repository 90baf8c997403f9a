//go:build linux

// Melbench runs melnode beside Virtuoso, Jena TDB2, PostgreSQL and Lucene, and prints
// how they compare. `melbench --help` gives the method.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"
)

const method = `Melbench runs melnode beside Debian's Virtuoso, Jena TDB2, PostgreSQL and Lucene, and prints
how they compare, as Markdown. All get the same generated data. They run in a folder under
$TMPDIR, which should be on the disk that you care about, and listen on loopback only.

Measures:
  import    N-Triples until they are durable: melnode over HTTP, with its journal; Virtuoso's
            bulk loader and a checkpoint; TDB2's parallel loader, with the start of its JVM
  queries   ten SPARQL queries over one kept-alive HTTP connection, until the answer's last
            byte; the stores must return the same rows, are warmed up, and take turns
  disk      the blocks that a store's files occupy after the import
  fill      a new replica, until its copy is durable; PostgreSQL by logical replication
            of a table with three indexes
  messages  inserts of one triple from 32 clients, each durable at the primary, until
            the replica has them all on its disk
  latency   from sending an insert to its event at a replica, against a floor of two
            writes of a page with fdatasync, and a round trip over TCP; the writes are timed
            in a loop, and for a second floor between the inserts
  scale     an import of ten times the catalogue, the highest peak of its heap, and the time from
            starting the process to its first answer
  large     the catalogue is imported, replicated, replaced with 1% changed and checkpointed,
            once, by nodes with a limit of memory; meanwhile their anonymous memory is read
            every 10 ms, and each gets a small write to another context every 50 ms
  upkeep    large, and then a replacement that changes nothing, verify, compact and backup
  shacl     the catalogue is validated against shapes.ttl: by melnode from its store, over HTTP and
            with the report in JSON; by Jena in process, from a graph in memory. Loading and a first
            validation are not timed, and the results must be the same. Then one client makes small
            writes, by turns with those shapes enforced and with none, also in 10,000 triples
  search    resources with about 30 words each, tagged as English and drawn by Zipf's law from
            500,000 invented ones, are imported by a node with a limit of memory; one in 50
            repeats another. 200 searches of eight kinds each ask for the top ten, the number of
            hits, and the counts of licence, language, type and a tree of 1,000 subjects. They are
            made over HTTP, and then on one thread in process, as Lucene makes them with its
            sorted-set facets; a figure is the mean of the searches' medians. The kind that
            melnode caches is in neither the mean of all nor the rate. In process, melnode is
            melbench's own build. A --melnode without a catalogue gives the import and the writes

Other figures are medians.
`

func main() { os.Exit(exitCode()) }

func exitCode() int {
	o, err := parseOptions(os.Args[1:], os.Stdout)
	if errors.Is(err, pflag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "melbench: %v\nSee melbench --help.\n", err)
		return 2
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	if err := run(ctx, o, os.Stdout, os.Stderr); err != nil {
		fmt.Fprintf(os.Stderr, "melbench: %v\n", err)
		return 1
	}
	return 0
}

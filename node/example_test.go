package node_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// A node without a network is an embedded store.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "melnode")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	n, err := node.Open(ctx, node.Config{Dir: dir})
	check(err)
	defer func() { check(n.Close()) }()

	result, err := n.Modify(ctx, node.Modification{Context: "books", Text: `INSERT DATA { <urn:b1> dcterms:title "Knots" }`})
	check(err)
	fmt.Println(result.Status, result.Added)

	query, err := n.Owner().Prepare(ctx, node.Query{Text: "SELECT ?book ?title { ?book dcterms:title ?title }"})
	check(err)
	_, err = query.Run(ctx, func(row []rdf.Term) error {
		fmt.Println(row[0], row[1].Value())
		return nil
	})
	check(err)
	// Output:
	// applied 1
	// <urn:b1> Knots
}

// A broker replicates what an LMS has published.
func Example_replication() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "melnode")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	open := func(name string, peers ...string) *node.Node {
		network := &node.Network{NodeName: name, Listen: []string{"/ip4/127.0.0.1/tcp/0"}, Peers: peers}
		n, err := node.Open(ctx, node.Config{Dir: filepath.Join(dir, name), Network: network})
		check(err)
		return n
	}

	lms := open("lms")
	defer func() { check(lms.Close()) }()
	_, err = lms.Modify(ctx, node.Modification{Context: "books", Text: `insert dcterms:title(<urn:b1>, "Knots").`})
	check(err)
	_, err = lms.Journals().Publish("books", replication.Publication{})
	check(err)

	broker := open("broker", lms.Identity().Addrs...)
	defer func() { check(broker.Close()) }()
	books, err := broker.Owner().Context(ctx, lms.Identity().UUID.String()+"/books")
	check(err)
	check(broker.Journals().Replicate(books, 0))
	gaps, err := broker.Sync(ctx, false)
	check(err)
	fmt.Println(len(gaps), "gaps")
	check(broker.Owner().Export(ctx, os.Stdout, node.Export{Format: syntax.NTriples}))
	// Output:
	// 0 gaps
	// <urn:b1> <http://purl.org/dc/terms/title> "Knots" .
}

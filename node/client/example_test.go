package client_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"os"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// serve stands in for `melnode serve` and `melnode token create lms --context catalogue`.
func serve() (url, token string, stop func()) {
	dir, err := os.MkdirTemp("", "melnode")
	check(err)
	n, err := node.Open(context.Background(), node.Config{Dir: dir})
	check(err)
	server := httptest.NewServer(api.Handler(n, nil))
	token, err = client.New(server.URL, n.Token()).CreateToken(context.Background(), api.NewToken{TokenName: api.TokenName{Name: "lms"}, Context: "catalogue"})
	check(err)
	return server.URL, token, func() {
		server.Close()
		check(n.Close())
		check(os.RemoveAll(dir))
	}
}

// An LMS keeps its catalogue, with a token for that context.
func Example() {
	url, token, stop := serve()
	defer stop()
	ctx, c := context.Background(), client.New(url, token)

	result, err := c.Modify(ctx, api.Modify{}, `INSERT DATA { <urn:b1> dcterms:title "Knots" }`)
	check(err)
	fmt.Println(result.Status)

	check(c.Rows(ctx, api.Query{Text: "SELECT ?title { ?book dcterms:title ?title }"},
		func(columns []string) { fmt.Println(columns) },
		func(row []rdf.Term) error {
			fmt.Println(row[0].Value())
			return nil
		}))

	_, err = c.Publish(ctx, api.Publish{Target: api.Target{Context: "catalogue"}})
	fmt.Println(fault.KindOf(err), "-", err)
	// Output:
	// applied
	// [title]
	// Knots
	// denied - this needs the admin's token
}

// A program on the node's machine needs neither a URL nor a running node.
func ExampleForFolder() {
	dir, err := os.MkdirTemp("", "melnode")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	ctx, c := context.Background(), client.ForFolder(dir, nil)
	defer c.Close()

	_, err = c.Modify(ctx, api.Modify{Context: "books"}, `insert dcterms:title(<urn:b1>, "Knots").`)
	check(err)
	check(c.Export(ctx, api.Export{}, os.Stdout))
	// Output:
	// <urn:b1> <http://purl.org/dc/terms/title> "Knots" .
}

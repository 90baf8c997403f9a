package compat_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/store/storetest"
)

var record = flag.String("record", "", "the folder in testdata that TestRecord is to make")

// TestRecord makes a fixture with this version, which must pass like the old ones.
func TestRecord(t *testing.T) {
	t.Parallel()
	f := new(fixture)
	f.recordFolder(t)
	f.recordExchange(t)
	for _, test := range []func(*testing.T, *fixture){openFolder, restoreBackup, answerTheBroker, learnFromTheLMS} {
		test(t, f)
	}
	if *record != "" && !t.Failed() {
		f.save(filepath.Join("testdata", *record))
	}
}

func answersOf(n *proctest.Node, commands ...[]string) (all []answer) {
	for _, command := range commands {
		all = append(all, answer{command, n.Run(command...)})
	}
	return all
}

// recordFolder has a node use every table, and kills it with changes in its log.
func (f *fixture) recordFolder(t *testing.T) {
	library := nodeWith(t, "library", keyFile("library"))
	library.Run("modify", "-c", "shelf", `insert dc:title(<urn:atlas>, "Atlas").`)
	library.Run("publish", "shelf")
	lms, shelf, broker := nodeWith(t, "lms", keyFile("lms")).Serve(library.Serve()), library.Context("shelf"), originOf("broker").String()
	lms.Run("replicate", shelf)
	lms.Run("sync")
	library.Server.Stop()
	lms.Expect(3, "modify", "-c", shelf, "--timeout", "10ms", `insert dc:title(<urn:globe>, "Globe").`)

	var catalogue strings.Builder
	for triple := range storetest.Catalogue(600).All() {
		fmt.Fprintln(&catalogue, triple)
	}
	path := filepath.Join(t.TempDir(), "catalogue.nt")
	must(0, os.WriteFile(path, []byte(catalogue.String()), 0o600))
	for _, command := range [][]string{
		{"import", "-c", "books", path},
		{"modify", "-c", "books", `insert dc:title(<urn:knots>, "Knots"@en), schema:price(<urn:knots>, "007"^^xsd:integer), dc:creator(<urn:knots>, _:who), <urn:size>(_:who, "big"^^<urn:type>).`},
		{"version", "books", "spring"},
		{"modify", "-c", "books", `update dc:title(<urn:knots>, _) to dc:title(<urn:knots>, "Bends").`},
		{"checkpoint", "books", "--prune"},
		{"modify", "-c", "books", `update dc:title(<urn:knots>, _) to dc:title(<urn:knots>, "Hitches").`},
		{"version", "books", "autumn"},
		{"publish", "books", "--to", broker},
		{"grant", "books", broker},
		{"view", "priced", `?(R) - schema:price(R, P)`, "-c", "books"},
		{"trust", library.UUID, "90"},
		{"block", originOf("stranger").String()},
	} {
		lms.Run(command...)
	}
	f.Token = strings.TrimSpace(lms.Run("token", "create", "portal", "--read-only"))
	for i := range 3 {
		must(lms.Client.Modify(t.Context(), api.Modify{Context: "http://example.org/notes"}, fmt.Sprintf("insert <urn:note>(<urn:knots>, %d).", i)))
	}
	lms.Server.Kill()
	f.Folder = map[string][]byte{}
	for _, name := range []string{"key", "token", "store.db", "settings.json"} {
		f.Folder[name] = must(os.ReadFile(filepath.Join(lms.Dir, name)))
	}
	must(0, os.Remove(filepath.Join(lms.Dir, "peers.json"))) // or later runs would dial that port
	f.Backup = []byte(lms.Run("backup", "-"))
	f.Answers = answersOf(lms,
		[]string{"export", "--format", "nq"}, []string{"export", "--format", "nt", "-c", "books", "--at", "spring"},
		[]string{"diff", "books", "spring", "autumn"}, []string{"log", "-c", "books"}, []string{"log", "-c", shelf},
		[]string{"versions", "books", "--format", "text"}, []string{"requests", "--format", "text"}, []string{"trust", "--format", "text"},
		[]string{"block"}, []string{"token", "list", "--format", "text"})
}

const (
	titleOfKnots = `?(T) - dc:title(<urn:knots>, T)`
	priceOfTitle = `?(P) - dc:title(R, "Hitches"), schema:price(R, P)`
)

// recordExchange keeps two nodes apart, and gives each a double of the other, which passes the broker's streams on.
func (f *fixture) recordExchange(t *testing.T) {
	lms, broker := nodeWith(t, "lms", f.Folder).Serve(), nodeWith(t, "broker", keyFile("broker")).Serve()
	var mu sync.Mutex
	var copying sync.WaitGroup
	near := double(t, "broker", lms, hangUp)
	double(t, "lms", broker, func(ctx context.Context, protocol string, from p2p.Stream) {
		to, err := near.Dial(ctx, originOf("lms"), protocol)
		if err != nil {
			return
		}
		copying.Add(1)
		defer copying.Done()
		var asked, heard bytes.Buffer
		var both sync.WaitGroup
		both.Go(func() { _, _ = io.Copy(to, io.TeeReader(from, &asked)); _ = to.Close() })
		both.Go(func() { _, _ = io.Copy(from, io.TeeReader(to, &heard)); _ = from.Close() })
		both.Wait()
		mu.Lock()
		defer mu.Unlock()
		f.Exchange = append(f.Exchange, &conversation{protocol, asked.Bytes(), heard.Bytes()})
	})
	books := lms.Context("books")
	f.Learned = answersOf(broker, []string{"query", "--scope", "peers", "--format", "tsv", titleOfKnots})
	broker.Run("query", "--scope", "network", priceOfTitle)
	broker.Run("peers")
	broker.Run("replicate", books)
	broker.Run("sync")
	broker.Run("modify", "-c", books, `insert dc:subject(<urn:knots>, "Rope").`)
	broker.Run("sync")
	f.Learned = append(f.Learned, answersOf(broker,
		[]string{"export", "--format", "nq"}, []string{"export", "--format", "nt", "-c", books, "--at", "spring"}, []string{"log", "-c", books})...)
	broker.Server.Stop()
	lms.Server.Stop()
	copying.Wait()
}

package node_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/rdf"
)

var (
	crowdSize = flag.Int("peers", 20, "the number of real nodes in the test of a crowd")
	measuring = flag.Bool("traffic", false, "measure the crowd's traffic on loopback, which takes seven minutes")
)

// crowd is nodes that were each given the first one's address. All have published
// a title, and the first three a price too.
type crowd []*node.Node

func newCrowd(t *testing.T, size int) (c crowd) {
	for i := range size {
		network := node.Network{Listen: []string{nettest.Loopback}}
		if i > 0 {
			network.Peers = c[0].Identity().Addrs
		}
		n := open(t, t.TempDir(), &network)
		message := fmt.Sprintf(`insert dc:title(<urn:book:%d>, "Book %d").`, i, i)
		if i < 3 {
			message += fmt.Sprintf(` insert <urn:shop:price>(<urn:book:%d>, %d).`, i, i)
		}
		books := nettest.Must(n.Owner().Context(t.Context(), "books"))
		nettest.Must(n.Journals().Submit(t.Context(), books, nettest.Must(mel.Parse(message, ""))))
		nettest.Must(n.Journals().Publish("books", replication.Publication{}))
		c = append(c, n)
	}
	for _, n := range c {
		nettest.Eventually(t, "each knows all", func() bool { return len(n.Peers()) == size-1 })
	}
	return c
}

func (c crowd) connections() (mean, most int) {
	for _, n := range c {
		count := len(slices.DeleteFunc(n.Peers(), func(p node.Peer) bool { return !p.Connected }))
		mean, most = mean+count, max(most, count)
	}
	return mean / len(c), most
}

const (
	allTitles = "?(B, T) - dc:title(B, T)"
	fewPrices = "?(B, P) - <urn:shop:price>(B, P)"
)

func (c crowd) ask(t *testing.T, text string, want int) {
	t.Helper()
	query := nettest.Must(c[len(c)-1].Owner().Prepare(t.Context(), node.Query{Text: text, Scope: node.Peers}))
	rows := 0
	gaps, err := query.Run(t.Context(), func([]rdf.Term) error {
		rows++
		return nil
	})
	if err != nil || len(gaps) > 0 || rows != want {
		t.Fatalf("%s: %d rows of %d, with the gaps %v and the error %v", text, rows, want, gaps, err)
	}
}

func TestACrowdThatWasGivenOneAddressAllAnswers(t *testing.T) {
	c := newCrowd(t, *crowdSize)
	c.ask(t, allTitles, len(c))
	c.ask(t, fewPrices, 3)
	if *measuring {
		c.measure(t)
	}
}

// measure reports and judges nothing. It counts all that crosses loopback, so it
// needs a network namespace of its own.
func (c crowd) measure(t *testing.T) {
	<-time.After(4 * time.Minute) // the connections of joining and asking are closed by then
	mean, most := c.connections()
	const minutes = 2
	packets, bytes := traffic(t, func() { <-time.After(minutes * time.Minute) })
	t.Logf("%d nodes with %d connections, at most %d: idle, each sends %d packets and %d bytes a minute",
		len(c), mean, most, packets/minutes/len(c), bytes/minutes/len(c))
	for _, q := range []struct {
		what, text  string
		rows, times int
	}{
		{"the first query", allTitles, len(c), 1},
		{"a query that all answer", allTitles, len(c), 20},
		{"a query that three answer", fewPrices, 3, 20},
	} {
		var answering time.Duration
		began := time.Now()
		p, b := traffic(t, func() {
			for range q.times {
				asked := time.Now()
				c.ask(t, q.text, q.rows)
				answering += time.Since(asked)
				<-time.After(500 * time.Millisecond)
			}
			<-time.After(4 * time.Second) // gossip about a broadcast goes on for three
		})
		idle := time.Since(began).Minutes() / minutes
		t.Logf("%s: %d packets and %d bytes beyond the idle rate, in %s", q.what,
			(p-int(idle*float64(packets)))/q.times, (b-int(idle*float64(bytes)))/q.times, answering/time.Duration(q.times))
	}
}

// traffic returns what Linux sends on loopback while fn runs.
func traffic(t *testing.T, fn func()) (packets, bytes int) {
	read := func() (packets, bytes int) {
		_, counters, found := strings.Cut(string(nettest.Must(os.ReadFile("/proc/net/dev"))), " lo:")
		if !found {
			t.Fatal("there is no loopback interface")
		}
		fields := strings.Fields(counters)
		return nettest.Must(strconv.Atoi(fields[1])), nettest.Must(strconv.Atoi(fields[0]))
	}
	packetsBefore, bytesBefore := read()
	fn()
	packets, bytes = read()
	return packets - packetsBefore, bytes - bytesBefore
}

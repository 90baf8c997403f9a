package node_test

import (
	"bytes"
	"net"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
)

const titles = `?(T) - dc:title(_, T)`

func TestAWithdrawnContextIsNotReadFromAReplicaThatHasNotHeard(t *testing.T) {
	t.Parallel()
	asker, lms, broker, _ := market(t)
	broker.copyOnce(lms, "books")
	if err := lms.Journals().Unpublish("books"); err != nil {
		t.Fatal(err)
	}
	asker.wants(node.Query{Text: titles}, "")
	contains(t, broker.wants(node.Query{Text: titles}, "Knots, Tides").notes, "no longer shows it")
	contains(t, broker.query(node.Query{Text: titles, Fresh: true}).gaps, "no longer shows it")
}

func TestAForkMakesAnAnswerIncomplete(t *testing.T) {
	t.Parallel()
	asker, lms, broker, _ := market(t)
	books, dir := lms.context("books"), filepath.Join(t.TempDir(), "restored")
	var backup bytes.Buffer
	if err := lms.Backup(&backup); err != nil {
		t.Fatal(err)
	}
	lms.modify("books", `insert dc:title(<urn:c>, "Theirs").`).modify("books", `insert dc:title(<urn:d>, "Theirs too").`)
	broker.replicate(books, true)
	_ = lms.Close()
	nettest.Must(node.Restore(t.Context(), dir, &backup))
	lms.Node = open(t, dir, nil)
	_ = lms.modify("books", `insert dc:title(<urn:e>, "Mine").`).Close()
	lms.Node = open(t, dir, &node.Network{Listen: []string{nettest.Loopback}, Peers: broker.Identity().Addrs})
	nettest.Eventually(t, "the fork is seen", func() bool { return nettest.Must(lms.Journals().Status())[0].State == replication.Forked })
	asker.expects(3)
	got := asker.query(node.Query{Text: titles})
	if contains(t, got.gaps, "it has forked"); got.String() != "Knots, Mine, Tides" {
		t.Errorf("got %s", got)
	}
}

func TestANodeThatHasReachedNobodySaysSo(t *testing.T) {
	t.Parallel()
	l := nettest.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = l.Close() }()
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			_ = conn.Close()
		}
	}()
	seed := "/ip4/127.0.0.1/tcp/" + strconv.Itoa(l.Addr().(*net.TCPAddr).Port)
	stranded := member{Node: open(t, t.TempDir(), &node.Network{Peers: []string{seed}}), tb: t}
	alone := member{Node: open(t, t.TempDir(), &node.Network{}), tb: t}
	for _, scope := range []node.Scope{node.Peers, node.NetworkWide} {
		contains(t, stranded.query(node.Query{Text: titles, Scope: scope}).gaps, "has not yet reached any peer")
		alone.wants(node.Query{Text: titles, Scope: scope}, "")
	}
}

func TestThePeersScopeTellsAMistypedContextFromAnEmptyAnswer(t *testing.T) {
	t.Parallel()
	asker, _, _, _ := market(t)
	asker.wants(node.Query{Text: titles, Scope: node.Peers, Contexts: []string{"broker/prices"}}, "")
	gaps := asker.query(node.Query{Text: `?(count(T)) - dc:title(_, T)`, Scope: node.Peers, Contexts: []string{"lms/books", "lms/typo"}}).gaps
	contains(t, gaps, "typo: no peer that answered shows it", "rows may be wrong")
}

func TestTwoColumnsCannotShareAName(t *testing.T) {
	_, err := open(t, t.TempDir(), nil).Owner().Prepare(t.Context(), node.Query{Text: `?(count_X, count(X)) - s(count_X, _, X)`})
	if fault.KindOf(err) != fault.Invalid {
		t.Errorf("got %v", err)
	}
}

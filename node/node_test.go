package node_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/fault"
)

func TestMain(m *testing.M) { nettest.Main(m) }

func open(t *testing.T, dir string, network *node.Network) *node.Node {
	t.Helper()
	n, err := node.Open(t.Context(), node.Config{Dir: dir, Network: network})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
	})
	return n
}

func TestAFolderIsPrivateAndRemembersItsNames(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	first := open(t, dir, &node.Network{Name: "campus", NodeName: "lms"})
	before := nettest.Must(first.Owner().Status())
	_ = first.Close()
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if mode := nettest.Must(entry.Info()).Mode(); mode&0o077 != 0 {
			t.Errorf("%s has the mode %s", path, mode)
		}
		return err
	})
	after := nettest.Must(open(t, dir, &node.Network{}).Owner().Status())
	if err != nil || after.UUID != before.UUID || after.Name != "lms" || after.Network != "campus" {
		t.Errorf("%+v, %v", after, err)
	}
}

func TestATakenPortStopsANodeUnlessItHasAFallback(t *testing.T) {
	taken := nettest.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = taken.Close() }()
	dir, network := t.TempDir(), node.Network{Listen: []string{fmt.Sprint("/ip4/127.0.0.1/tcp/", taken.Addr().(*net.TCPAddr).Port)}}
	if _, err := node.Open(t.Context(), node.Config{Dir: dir, Network: &network}); fault.KindOf(err) != fault.Conflict {
		t.Fatal(err)
	}
	network.Fallback = []string{nettest.Loopback}
	if addrs := open(t, dir, &network).Identity().Addrs; len(addrs) != 1 || strings.HasPrefix(addrs[0], network.Listen[0]+"/") {
		t.Errorf("it listens on %q", addrs)
	}
}

func TestANameThatFitsTwoOriginsIsRefused(t *testing.T) {
	listen := []string{nettest.Loopback}
	lms := open(t, t.TempDir(), &node.Network{NodeName: "lms", Listen: listen}).Identity()
	prefix := lms.UUID.String()[:8]
	mimic := open(t, t.TempDir(), &node.Network{NodeName: prefix, Listen: listen}).Identity()
	dir := t.TempDir()
	n := open(t, dir, &node.Network{Peers: append(lms.Addrs, mimic.Addrs...)})
	nettest.Eventually(t, "both are known", func() bool { return len(n.Peers()) == 2 })
	_ = n.Close()
	r := open(t, dir, nil).Owner()
	if _, err := r.Origin(t.Context(), prefix); fault.KindOf(err) != fault.Usage || !strings.Contains(err.Error(), mimic.UUID.String()) {
		t.Errorf("a name that is another's prefix: %v", err)
	}
	for _, text := range []string{"lms/urn:a/b", strings.ToUpper(prefix) + "-/urn:a/b", "urn:uuid:" + lms.UUID.String() + "/urn:a/b"} {
		if c, err := r.Context(t.Context(), text); err != nil || c.Origin != lms.UUID || c.Name != "urn:a/b" {
			t.Errorf("%s is %v, %v", text, c, err)
		}
	}
}

func TestADamagedBackupIsRefusedOrWasHarmedOnlyInItsPadding(t *testing.T) {
	n := open(t, t.TempDir(), nil)
	books := nettest.Must(n.Owner().Context(t.Context(), "books"))
	nettest.Must(n.Journals().Submit(t.Context(), books, nettest.Must(mel.Parse(`insert dc:title(<urn:b>, "Knots").`, ""))))
	var backup bytes.Buffer
	if err := n.Backup(&backup); err != nil {
		t.Fatal(err)
	}
	digest := nettest.Must(n.Owner().Status()).Contexts[0].Digest
	random, refused := rand.New(rand.NewPCG(1, 2)), 0
	for i := range 60 {
		data, dir := bytes.Clone(backup.Bytes()), t.TempDir()
		at := random.IntN([]int{len(data), 3000}[i%2])
		if data[at] ^= 1; i%3 == 0 {
			data = data[:at]
		}
		if _, err := node.Restore(t.Context(), dir, bytes.NewReader(data)); err == nil {
			if s := nettest.Must(open(t, dir, nil).Owner().Status()); s.UUID != books.Origin || s.Contexts[0].Digest != digest {
				t.Errorf("damage at %d restored %+v", at, s)
			}
		} else if refused++; fault.KindOf(err) != fault.Invalid || len(nettest.Must(os.ReadDir(dir))) != 1 { // the lock
			t.Errorf("damage at %d: %v, and the folder has %v", at, err, nettest.Must(os.ReadDir(dir)))
		}
	}
	if refused < 40 {
		t.Errorf("only %d were refused", refused)
	}
}

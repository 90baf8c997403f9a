package proctest

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/replication"
)

// Node is a folder, and the commands that are run on it.
type Node struct {
	Name, Dir, UUID string
	// Client is quicker than a command. Like one, it opens the folder itself
	// while nobody serves it.
	Client *client.Client
	// Server is the last process that [Node.Serve] started, and Addr and URL are
	// where that listens. Each start has new ports.
	Server    *Process
	Addr, URL string
	// Options apply to each process that is started from now on.
	Options []func(*exec.Cmd)

	tb testing.TB
}

// NewNode makes a node in a temporary folder. It does not serve yet.
func NewNode(tb testing.TB, name string) *Node {
	tb.Helper()
	n := &Node{Name: name, Dir: filepath.Join(tb.TempDir(), name), tb: tb}
	n.Client = client.ForFolder(n.Dir, nil)
	tb.Cleanup(n.Client.Close)
	id, err := n.Client.Identity(tb.Context())
	if err != nil {
		tb.Fatal(err)
	}
	n.UUID = id.UUID.String()
	return n
}

// Start begins a command on the node's folder.
func (n *Node) Start(args ...string) *Process {
	n.tb.Helper()
	return Start(n.tb, append([]string{"--dir", n.Dir}, args...), n.Options...)
}

// Expect runs a command, and fails the test unless it exits with the code.
func (n *Node) Expect(code int, args ...string) (stdout, stderr string) {
	n.tb.Helper()
	p := n.Start(args...)
	if got := p.Wait(); got != code {
		n.tb.Fatalf("%s: %.500s exited with %d, not %d:\n%.2000s%s", n.Name, fmt.Sprintf("%q", args), got, code, &p.Stdout, &p.Stderr)
	}
	return p.Stdout.String(), p.Stderr.String()
}

// Run returns the standard output of a command that must succeed.
func (n *Node) Run(args ...string) string {
	n.tb.Helper()
	stdout, _ := n.Expect(0, args...)
	return stdout
}

// Serve starts the node with the peers, which must be serving, and waits until it serves.
func (n *Node) Serve(peers ...*Node) *Node {
	n.tb.Helper()
	var flags []string
	for _, p := range peers {
		flags = append(flags, "--peer", p.Addr)
	}
	return n.ServeWith(flags...)
}

// ServeWith is [Node.Serve] with any flags.
func (n *Node) ServeWith(flags ...string) *Node {
	n.tb.Helper()
	p := n.Start(append([]string{"serve", "--name", n.Name, "--listen", "/ip4/127.0.0.1/tcp/0", "--http", "127.0.0.1:0"}, flags...)...)
	n.tb.Cleanup(func() {
		if n.tb.Failed() {
			n.tb.Logf("log of %s (pid %d):\n%s", n.Name, p.PID(), &p.Stderr)
		}
	})
	p.Await("\nhttp  ")
	for line := range strings.Lines(p.Stdout.String()) {
		switch key, value, _ := strings.Cut(strings.TrimSpace(line), "  "); key {
		case "addr":
			n.Addr = value
		case "http":
			n.URL = value
		}
	}
	n.Server = p
	return n
}

// Context returns ORIGIN/NAME for one of the node's own.
func (n *Node) Context(name string) string { return n.UUID + "/" + name }

// Status describes the node's copy of ORIGIN/NAME. It is zero if there is none.
func (n *Node) Status(context string) replication.Status {
	n.tb.Helper()
	s, err := n.Client.Status(n.tb.Context())
	if err != nil {
		n.tb.Fatal(err)
	}
	for _, c := range s.Contexts {
		if c.Context.String() == context {
			return c
		}
	}
	return replication.Status{}
}

// Export returns the sorted N-Quads of ORIGIN/NAME.
func (n *Node) Export(context string) []string {
	n.tb.Helper()
	return slices.Sorted(strings.Lines(n.Run("export", "--format", "nq", "--context", context)))
}

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
)

func TestASecondServeSaysWhoHasTheFolder(t *testing.T) {
	t.Parallel()
	n := proctest.NewNode(t, "lms").Serve()
	_, stderr := n.Expect(1, "serve", "--listen", "/ip4/127.0.0.1/tcp/0", "--http", strings.TrimPrefix(n.URL, "http://"))
	wantText(t, stderr, fmt.Sprint("pid ", n.Server.PID()), n.URL)
	wantText(t, n.Run("health"), "ok")
}

func TestAWatchMissesNothingWhileTheNodeComesAndGoes(t *testing.T) {
	t.Parallel()
	n := proctest.NewNode(t, "lms")
	n.Run("modify", title("before"))
	watch := n.Start("watch", "--pattern", "dc:title(B, T)")
	watch.Await("watching")
	var want []string
	write := func(text string) {
		n.Run("modify", "-c", fmt.Sprint("c", len(want)%2), title(text)+` insert dc:creator(<urn:book>, _:someone).`)
		watch.Await(text)
		want = append(want, text)
	}
	write("unserved")
	n.Serve()
	write("first run")
	n.Server.Stop() // with the watcher attached
	write("stopped")
	n.Serve()
	write("second run")
	n.Server.Kill()
	write("killed")
	watch.Signal(os.Interrupt)
	if code, out := watch.Wait(), watch.Stdout.String(); code != 0 || strings.Count(out, "insert") != len(want) || strings.Contains(out, "creator") {
		t.Errorf("exit code %d after:\n%s%s", code, out, &watch.Stderr)
	}
}

func TestCommandsTakeTurnsWithEachOtherAndWithServe(t *testing.T) {
	t.Parallel()
	n := proctest.NewNode(t, "lms")
	must(t, os.RemoveAll(n.Dir)) // so that they race to make it, too
	var running []*proctest.Process
	var want []string
	for i := range 12 {
		want = append(want, fmt.Sprint("title", i))
		running = append(running, n.Start("modify", title(want[i])))
	}
	n.Serve()
	for _, p := range running {
		if p.Wait() != 0 {
			t.Error(p.Stderr.String())
		}
	}
	wantTitles(t, n, "", want...)
}

func TestAPipeBetweenTwoCommandsOnOneFolder(t *testing.T) {
	t.Parallel()
	n := proctest.NewNode(t, "lms")
	n.Run("import", catalogue(t, 20_000))
	r, w, err := os.Pipe()
	must(t, err)
	second := proctest.Start(t, []string{"--dir", n.Dir, "import", "-", "-c", "copy"}, func(c *exec.Cmd) { c.Stdin = r })
	first := proctest.Start(t, []string{"--dir", n.Dir, "export"}, func(c *exec.Cmd) { c.Stdout = w })
	must(t, w.Close())
	must(t, r.Close())
	if first.Wait() != 0 || second.Wait() != 0 {
		t.Fatal(first.Stderr.String(), second.Stderr.String())
	}
	wantText(t, second.Stdout.String(), "copy: 20000 triples")
}

func TestACopyOfAServedFolderIsNotTakenForIt(t *testing.T) {
	t.Parallel()
	n, twin := publisher(t, "lms", "Knots"), proctest.NewNode(t, "twin")
	twin.Dir = filepath.Join(t.TempDir(), "copy")
	must(t, os.CopyFS(twin.Dir, os.DirFS(n.Dir)))
	twin.Expect(1, "health")
	twin.Run("modify", title("Nets"))
	wantTitles(t, twin, "", "Knots", "Nets")
	wantTitles(t, n, "", "Knots")
}

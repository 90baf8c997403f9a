package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
)

const stranger = "00000000-0000-8000-8000-000000000000"

// storeCommands gives sound arguments for each command that opens the store.
func storeCommands(t *testing.T, n *proctest.Node) map[string][]string {
	ticket := strings.TrimSpace(n.Serve().Run("invite"))
	n.Server.Stop()
	all := map[string][]string{
		"serve":  {"--listen", "/ip4/127.0.0.1/tcp/0", "--http", "127.0.0.1:0"},
		"import": {catalogue(t, 10)}, "backup": {filepath.Join(t.TempDir(), "backup")},
		"token": {"list"}, "join": {ticket}, "unblock": {stranger}, "search": {"knots"}, "query": {titles}, "modify": {title("Nets")},
		"version": {"default", "v1"}, "diff": {"default", "1"}, "history": {"urn:book"}, "view": {"v", "?(R) - dc:title(R, T)", "-c", "default"},
		"replicate": {stranger + "/c"}, "unreplicate": {stranger + "/c"}, "grant": {"default", stranger}, "revoke": {"default", stranger},
		"harvest": {n.URL + "/oai"}, "resolve": {"default", "--keep", "mine"},
		"webhook": {"list"}, "join-works": {"urn:a", "urn:b"}, "separate-works": {"urn:a", "urn:b"},
		"user": {"list"}, "revert": {"default", "1"}, "validate": {"--profile", "basic"},
	}
	for _, name := range strings.Fields("versions publish unpublish unharvest report check-links protect unprotect") {
		all[name] = []string{"default"}
	}
	for _, name := range strings.Fields("accept reject cancel retry dismiss expire") {
		all[name] = []string{stranger + "_2026-01-01T00:00:00Z_0"}
	}
	storeless := strings.Fields("melnode demo health convert mapping ontology restore help completion")
	for _, line := range regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) `).FindAllStringSubmatch(n.Run("--help"), -1) {
		if name := line[1]; all[name] == nil && !slices.Contains(storeless, name) {
			all[name] = []string{}
		}
	}
	return all
}

func TestEveryCommandRefusesADamagedStoreAndRestoreReplacesIt(t *testing.T) {
	t.Parallel()
	n, backup := proctest.NewNode(t, "lms"), filepath.Join(t.TempDir(), "backup")
	n.Run("import", catalogue(t, 2000))
	n.Run("modify", title("Knots"))
	n.Run("backup", backup)
	commands, path, page := storeCommands(t, n), filepath.Join(n.Dir, "store.db"), os.Getpagesize()
	sound, err := os.ReadFile(path)
	must(t, err)
	zeroed := func(from, to int) []byte { return slices.Concat(sound[:from], make([]byte, to-from), sound[to:]) }
	for cause, data := range map[string][]byte{
		"it is empty":      {},
		"cut short":        sound[:5*page],
		"header at byte 0": zeroed(0, page),
		"is malformed":     zeroed(2*page, len(sound)),
	} {
		must(t, os.WriteFile(path, data, 0o600))
		for name, args := range commands {
			if len(data) > 0 && !slices.Contains([]string{"query", "modify", "verify", "compact", "backup"}, name) {
				continue // they all open it in one way, but serve and repair take whatever has a header
			}
			_, stderr := n.Expect(1, append([]string{name}, args...)...)
			wantText(t, stderr, path, cause, "restore a backup")
			if now, err := os.ReadFile(path); err != nil || !bytes.Equal(now, data) || strings.Count(stderr, "\n") != 1 {
				t.Fatalf("%s wrote to the store, or: %v\n%s", name, err, stderr)
			}
		}
		n.Run("restore", backup)
		wantTitles(t, n, "", "Knots")
	}
}

func TestRepairRebuildsAStoreThatOtherCommandsRefuse(t *testing.T) {
	t.Parallel()
	n := proctest.NewNode(t, "lms")
	n.Run("modify", title("Knots"))
	wantText(t, n.Run("repair"), "sound")
	path := filepath.Join(n.Dir, "store.db")
	n.Run("modify", "-c", "other", `insert dc:subject(<urn:b>, "rope").`) // the commit that may be lost
	data, err := os.ReadFile(path)
	must(t, err)
	clear(data[:os.Getpagesize()])
	must(t, os.WriteFile(path, data, 0o600))
	n.Expect(1, "query", titles)
	wantText(t, n.Run("repair"), "header at byte 0", "may be missing", "store.db.damaged-")
	wantText(t, n.Run("status"), "REPAIRED")
	wantTitles(t, n, "", "Knots")
}

func TestANodeOutlivesTheTruncationOfItsStore(t *testing.T) {
	t.Parallel()
	// Only the two headers may be left. A third page may be the list of tables, with which the node could repair itself.
	for _, size := range []int{0, 2 * os.Getpagesize()} {
		lms := publisher(t, "lms", "Knots")
		lms.Run("import", "-c", "books", catalogue(t, 2000))
		broker, path := follower(t, "broker", lms), filepath.Join(lms.Dir, "store.db")
		must(t, os.Truncate(path, int64(size)))
		failing := [][]string{{"query", titles}, {"modify", title("Nets")}, {"verify"}, {"compact"}, {"export"}, {"health"}, {"repair"}}
		if size == 0 { // with its headers left, the status may need nothing but what is in memory
			failing = append(failing, []string{"status"})
		}
		for _, args := range failing {
			_, stderr := lms.Expect(1, args...)
			wantText(t, stderr, path, "cut short", "restore a backup")
		}
		broker.Expect(3, "query", "--scope", "peers", titles)
		lms.Server.Stop()
		wantTitles(t, broker, "", "Knots")
		if info, err := os.Stat(path); err != nil || info.Size() != int64(size) {
			t.Errorf("the store was written to, or: %v", err)
		}
	}
}

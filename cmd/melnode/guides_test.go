package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
)

var (
	// guideBlock has the machine, the commands, and lines that they print.
	guideBlock = regexp.MustCompile("(?s)```sh\n# On the (\\w+)\n(.*?)```(?:\n\n```text\n(.*?)```)?")
	servedAt   = regexp.MustCompile(`\nhttp  (\S+)\n`)
)

// The machines share one working folder, which carries files between them.
func TestTheGuidesWorkAsWritten(t *testing.T) {
	for _, tool := range []string{"bash", "curl", "jq"} {
		if _, err := exec.LookPath(tool); err != nil && os.Getenv("CI") != "true" {
			t.Skipf("the guides need %s", tool)
		}
	}
	work, urls := t.TempDir(), map[string]string{}
	self, err := os.Executable()
	must(t, err)
	must(t, os.Symlink(self, filepath.Join(work, "melnode")))
	for _, name := range []string{"guides/joining.md", "guides/annotating-commands.md"} {
		page, err := os.ReadFile(filepath.Join("../../docs", name))
		must(t, err)
		blocks := guideBlock.FindAllStringSubmatch(string(page), -1)
		if len(blocks) == 0 || len(blocks) != strings.Count(string(page), "```sh") {
			t.Fatalf("%s: only %d blocks say where they run", name, len(blocks))
		}
		for _, block := range blocks {
			machine := block[1]
			script := strings.NewReplacer("http://127.0.0.1:4080", urls[machine], "melnode serve", "exec melnode serve").Replace(block[2])
			if strings.Contains(script, "melnode serve") {
				p := startScript(t, work, machine, script)
				p.Await("\nhttp  ")
				urls[machine] = servedAt.FindStringSubmatch(p.Stdout.String())[1]
			} else {
				runScript(t, work, machine, script, block[3])
			}
		}
	}
}

// runScript repeats a script until it prints each of the lines, since peers take a
// moment to hear of each other.
func runScript(t *testing.T, work, machine, script, lines string) {
	proctest.Eventually(t, script+"prints\n"+lines, func() bool {
		p := startScript(t, work, machine, script)
		code := p.Wait()
		if code != 0 && (code != 3 || lines == "") {
			t.Fatalf("%sexited with %d:\n%s%s", script, code, &p.Stdout, &p.Stderr)
		}
		lacks := func(line string) bool { return !strings.Contains(p.Stdout.String(), line) }
		return code == 0 && !slices.ContainsFunc(strings.Split(lines, "\n"), lacks)
	})
}

func startScript(t *testing.T, work, machine, script string) *proctest.Process {
	return proctest.Start(t, nil, func(cmd *exec.Cmd) {
		cmd.Path, cmd.Err = exec.LookPath("bash")
		cmd.Args, cmd.Dir = []string{"bash", "-euo", "pipefail", "-c", script}, work
		cmd.Env = append(cmd.Env, "PATH="+work+":"+os.Getenv("PATH"), "MELNODE_DIR="+filepath.Join(work, machine),
			"MELNODE_LISTEN=/ip4/127.0.0.1/tcp/0", "MELNODE_HTTP=127.0.0.1:0", "no_proxy=127.0.0.1")
	})
}

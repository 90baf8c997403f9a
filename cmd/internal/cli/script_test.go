package cli

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"melnode": func() { os.Exit(Main()) }})
}

// The scripts in testdata/either must not be able to tell whether the node serves.
func TestScriptsServed(t *testing.T) { runScripts(t, "either", true) }

func TestScriptsUnserved(t *testing.T) {
	if testing.Short() {
		t.Skip("the same scripts are run against a serving node")
	}
	runScripts(t, "either", false)
}

func TestScriptsOfFolders(t *testing.T) { runScripts(t, "unserved", false) }

// runScripts gives each script a node, whose UUID is $SELF, a stranger's UUID as
// $OTHER, a $REPOSITORY, and the command `exits CODE ARG...`, which runs melnode.
func runScripts(t *testing.T, dir string, served bool) {
	testscript.Run(t, testscript.Params{
		Dir:   filepath.Join("testdata", dir),
		Cmds:  map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
		Setup: func(env *testscript.Env) error { return setUp(t, env, served) },
	})
}

func setUp(t *testing.T, env *testscript.Env, served bool) error {
	cfg := node.Config{Dir: filepath.Join(env.WorkDir, "node")}
	if served {
		cfg.Network = &node.Network{Listen: []string{"/ip4/127.0.0.1/tcp/0"}}
	}
	n, err := node.Open(t.Context(), cfg)
	if err != nil {
		return err
	}
	env.Setenv("MELNODE_DIR", cfg.Dir)
	env.Setenv("SELF", n.Identity().UUID.String())
	env.Setenv("OTHER", "5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19")
	offerRepository(env)
	env.Setenv("GORACE", "atexit_sleep_ms=0")
	if !served {
		return n.Close()
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	server, err := api.Serve(t.Context(), n, listener, nil)
	env.Defer(func() {
		if err := errors.Join(server.Close(), n.Close()); err != nil {
			t.Error(err)
		}
	})
	return err
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec("melnode", args[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, not %s", code, args[0])
	}
}

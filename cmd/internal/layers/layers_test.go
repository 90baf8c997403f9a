// Package layers_test holds the module's imports against docs/internals/architecture.md.
package layers_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/melnode/melnode/"

// layers lists folders from the top down. A package belongs to the longest that
// contains it, and may import its own layer and those below.
var layers = [][]string{
	{"cmd", "docker"},
	{"node/api", "node/client", "node/apiclient", "node/console", "node/annotation", "node/oai"},
	{"node"},
	{"node/apitypes", "node/p2p", "node/search", "node/harvest", "node/internal", "internal/catalogue"},
	{"replication"},
	{"mel", "internal/shacl"},
	{"qel"},
	{"qel/engine", "internal/textindex"},
	{"store"},
	{"store/syntax", "internal/spill", "internal/memory", "internal/text"},
	{"store/rdf", "store/fault", "store/durable", "store/shareddata", "store/fuzztest"},
	{"internal"},
}

// confined lists the only folders that may import a library.
var confined = map[string][]string{
	"go.etcd.io/bbolt":  {"store"},
	"github.com/libp2p": {"node/p2p", "node/search"},
}

func within(path, folder string) bool { return path == folder || strings.HasPrefix(path, folder+"/") }

func layerOf(t *testing.T, pkg string) (layer int, folder string) {
	for i, folders := range layers {
		for _, f := range folders {
			if within(pkg, f) && len(f) > len(folder) {
				layer, folder = i, f
			}
		}
	}
	if folder == "" {
		t.Errorf("%s is in no layer", pkg)
	}
	return layer, folder
}

func TestImportsPointDown(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil || !strings.Contains(string(out), module+"store ") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		pkg := strings.TrimPrefix(paths[0], module)
		layer, folder := layerOf(t, pkg)
		for _, path := range paths[1:] {
			if ours, ok := strings.CutPrefix(path, module); ok {
				if other, _ := layerOf(t, ours); other < layer || pkg == "store/rdf" {
					t.Errorf("%s imports %s, which is not below it", pkg, ours)
				}
			}
			for library, users := range confined {
				if within(path, library) && !slices.Contains(users, folder) {
					t.Errorf("%s imports %s, which is for %v alone", pkg, path, users)
				}
			}
		}
	}
}

func TestTheLightClientLinksNoNetworkAndNoServer(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", module+"node/apiclient").Output()
	linked := strings.Fields(string(out))
	if err != nil || !slices.Contains(linked, module+"node/apitypes") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for _, path := range linked {
		isNetwork := within(path, "github.com/libp2p") || within(path, "github.com/multiformats")
		if isNetwork || path == module+"node" || within(path, "github.com/prometheus") {
			t.Errorf("the light client links %s", path)
		}
	}
}

package compat_test

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/client"
)

func TestAnOldFolderOpensWhole(t *testing.T)      { eachFixture(t, openFolder) }
func TestAnOldBackupIsRestoredWhole(t *testing.T) { eachFixture(t, restoreBackup) }

func openFolder(t *testing.T, f *fixture) { f.wantWhole(t, nodeWith(t, "lms", f.Folder)) }

func restoreBackup(t *testing.T, f *fixture) {
	n, path := nodeWith(t, "lms", nil), filepath.Join(t.TempDir(), "backup")
	must(0, os.WriteFile(path, f.Backup, 0o600))
	n.Run("restore", path)
	f.wantWhole(t, n)
}

// wantAnswers lets the lines come in any order.
func wantAnswers(t *testing.T, n *proctest.Node, answers ...answer) {
	t.Helper()
	for _, want := range answers {
		got := n.Run(want.Command...)
		if want.Output == "" || !slices.Equal(slices.Sorted(strings.Lines(got)), slices.Sorted(strings.Lines(want.Output))) {
			t.Errorf("%q printed\n%.1000s\nand now prints\n%.1000s", want.Command, want.Output, got)
		}
	}
}

func (f *fixture) wantWhole(t *testing.T, n *proctest.Node) {
	wantAnswers(t, n, f.Answers...)
	// A released store has no index. The earlier title is only in the history.
	found := n.Run("search", "--format", "json", "hitches")
	if !strings.Contains(found, "urn:knots") || strings.Contains(n.Run("search", "--format", "json", "bends"), "urn:knots") {
		t.Errorf("the search does not follow the present statements:\n%s", found)
	}
	n.Run("modify", "-c", "books", `insert schema:price(<urn:nets>, 12).`)
	if view := n.Run("export", "-c", "priced"); !strings.Contains(view, "urn:nets") {
		t.Errorf("the view has not followed a change:\n%s", view)
	}
	n.Run("verify")
	portal := client.New(n.Serve().URL, f.Token)
	defer portal.Close()
	if err := portal.Export(t.Context(), api.Export{Contexts: []string{"priced"}}, io.Discard); err != nil {
		t.Errorf("with the old token: %v", err)
	}
	works, err := portal.Catalogue(t.Context(), apitypes.CatalogueQuery{Text: "hitch"})
	if err != nil || works.Total != 1 || works.Hits[0].ID != "urn:knots" {
		t.Errorf("the catalogue has %+v, %v", works.Hits, err)
	}
}

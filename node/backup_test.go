package node_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/fault"
)

func TestADamagedStoreIsNotBackedUp(t *testing.T) {
	dir := t.TempDir()
	n := open(t, dir, nil)
	books := nettest.Must(n.Owner().Context(t.Context(), "books"))
	nettest.Must(n.Journals().Submit(t.Context(), books, nettest.Must(mel.Parse(`insert dc:title(<urn:b>, "Knots").`, ""))))
	_ = n.Close()
	path := filepath.Join(dir, "store.db")
	if err := os.WriteFile(path, bytes.ReplaceAll(nettest.Must(os.ReadFile(path)), []byte("Knots"), []byte("Knits")), 0o600); err != nil {
		t.Fatal(err)
	}
	var backup bytes.Buffer
	if err := open(t, dir, nil).Backup(&backup); fault.KindOf(err) != fault.Storage || backup.Len() > 0 {
		t.Errorf("wrote %d bytes, and returned %v", backup.Len(), err)
	}
}

package archive_test

import (
	"bytes"
	"io/fs"
	"os"
	"testing"
	"testing/fstest"

	"github.com/melnode/melnode/node/internal/archive"
	"github.com/melnode/melnode/node/internal/folder"
	"github.com/melnode/melnode/store/fuzztest"
)

// FuzzRead requires that a backup is refused, or gives the very files that were packed.
func FuzzRead(f *testing.F) {
	files := fstest.MapFS{string(folder.Key): {Data: []byte("a key")}, string(folder.Store): {Data: []byte("a store")}}
	var backup bytes.Buffer
	if err := archive.Write(&backup, func(name folder.File) (fs.File, error) { return files.Open(string(name)) }); err != nil {
		f.Fatal(err)
	}
	fuzztest.Bytes(f, [][]byte{backup.Bytes(), backup.Bytes()[:1540]}, func(t *testing.T, data []byte) {
		into := folder.Folder(t.TempDir())
		if fuzztest.Refused(t, archive.Read(bytes.NewReader(data), into)) {
			return
		}
		for name, want := range files {
			if got, err := os.ReadFile(into.Path(folder.File(name))); err != nil || !bytes.Equal(got, want.Data) {
				t.Errorf("%s has %q, %v", name, got, err)
			}
		}
	})
}

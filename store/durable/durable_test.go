package durable_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/melnode/melnode/store/durable"
)

func TestAReplacementThatFailsLeavesTheOldContentAndNoDraft(t *testing.T) {
	path, full := filepath.Join(t.TempDir(), "file"), errors.New("the disk is full")
	if err := errors.Join(durable.WriteFile(path, []byte("first")), durable.WriteFile(path, []byte("old"))); err != nil {
		t.Fatal(err)
	}
	err := durable.Replace(path, func(w io.Writer) error {
		_, err := io.WriteString(w, "half of the new")
		return errors.Join(err, full)
	})
	if !errors.Is(err, full) {
		t.Errorf("the error is %v", err)
	}
	text, _ := os.ReadFile(path)
	if names, _ := filepath.Glob(path + "*"); string(text) != "old" || len(names) != 1 {
		t.Errorf("the file has %q, among %v", text, names)
	}
}

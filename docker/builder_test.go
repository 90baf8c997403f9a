//go:build docker

package docker_test

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// builderLabel marks the stand-in, and so the build stages that are made from it.
const builderLabel = "melnode-test-builder"

// builder returns a local stand-in for the golang image, so that the test needs
// no registry: the installed Go, and this module's dependencies as a proxy on
// disk. It is kept for later runs, under a tag that names its content.
func builder(t *testing.T) string {
	sums, err := os.ReadFile("../go.sum")
	check(t, err)
	image := fmt.Sprintf("melnode-test-builder:%.6x", sha256.Sum256(append(sums, run(t, "go", "version")...)))
	if exec.CommandContext(t.Context(), "docker", "image", "inspect", image).Run() == nil {
		return image
	}
	archive := filepath.Join(t.TempDir(), "builder.tar")
	file, err := os.Create(archive)
	check(t, err)
	w := tar.NewWriter(file)
	check(t, w.WriteHeader(&tar.Header{Name: "tmp/", Typeflag: tar.TypeDir, Mode: 0o1777}))
	addGo(t, w)
	addModules(t, w)
	check(t, errors.Join(w.Close(), file.Close()))
	const env = "ENV PATH=/usr/local/go/bin HOME=/root GOPROXY=file:///proxy GOSUMDB=off GOTOOLCHAIN=local"
	run(t, "docker", "import", "--change", env, "--change", "LABEL "+builderLabel+"=1", archive, image)
	return image
}

func addGo(t *testing.T, w *tar.Writer) {
	root, err := filepath.EvalSymlinks(run(t, "go", "env", "GOROOT"))
	check(t, err)
	check(t, fs.WalkDir(os.DirFS(root), ".", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && (path == "test" || d.Name() == "testdata"):
			return fs.SkipDir
		case d.Type().IsRegular():
			addFile(t, w, filepath.Join(root, path), "usr/local/go/"+path)
		}
		return nil
	}))
}

func addModules(t *testing.T, w *tar.Writer) {
	cache := filepath.Join(run(t, "go", "env", "GOMODCACHE"), "cache", "download")
	add := func(path string) {
		addFile(t, w, path, "proxy"+filepath.ToSlash(strings.TrimPrefix(path, cache)))
	}
	for modules := json.NewDecoder(bytes.NewBufferString(run(t, "go", "mod", "download", "-json"))); modules.More(); {
		var m struct{ Info, Zip string }
		check(t, modules.Decode(&m))
		add(m.Info)
		add(m.Zip)
	}
	// Choosing the versions also takes the go.mod files of some that are not chosen.
	check(t, filepath.WalkDir(cache, func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() && filepath.Ext(path) == ".mod" {
			add(path)
		}
		return err
	}))
}

func addFile(t *testing.T, w *tar.Writer, path, name string) {
	file, err := os.Open(path)
	check(t, err)
	info, err := file.Stat()
	check(t, err)
	check(t, w.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: int64(info.Mode().Perm())}))
	_, err = io.Copy(w, file)
	check(t, errors.Join(err, file.Close()))
}

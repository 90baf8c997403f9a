// Package compat_test holds this version against what earlier ones have stored and sent.
//
// Each folder of testdata was made once, by a version with that store format, and is never
// changed. A new format, or a new kind of record, adds a folder:
//
//	go test ./cmd/internal/compat -run Record -record NAME
package compat_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/store"
)

func TestMain(m *testing.M) { proctest.Main(m) }

// fixture is all that one version has left. The keys in it come from [keyOf], and are no secret.
type fixture struct {
	// Folder is the files of the node "lms", which was killed, and Backup is of the same state.
	Folder map[string][]byte
	Backup []byte
	// Token is one of its further tokens.
	Token string
	// Answers are what commands printed there.
	Answers []answer
	// Exchange is the streams that the node "broker" then opened to it, and Learned what
	// commands printed at the broker.
	Exchange []*conversation
	Learned  []answer
}

type answer struct {
	Command []string
	Output  string
}

// conversation is the bytes of one stream, without its encryption.
type conversation struct {
	Protocol     string
	Asked, Heard []byte
}

const fixtureFile = "fixture.json.gz"

func (f *fixture) save(dir string) {
	var packed bytes.Buffer
	w := must(gzip.NewWriterLevel(&packed, gzip.BestCompression))
	must(0, json.NewEncoder(w).Encode(f))
	must(0, w.Close())
	must(0, os.Mkdir(dir, 0o755)) // which refuses to replace one
	must(0, os.WriteFile(filepath.Join(dir, fixtureFile), packed.Bytes(), 0o644))
}

func eachFixture(t *testing.T, test func(*testing.T, *fixture)) {
	t.Parallel()
	paths := must(filepath.Glob(filepath.Join("testdata", "*", fixtureFile)))
	if len(paths) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, path := range paths {
		f := new(fixture)
		must(0, json.Unmarshal(must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(path))))))), f))
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) { test(t, f) })
	}
}

func keyOf(name string) ed25519.PrivateKey {
	seed := sha256.Sum256([]byte(name))
	return ed25519.NewKeyFromSeed(seed[:])
}

func keyFile(name string) map[string][]byte {
	return map[string][]byte{"key": pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(keyOf(name)))})}
}

// nodeWith returns a node whose folder has just these files.
func nodeWith(t *testing.T, name string, files map[string][]byte) *proctest.Node {
	n := proctest.NewNode(t, name)
	must(0, os.RemoveAll(n.Dir))
	must(0, os.Mkdir(n.Dir, 0o700))
	for file, data := range files {
		must(0, os.WriteFile(filepath.Join(n.Dir, file), data, 0o600))
	}
	n.UUID = originOf(name).String()
	return n
}

func originOf(name string) store.Origin {
	return store.OriginOf(keyOf(name).Public().(ed25519.PublicKey))
}

// double starts a bare host with the identity of a node, which hands these streams to serve.
func double(t *testing.T, name string, peer *proctest.Node, serve func(ctx context.Context, protocol string, s p2p.Stream)) *p2p.Host {
	host := must(p2p.New(p2p.Config{Key: keyOf(name), Name: name, Peers: []string{peer.Addr}}))
	t.Cleanup(func() { _ = host.Close() })
	for _, protocol := range []string{replicationProtocol, askProtocol, summaryProtocol} {
		host.Handle(protocol, func(ctx context.Context, _ store.Origin, s p2p.Stream) { serve(ctx, protocol, s) })
	}
	must(0, host.Start())
	proctest.Eventually(t, name+" is known", func() bool { return strings.Contains(peer.Run("status"), " "+name+" ") })
	return host
}

func hangUp(context.Context, string, p2p.Stream) {}

// These are spelt out, so that a new name in the code is noticed.
const (
	replicationProtocol = "/melnode/replication/1"
	askProtocol         = "/melnode/ask/1"
	summaryProtocol     = "/melnode/summary/1"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

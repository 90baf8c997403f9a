// Package store keeps context-tagged RDF statements in one bbolt file.
//
// Terms are interned as integers, and quads of them lie in sorted blocks in four
// orders. A live quad knows the sequence number that asserted it; a retracted
// one moves to history indexes with both ends, so the present does not pay for
// the past.
//
// [Store.Read] gives a [Snapshot], from which a query takes a [Source] that is
// narrowed to the contexts it may see. [Store.Write] gives a [Tx], in which a
// [Change] edits one context; a journal goes in the same commit as a [Table].
//
// A transaction keeps the file from reusing pages, so never wait on a socket in
// one. Byte slices from a table die with their transaction; terms do not.
package store

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/melnode/melnode/store/fault"
)

// formatVersion names the layout of the file, the tables of other packages included.
const formatVersion = 1

var (
	formatKey = []byte("format")
	seedKey   = []byte("seed")
)

// Store is an open file. It is safe for concurrent use.
type Store struct {
	path string
	seed uint64 // of the dictionary's hash, so that nobody can prepare collisions

	swap sync.RWMutex // guards db, which Compact replaces
	db   *bolt.DB

	writer  sync.Mutex // held for a commit or a compaction
	queue   queue
	terms   termCache
	spreads spreadCache
}

// Open opens the file at path, and makes it if there is none. It waits a second
// for another process to let go of it.
func Open(path string) (*Store, error) {
	if err := create(path); err != nil {
		return nil, fault.New(fault.Storage, "create the store %s: %w", path, err)
	}
	db, err := openFile(path)
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fault.New(fault.Conflict, "the store %s is in use by another process", path)
	} else if err != nil {
		return nil, fault.New(fault.Storage, "open the store %s: %w", path, err)
	}
	s := &Store{path: path, db: db}
	if err := guard(func() error { return db.View(s.readFormat) }); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	if err := os.Remove(compactingPath(path)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// create makes an empty store under another name first, so that a crash never
// leaves half of one at path.
func create(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	draft := path + "." + rand.Text()
	defer func() { _ = os.Remove(draft) }()
	db, err := bolt.Open(draft, 0o600, nil)
	if err != nil {
		return err
	}
	if err := errors.Join(db.Update(writeFormat), db.Close()); err != nil {
		return err
	}
	// A link, unlike a rename, cannot replace a store that another process just made.
	if err := os.Link(draft, path); err != nil && !errors.Is(err, fs.ErrExist) {
		if err := os.Rename(draft, path); err != nil { // the file system has no links
			return err
		}
	}
	return SyncFolder(filepath.Dir(path))
}

func writeFormat(tx *bolt.Tx) error {
	for _, name := range bucketNames {
		if _, err := tx.CreateBucket([]byte(name)); err != nil {
			return err
		}
	}
	meta, seed := tx.Bucket([]byte(bucketNames[metaBucket])), make([]byte, 8)
	_, _ = rand.Read(seed) // never fails
	return errors.Join(meta.Put(seedKey, seed), meta.Put(formatKey, binary.BigEndian.AppendUint32(nil, formatVersion)))
}

func (s *Store) readFormat(tx *bolt.Tx) error {
	if info, err := os.Stat(s.path); err == nil && info.Size() < tx.Size() {
		return damaged("%s has %d of its %d bytes", s.path, info.Size(), tx.Size())
	}
	meta := tx.Bucket([]byte(bucketNames[metaBucket]))
	if meta == nil || len(meta.Get(formatKey)) != 4 {
		return fault.New(fault.Storage, "%s is not a melnode store", s.path)
	}
	if version := binary.BigEndian.Uint32(meta.Get(formatKey)); version != formatVersion {
		return fault.New(fault.Storage, "%s has store format %d, and this release reads format %d: use a newer melnode",
			s.path, version, formatVersion)
	}
	s.seed = binary.BigEndian.Uint64(meta.Get(seedKey))
	return nil
}

func openFile(path string) (db *bolt.DB, err error) {
	options := &bolt.Options{Timeout: time.Second}
	if runtime.GOOS != "windows" { // where the file would grow to the size of the map
		// A write that outgrows the map waits for every reader, and new readers
		// wait for it. Address space is free, so map more than will be needed.
		options.InitialMmapSize = min(64<<30, math.MaxInt/8)
	}
	var file *os.File
	options.OpenFile = func(name string, flag int, mode os.FileMode) (*os.File, error) {
		file, err = os.OpenFile(name, flag, mode)
		return file, err
	}
	open := func() error {
		db, err = bolt.Open(path, 0o600, options)
		return err
	}
	if err = guard(open); errors.Is(err, syscall.ENOMEM) {
		options.InitialMmapSize = 0
		err = guard(open)
	}
	if err != nil {
		_ = file.Close() // still open, and locked, if bbolt panicked
		return nil, err
	}
	if !isAt(file, path) { // the process that held the lock has compacted the store
		return nil, errors.Join(bolterrors.ErrTimeout, db.Close())
	}
	db.AllocSize = 1 << 20
	return db, nil
}

func isAt(file *os.File, path string) bool {
	held, err := file.Stat()
	named, err2 := os.Stat(path)
	return err == nil && err2 == nil && os.SameFile(held, named)
}

// Close waits for open transactions and closes the file.
func (s *Store) Close() error {
	s.writer.Lock()
	defer s.writer.Unlock()
	return s.db.Close()
}

// Read calls fn with the state of the last commit.
func (s *Store) Read(fn func(*Snapshot) error) error {
	s.swap.RLock()
	tx, err := s.db.Begin(false)
	s.swap.RUnlock()
	if err != nil {
		return fault.New(fault.Unavailable, "read the store: %w", err)
	}
	defer func() { _ = tx.Rollback() }() // fails only where it has ended
	return guard(func() error { return fn(&Snapshot{store: s, tx: tx}) })
}

// guard turns a panic into an error. bbolt panics, or faults in its map, on a
// damaged page.
func guard(fn func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil && isDamage(cause) {
			err = damaged("a page of it cannot be read, or the file is cut short (%v)", cause)
		} else if cause != nil {
			err = fault.New(fault.Storage, "melnode has a bug, or else `melnode verify` will find the store damaged: %v\n%s", cause, debug.Stack())
		}
	}()
	return fn()
}

// isDamage reports whether the panic in hand began in bbolt, or on reading its map.
func isDamage(cause any) bool {
	if _, isFault := cause.(interface{ Addr() uintptr }); isFault {
		return true
	}
	var callers [16]uintptr
	for frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers[:])]); ; {
		if frame, more := frames.Next(); !more || !strings.HasPrefix(frame.Function, "runtime.") {
			return strings.HasPrefix(frame.Function, "go.etcd.io/bbolt")
		}
	}
}

func damaged(format string, args ...any) error {
	return fault.New(fault.Storage, "the store is damaged: "+format+"; restore a backup", args...)
}

// SyncFolder makes the names in a folder durable, after a file was made or renamed.
func SyncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

package store

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/internal/pages"
)

// lockPatience is how long another process may take to let go of a file.
const lockPatience = time.Second

// file is an open bbolt file.
type file struct {
	*bolt.DB
	raw      *os.File
	pageSize int
	last     atomic.Int64 // the latest commit that is known to be on disk
}

// inspect checks a file before bbolt may write to it: bbolt would make a new store
// of an empty file, and believes any list of free pages. It reports whether it has
// checked every page.
func inspect(path string) (whole bool, err error) {
	// This is opened for its lock. Whatever else is wrong with it is told below.
	db, unopened := bolt.Open(path, 0, &bolt.Options{ReadOnly: true, Timeout: lockPatience})
	if errors.Is(unopened, bolterrors.ErrTimeout) {
		return false, unopened
	} else if unopened == nil {
		defer func() { _ = db.Close() }() // it was only read
	}
	raw, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = raw.Close() }() // likewise
	commit, err := pages.Last(raw)
	switch {
	case err != nil:
	case unopened != nil:
		return false, unopened
	case commit.Size() <= checkedAtOpen:
		whole, err = true, commit.CheckAll()
	default:
		err = commit.CheckBranches()
	}
	if err != nil {
		return false, damaged("%w", err)
	}
	return whole, nil
}

// checkedAtOpen is the size up to which [Open] has the time to check every page.
var checkedAtOpen int64 = 64 << 20

func openFile(path string) (f *file, err error) {
	options := &bolt.Options{Timeout: lockPatience}
	if runtime.GOOS != "windows" { // where the file would grow to the size of the map
		// A write that outgrows the map waits for every reader, and new readers
		// wait for it. Address space is free, so map more than will be needed.
		options.InitialMmapSize = min(64<<30, math.MaxInt/8)
	}
	f = &file{}
	options.OpenFile = func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
		f.raw, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
		return f.raw, err
	}
	if f.DB, err = bolt.Open(path, 0o600, options); errors.Is(err, syscall.ENOMEM) {
		options.InitialMmapSize = 0
		f.DB, err = bolt.Open(path, 0o600, options)
	}
	if err != nil {
		return nil, err
	}
	if !f.isAt(path) { // the process that held the lock has compacted the store
		return nil, errors.Join(bolterrors.ErrTimeout, f.Close())
	}
	f.AllocSize, f.pageSize = 1<<20, f.Info().PageSize
	return f, f.View(func(tx *bolt.Tx) error {
		f.last.Store(int64(tx.ID()))
		return nil
	})
}

func (f *file) isAt(path string) bool {
	held, err := f.raw.Stat()
	named, err2 := os.Stat(path)
	return err == nil && err2 == nil && os.SameFile(held, named)
}

// begin starts a transaction on the last commit, in a file that may have been
// damaged since it was opened.
func (f *file) begin(writable bool) (*bolt.Tx, error) {
	last := f.last.Load()
	if err := pages.FindHeader(f.raw, f.pageSize); err != nil && !errors.Is(err, fs.ErrClosed) {
		return nil, damaged("%w", err)
	}
	tx, err := f.Begin(writable)
	if err != nil {
		return nil, fault.New(fault.Unavailable, "use the store: %w", err)
	}
	begun := int64(tx.ID())
	if writable {
		begun-- // it has the number of the commit to come
		var info fs.FileInfo
		if info, err = f.raw.Stat(); err == nil {
			err = pages.CheckSize(info.Size(), tx.Size())
		}
	}
	if begun < last {
		err = errors.New("the header of its last change is lost")
	}
	if err != nil {
		_ = tx.Rollback() // fails only where it has ended
		return nil, damaged("%w", err)
	}
	return tx, nil
}

// commit ends a transaction that writes.
func (f *file) commit(tx *bolt.Tx) error {
	id := tx.ID()
	err := tx.Commit()
	if err == nil {
		f.last.Store(int64(id))
	}
	return err
}

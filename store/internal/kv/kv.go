// Package kv is sorted maps of bytes in a bbolt file, with cheap small commits.
//
// A commit of bbolt's writes every page on the way to each changed key, some 25 for
// one triple, and waits for the disk twice. So a small transaction is instead appended
// to a log within the file, with one write and one wait, and is kept in memory as a
// layer over bbolt's state. The next large transaction, a full log or [DB.Flush] moves
// the layers into bbolt, in an ordinary commit, which also voids the log.
//
// A bucket of notes lives in the log and in memory alone. It takes what is cheap to note
// and dear to carry out, and its owner's [Fold] carries that out before each of bbolt's commits.
//
// The log is read only by [Open], which builds the layers again and writes nothing.
package kv

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"

	"github.com/melnode/melnode/store/internal/pages"
)

// Damage says how a file is not as it was written.
type Damage struct{ error }

// NotesPrefix begins the name of each bucket of notes.
const NotesPrefix = "+"

// Fold writes what the notes say into other buckets. The notes are then forgotten.
type Fold func(*Tx) error

// DB is an open file. It takes many readers, and the caller lets one write at a time.
type DB struct {
	bolt     *bolt.DB
	file     *os.File
	pageSize int
	headers  headers
	fold     Fold

	state      atomic.Pointer[state]
	committing sync.Mutex // held while bbolt may show a commit that state lacks

	log      log
	unlogged int // small commits that have gone to bbolt
}

// state is what the last commit left. It never changes.
type state struct {
	base   int               // the number of bbolt's commit
	layers map[string]*layer // by bucket
}

// Open takes over a bbolt database and the file that it has opened.
func Open(base *bolt.DB, file *os.File, fold Fold) (*DB, error) {
	db := &DB{bolt: base, file: file, pageSize: base.Info().PageSize, fold: fold}
	err := base.View(func(tx *bolt.Tx) error {
		db.log = db.logOf(tx)
		opened := &Tx{db: db, base: tx, state: new(state)}
		if err := db.log.replay(opened); err != nil {
			return err
		}
		db.state.Store(&state{tx.ID(), opened.layers()})
		return nil
	})
	if err == nil {
		db.headers.open(file, db.pageSize)
	}
	return db, err
}

// Close waits for the transactions. What is in the log stays there.
func (db *DB) Close() error {
	db.headers.close()
	return db.bolt.Close()
}

// HasLogged reports whether there is anything for [DB.Flush] to do.
func (db *DB) HasLogged() bool { return len(db.state.Load().layers) > 0 }

// Flush moves what was logged into bbolt. It counts as a writer.
func (db *DB) Flush() error {
	tx, err := db.Begin(true)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	return tx.commitBase()
}

// Begin starts a transaction on the last commit, in a file that may have been damaged
// since it was opened.
func (db *DB) Begin(writable bool) (*Tx, error) {
	for {
		last := db.state.Load()
		base, begun, err := db.beginBase(writable)
		if err != nil {
			return nil, err
		}
		if begun == last.base {
			return &Tx{db: db, base: base, state: last}, nil
		}
		_ = base.Rollback() // fails only where it has ended
		if begun < last.base {
			return nil, Damage{errors.New("the header of its last change is lost")}
		}
		db.committing.Lock()
		moved := db.state.Load() != last
		db.committing.Unlock()
		if !moved {
			return nil, errors.New("the disk has failed in the middle of a commit: start the node again")
		}
	}
}

func (db *DB) beginBase(writable bool) (tx *bolt.Tx, commit int, err error) {
	if !db.headers.areSound() {
		if err := pages.FindHeader(db.file, db.pageSize); err != nil && !errors.Is(err, fs.ErrClosed) {
			return nil, 0, Damage{err}
		}
	}
	if tx, err = db.bolt.Begin(writable); err != nil {
		return nil, 0, err
	} else if !writable {
		return tx, tx.ID(), nil
	}
	size, err := db.file.Seek(0, io.SeekEnd)
	if err == nil {
		err = pages.CheckSize(size, tx.Size())
	}
	if err != nil {
		_ = tx.Rollback() // fails only where it has ended
		return nil, 0, Damage{err}
	}
	return tx, tx.ID() - 1, nil // it has the number of the commit to come
}

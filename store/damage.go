package store

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/internal/pages"
)

// Damaged is the error for a value of a [Table] that is not as it was written.
// [Store.Read] and [Store.Write] add the name of the file.
func Damaged(format string, args ...any) error { return damaged(format, args...) }

func damaged(format string, args ...any) error {
	return &damage{error: fault.New(fault.Storage, "the store is damaged: "+format+"; restore a backup", args...)}
}

type damage struct {
	error
	named bool
}

func (d *damage) Unwrap() error { return d.error }

// name adds the file to an error that tells of damage, once.
func (s *Store) name(err error) error {
	if d, ok := errors.AsType[*damage](err); ok && !d.named {
		return &damage{fmt.Errorf("%s: %w", s.path, err), true}
	}
	return err
}

// CheckPages checks the structure of every page, unless that was done since the file
// was opened. No write begins before it has passed, so a program that runs for long
// should call it early. Writers wait; readers do not.
func (s *Store) CheckPages() error {
	s.writer.Lock()
	defer s.writer.Unlock()
	defer s.flushSoon() // whatever a crash has left in the log
	return s.admitWriter()
}

// admitWriter reports why the file must not be written. The caller holds s.writer.
func (s *Store) admitWriter() error {
	if s.ruin != nil || s.checked.Swap(true) {
		return s.ruin
	}
	return s.condemn(s.checkPages(func() {}))
}

// condemn ends all writing if err tells of damage. The caller holds s.writer.
//
// Only the file's own checks come here. A peer's entry that contradicts the
// indexes looks like damage too, and must not stop this node.
func (s *Store) condemn(err error) error {
	if _, ok := errors.AsType[*damage](err); ok {
		s.ruin = err
	}
	return err
}

// checkPages needs s.writer until it calls release, which it does once.
func (s *Store) checkPages(release func()) error {
	release = sync.OnceFunc(release)
	defer release()
	return s.Read(func(*Snapshot) error { // which keeps the pages from being reused
		commit, err := pages.Last(s.file.raw)
		if release(); err == nil {
			err = commit.CheckAll()
		}
		if err != nil {
			return damaged("%w", err)
		}
		return nil
	})
}

// guard turns a panic into an error. bbolt panics, or faults in its map, on a
// damaged page, so the pages are checked again before the next write.
func (s *Store) guard(fn func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			s.checked.Store(false)
			if _, isFault := cause.(interface{ Addr() uintptr }); isFault {
				err = damaged("a page of it cannot be read, or it is cut short")
			} else if beganInBbolt() {
				err = damaged("a page of it is malformed (%v)", cause)
			} else {
				err = fault.New(fault.Storage, "melnode has a bug, or else `melnode verify` will find %s damaged: %v\n%s", s.path, cause, debug.Stack())
			}
		}
		err = s.name(err)
	}()
	return fn()
}

// beganInBbolt reports where the panic in hand began.
func beganInBbolt() bool {
	var callers [16]uintptr
	for frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers[:])]); ; {
		if frame, more := frames.Next(); !more || !strings.HasPrefix(frame.Function, "runtime.") {
			return strings.HasPrefix(frame.Function, "go.etcd.io/bbolt")
		}
	}
}

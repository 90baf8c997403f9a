// Package spool holds output until its reader is ready, so that a slow reader
// keeps no transaction or lock open, and an error can precede the first byte.
package spool

import (
	"bytes"
	"os"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/fault"
)

const inMemory = 1 << 20

// With less room than lowDisk in the node's folder, the system's temporary folder is used, so
// that the data can still be exported from a disk that is full.
const lowDisk = 128 << 20

// Spool is written, then read, then closed. Beyond a megabyte it uses a file
// without a name, which not even a crash leaves behind.
type Spool struct {
	// Space has the file. With nil it is in the system's temporary folder.
	Space *spill.Space
	// Limit is the most bytes to hold; zero is no limit.
	Limit int64

	tail    bytes.Buffer // what follows the file's content
	file    *spill.File
	size    int64
	spilled int64 // the bytes of the file
	read    int64 // by Read
}

// Size returns the number of bytes written.
func (s *Spool) Size() int64 { return s.size }

func (s *Spool) Write(p []byte) (int, error) {
	if s.Limit > 0 && s.size+int64(len(p)) > s.Limit {
		return 0, fault.New(fault.Limit, "the answer has more than %d bytes: ask for less", s.Limit)
	}
	if s.tail.Len() >= inMemory {
		if err := s.spill(); err != nil {
			return 0, err
		}
	}
	s.size += int64(len(p))
	return s.tail.Write(p)
}

func (s *Spool) spill() (err error) {
	if s.file == nil {
		s.file, err = s.roomySpace().Create()
		if err != nil {
			return err
		}
	}
	n, err := s.tail.WriteTo(s.file)
	s.spilled += n
	return err
}

func (s *Spool) roomySpace() *spill.Space {
	if s.Space != nil {
		if free, known := s.Space.Free(); !known || free >= lowDisk {
			return s.Space
		}
	}
	return spill.NewSpace(os.TempDir())
}

func (s *Spool) Read(p []byte) (int, error) {
	n, err := s.ReadAt(p, s.read)
	s.read += int64(n)
	return n, err
}

// ReadAt reads at any place.
func (s *Spool) ReadAt(p []byte, at int64) (n int, err error) {
	if at < s.spilled && s.file != nil {
		n, err = s.readFile(p[:min(int64(len(p)), s.spilled-max(at, 0))], at)
		if err != nil || n == len(p) {
			return n, err
		}
	}
	more, err := bytes.NewReader(s.tail.Bytes()).ReadAt(p[n:], at+int64(n)-s.spilled)
	return n + more, err
}

// readFile fills p from the file.
func (s *Spool) readFile(p []byte, at int64) (int, error) {
	all, err := s.file.Section(0, s.spilled)
	if err != nil {
		return 0, err
	}
	n, err := all.ReadAt(p, at)
	if err != nil && fault.KindOf(err) == fault.Internal {
		err = fault.New(fault.Storage, "read a temporary file: %w", err)
	}
	return n, err
}

// Close gives up the file, if there is one.
func (s *Spool) Close() error {
	s.file.Close()
	return nil
}

// Package folder is a node's files on disk, and the locks on them.
//
// Whoever opens the store holds the file "lock". A node that serves also holds
// "serve.lock", and takes it only after it has written its address to
// "serve.json". The address is thus believed only while that lock is held, and
// the system lets go of locks when a process dies and does not copy them.
package folder

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Folder is the path of a node's folder.
type Folder string

// File names something in a folder.
type File string

// The files of a node.
const (
	Key      File = "key"
	Token    File = "token"
	Secret   File = "secret"
	Store    File = "store.db"
	Peers    File = "peers.json"
	Settings File = "settings.json"
	Dropped  File = "dropped"

	config    File = "config.yaml" // which the operator writes
	scratch   File = "scratch"
	storeLock File = "lock"
	serveLock File = "serve.lock"
	serveNote File = "serve.json"
)

// IsReserved reports whether a node uses the name.
func (name File) IsReserved() bool {
	return slices.Contains([]File{Key, Token, Secret, Store, Peers, Settings, Dropped, config, storeLock, serveLock, serveNote}, name)
}

// Path returns the path of a file.
func (f Folder) Path(name File) string { return filepath.Join(string(f), string(name)) }

// Has reports whether a file may be there: only its certain absence is a no.
func (f Folder) Has(name File) bool {
	_, err := os.Lstat(f.Path(name))
	return !errors.Is(err, fs.ErrNotExist)
}

// Scratch makes an empty folder within this one, which the caller removes. After
// a crash, the next to take the lock does.
func (f Folder) Scratch() (Folder, error) {
	path := f.Path(scratch) + "-" + rand.Text()
	return Folder(path), Failure("make a temporary folder", os.Mkdir(path, 0o700))
}

// Remove deletes a folder that [Folder.Scratch] made.
func (f Folder) Remove() { _ = os.RemoveAll(string(f)) } // what stays is swept later

func (f Folder) sweep() {
	entries, _ := os.ReadDir(string(f))
	for _, e := range entries {
		for _, pattern := range []string{string(scratch) + "-", string(Key) + draftMark, string(Token) + draftMark, string(Secret) + draftMark, string(Settings) + draftMark} {
			if name := e.Name(); len(name) == len(pattern)+len(rand.Text()) && name[:len(pattern)] == pattern {
				Folder(f.Path(File(name))).Remove()
			}
		}
	}
}

const draftMark = ".draft-"

// Replace gives a path new content, which only its owner can read. Whenever it
// is cut short, the path has its old content or all of the new.
func Replace(path string, write func(io.Writer) error) error {
	draft := path + draftMark + rand.Text()
	err := Create(draft, write)
	if err == nil {
		err = Move(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft)
	}
	return Failure("write "+path, err)
}

// Create makes a file that only its owner can read, and waits for the disk.
func Create(path string, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// Move renames a file durably.
func Move(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return store.SyncFolder(filepath.Dir(to))
}

func (f Folder) write(name File, data []byte) error {
	return Replace(f.Path(name), func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Failure explains an error of the file system. It passes nil, and errors that
// have a kind, unchanged.
func Failure(doing string, err error) error {
	switch {
	case err == nil || fault.KindOf(err) != fault.Internal:
		return err
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fault.New(fault.Storage, "%s: the disk is full; free some space and try again", doing)
	}
	return fault.New(fault.Storage, "%s: %w", doing, err)
}

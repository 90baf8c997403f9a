package kv

import (
	"bytes"
	"os"
	"runtime/debug"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/melnode/melnode/store/internal/pages"
)

// syncData waits for a file's bytes, and not for its times.
func syncData(f *os.File) error { return unix.Fdatasync(int(f.Fd())) }

// uncache drops a part of a file from the system's cache. There it lies in the large units
// in which it was last read or written, and a small write pays for the whole of its unit.
func uncache(f *os.File, start int64, size int) {
	_ = unix.Fadvise(int(f.Fd()), start, int64(size), unix.FADV_DONTNEED) // only advice
}

// headers is a map of the file's first two pages, which spares each transaction a system call.
type headers struct {
	mu   sync.RWMutex
	data []byte
}

func (h *headers) open(file *os.File, pageSize int) {
	h.data, _ = unix.Mmap(int(file.Fd()), 0, 2*pageSize, unix.PROT_READ, unix.MAP_SHARED) // without it, the file is read
}

// areSound reports false where it cannot tell.
func (h *headers) areSound() bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { _ = recover() }() // the file is cut short
	return h.data != nil && pages.FindHeader(bytes.NewReader(h.data), len(h.data)/2) == nil
}

func (h *headers) close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	_, h.data = unix.Munmap(h.data), nil // it fails only where there is none
}

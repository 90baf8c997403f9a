package kv

import (
	"os"
	"syscall"
)

// syncData waits for a file's bytes, and not for its times.
func syncData(f *os.File) error { return syscall.Fdatasync(int(f.Fd())) }

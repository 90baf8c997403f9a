//go:build !linux

package kv

import "os"

func syncData(f *os.File) error { return f.Sync() }

func uncache(*os.File, int64, int) {}

type headers struct{}

func (*headers) open(*os.File, int) {}
func (*headers) areSound() bool     { return false }
func (*headers) close()             {}

//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"time"
)

// A page is a file that takes the least durable commits that there can be: one page
// that is written in place, and one fdatasync.
type page struct {
	*os.File
	data []byte
}

func createPage(path string) (page, error) {
	f, err := os.Create(path)
	if err != nil {
		return page{}, err
	}
	p := page{f, make([]byte, 4096)}
	if err := p.commit(); err != nil { // which allocates it
		return page{}, errors.Join(err, f.Close())
	}
	return p, nil
}

func (p page) commit() error {
	binary.LittleEndian.PutUint64(p.data, binary.LittleEndian.Uint64(p.data)+1)
	if _, err := p.WriteAt(p.data, 0); err != nil {
		return err
	}
	return syscall.Fdatasync(int(p.Fd()))
}

// timeRoundTrips times a short message and its echo, over TCP on loopback.
func timeRoundTrips(span time.Duration) ([]time.Duration, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	defer func() { _ = l.Close() }()
	near, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		return nil, err
	}
	defer func() { _ = near.Close() }()
	far, err := l.Accept()
	if err != nil {
		return nil, err
	}
	echoed := make(chan struct{})
	defer func() { _ = far.Close(); <-echoed }()
	go func() {
		defer close(echoed)
		_, _ = io.Copy(struct{ io.Writer }{far}, struct{ io.Reader }{far}) // plain reads and writes, not splice
	}()
	message := make([]byte, 256)
	return sample(span, func() error {
		if _, err := near.Write(message); err != nil {
			return err
		}
		_, err := io.ReadFull(near, message)
		return err
	})
}

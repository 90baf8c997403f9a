//go:build linux

package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"time"
)

// latencyLine takes turns at messages and at the parts of their floor. The first round warms up.
func (b *bench) latencyLine(p *contender) (line, error) {
	var visible, commits, trips []time.Duration
	for round := range 1 + rounds {
		v, visibleErr := p.timeVisible(b.catalogue, b.span)
		c, commitErr := timeCommits(b.path("floor"), b.span/2)
		t, tripErr := timeRoundTrips(b.span / 10)
		if err := errors.Join(visibleErr, commitErr, tripErr); err != nil {
			return line{}, err
		}
		if round > 0 {
			visible, commits, trips = append(visible, v...), append(commits, c...), append(trips, t...)
		}
	}
	ours, commit, trip := median(visible), median(commits), median(trips)
	floor := 2*commit + trip
	return atMost("Commit to visible at a replica, median", duration(ours),
		fmt.Sprintf("floor %s: 2 × %s + %s", duration(floor), duration(commit), duration(trip)),
		times(ours, floor), 3, 1.5), p.check(b.catalogue)
}

// timeVisible times each message from its first byte at the primary to its event
// at the replica. Between messages it checks that a query there sees the triple.
func (p *contender) timeVisible(c catalogue, span time.Duration) (all []time.Duration, _ error) {
	n := p.pair.(nodes)
	w, err := n.writer()
	if err != nil {
		return nil, err
	}
	watcher, reader := n.replica.endpoint.connect(), n.replica.endpoint.connect()
	defer w.close()
	defer watcher.close()
	defer reader.close()
	r, err := watcher.request(http.MethodGet, "/api/v1/changes?format=patch&context="+n.context(), "", nil)
	if err != nil {
		return nil, err
	}
	watcher.endless = true
	stream, _, err := watcher.open(r)
	if err != nil {
		return nil, err
	}
	events := bufio.NewReader(stream)
	for begin := time.Now(); len(all) < 2 || time.Since(begin) < span; {
		p.written++
		t := c.message(p.written)
		start := time.Now()
		if err := w.insert(t); err != nil {
			return nil, err
		}
		for text := ""; !strings.Contains(text, t.O.String()); {
			if text, err = events.ReadString('\n'); err != nil {
				return nil, fmt.Errorf("watch the replica: %w", err)
			}
		}
		all = append(all, time.Since(start))
		rows, err := reader.rows(fmt.Sprintf("SELECT ?s WHERE { ?s %s %s }", t.P, t.O))
		if err != nil {
			return nil, err
		}
		if len(rows) != 1 {
			return nil, fmt.Errorf("the replica has announced %s, and a query finds it %d times", t, len(rows))
		}
	}
	return all, nil
}

// timeCommits times the least that a durable commit can be: one page that is
// written in place, and one fdatasync.
func timeCommits(path string, span time.Duration) (_ []time.Duration, err error) {
	f, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	page := make([]byte, 4096)
	commit := func() error {
		binary.LittleEndian.PutUint64(page, binary.LittleEndian.Uint64(page)+1)
		if _, err := f.WriteAt(page, 0); err != nil {
			return err
		}
		return syscall.Fdatasync(int(f.Fd()))
	}
	if err := commit(); err != nil { // which allocates the page
		return nil, err
	}
	return sample(span, commit)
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

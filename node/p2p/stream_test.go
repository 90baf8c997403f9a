package p2p

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const testProtocol = "/test/1"

type handler = func(context.Context, store.Origin, Stream)

// pair returns a client that is connected to a server with the handler.
func pair(tb testing.TB, handle handler) (client, server node) {
	server = prepare(tb, Config{Name: "server"})
	server.Handle(testProtocol, handle)
	client = start(tb, Config{Name: "client", Listen: dialOnly, Peers: server.start(tb).Addrs()})
	client.await(tb, server.Origin(), connected)
	return client, server
}

func (n node) open(tb testing.TB, to node) Stream {
	tb.Helper()
	s, err := n.Dial(tb.Context(), to.Origin(), testProtocol)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func echo(_ context.Context, _ store.Origin, s Stream) { _, _ = io.Copy(s, s) }

func checkEcho(tb testing.TB, s Stream) {
	tb.Helper()
	got := make([]byte, 2)
	_, err := s.Write([]byte("hi"))
	if err == nil {
		_, err = io.ReadFull(s, got)
	}
	if err != nil || string(got) != "hi" {
		tb.Errorf("the echo is %q, %v", got, err)
	}
}

func TestAHandlerKnowsWhoCalls(t *testing.T) {
	t.Parallel()
	client, server := pair(t, func(_ context.Context, from store.Origin, s Stream) { _, _ = s.Write(from[:]) })
	got, err := io.ReadAll(client.open(t, server))
	if want := client.Origin(); err != nil || !bytes.Equal(got, want[:]) {
		t.Errorf("got %x, %v", got, err)
	}
}

func TestCloseLosesNothingAndStopsTheFarWriter(t *testing.T) {
	t.Parallel()
	sent := bytes.Repeat([]byte("melnode "), 20_000)
	received := make(chan []byte, 1)
	client, server := pair(t, func(_ context.Context, _ store.Origin, s Stream) {
		for err := error(nil); err == nil; { // reads nothing until the client has closed
			_, err = s.Write(sent)
		}
		data, err := io.ReadAll(s)
		if err != nil {
			t.Error(err)
		}
		received <- data
	})
	s := client.open(t, server)
	nettest.Must(s.Write(sent))
	_ = s.Close()
	_ = client.Close()
	if got := nettest.Receive(t, "the data", received); !bytes.Equal(got, sent) {
		t.Errorf("%d of %d bytes came", len(got), len(sent))
	}
}

func TestCloseUnblocksReadAndWrite(t *testing.T) {
	t.Parallel()
	writing := make(chan struct{})
	client, server := pair(t, func(ctx context.Context, _ store.Origin, s Stream) {
		_, _ = s.Read(make([]byte, 1))
		close(writing)
		<-ctx.Done()
	})
	s, errs := client.open(t, server), make(chan error, 2)
	go func() { _, err := s.Read(make([]byte, 1)); errs <- err }()
	go func() { _, err := s.Write(make([]byte, 4<<20)); errs <- err }()
	nettest.Receive(t, "the write", writing)
	_ = s.Close()
	for range 2 {
		if err := nettest.Receive(t, "an error", errs); fault.KindOf(err) != fault.Unavailable {
			t.Errorf("got %v", err)
		}
	}
}

func TestALostConnectionIsNotTheEndOfAStream(t *testing.T) {
	t.Parallel()
	client, server := pair(t, echo)
	s := client.open(t, server)
	server.vanish()
	if _, err := s.Read(make([]byte, 1)); errors.Is(err, io.EOF) || fault.KindOf(err) != fault.Unavailable {
		t.Errorf("got %v", err)
	}
}

func TestClosingTheHostAwaitsItsHandlers(t *testing.T) {
	t.Parallel()
	var finished atomic.Bool
	client, server := pair(t, func(ctx context.Context, from store.Origin, s Stream) {
		echo(ctx, from, s)
		finished.Store(ctx.Err() != nil)
	})
	checkEcho(t, client.open(t, server))
	_ = server.Close()
	if !finished.Load() {
		t.Error("the handler still runs, or its context does")
	}
}

func TestDialSaysWhyAPeerIsUnavailableAndDoesNotBackOff(t *testing.T) {
	t.Parallel()
	client, server := pair(t, echo)
	fails := func(origin store.Origin, protocol, want string) {
		t.Helper()
		_, err := client.Dial(t.Context(), origin, protocol)
		if fault.KindOf(err) != fault.Unavailable || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	fails(store.Origin{1}, testProtocol, "no peer has announced it")
	fails(server.Origin(), "/test/2", "does not speak /test/2")

	address := server.address()
	server.vanish()
	client.await(t, server.Origin(), away)
	fails(server.Origin(), testProtocol, address)
	server = prepare(t, Config{Name: "server", Listen: []string{address}})
	server.Handle(testProtocol, echo)
	checkEcho(t, client.open(t, server.start(t)))

	_ = client.Close()
	fails(server.Origin(), testProtocol, "not on the network")
}

// cable forwards connections to a node. Once cut, it drops bytes in silence.
type cable struct {
	address string
	cut     atomic.Bool
}

func newCable(t *testing.T, to node) *cable { return cableFrom(t, net.IPv4(127, 0, 0, 1), to) }

// cableFrom returns one whose connections come from an address on loopback.
func cableFrom(t *testing.T, source net.IP, to node) *cable {
	l := nettest.Must(net.Listen("tcp4", "127.0.0.1:0"))
	t.Cleanup(func() { _ = l.Close() })
	c := &cable{address: addressOf(l)}
	target := "127.0.0.1:" + path.Base(to.address())
	forward := func(from, to net.Conn) {
		context.AfterFunc(t.Context(), func() { _ = from.Close() })
		buf := make([]byte, 32<<10)
		for n, err := from.Read(buf); err == nil; n, err = from.Read(buf) {
			if !c.cut.Load() {
				_, _ = to.Write(buf[:n])
			}
		}
	}
	go func() {
		for near, err := l.Accept(); err == nil; near, err = l.Accept() {
			if far, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: source}}).Dial("tcp4", target); err == nil {
				go forward(near, far)
				go forward(far, near)
			}
		}
	}()
	return c
}

func TestACutConnectionIsNoticed(t *testing.T) {
	t.Parallel()
	impatient := func(s *settings) { s.maxSilence = 1500 * time.Millisecond }
	a := start(t, Config{Name: "a", Announce: []string{deadAddress(t)}}, impatient)
	wire := newCable(t, a)
	b := start(t, Config{Name: "b", Listen: dialOnly, Peers: []string{wire.address + "/p2p/" + a.ID()}}, impatient)
	b.await(t, a.Origin(), connected)
	a.await(t, b.Origin(), connected)
	wire.cut.Store(true)
	b.await(t, a.Origin(), away)
	a.await(t, b.Origin(), away)
}

func TestARestartedPeerReplacesItsDeadConnection(t *testing.T) {
	t.Parallel()
	a := start(t, Config{Name: "a"})
	wire := newCable(t, a)
	b := prepare(t, Config{Name: "b", Listen: dialOnly, Peers: []string{wire.address + "/p2p/" + a.ID()}})
	b.Handle(testProtocol, echo)
	a.await(t, b.start(t).Origin(), connected)
	old, oldConn := a.open(t, b), a.stack.swarm.ConnsToPeer(b.id)[0]
	checkEcho(t, old)
	wire.cut.Store(true)
	b.vanish()

	b = prepare(t, Config{Name: "b", Listen: dialOnly, Peers: a.Addrs()})
	b.Handle(testProtocol, echo)
	b.start(t)
	nettest.Eventually(t, "the new run is greeted", func() bool { return strings.Count(a.logged.String(), "peer connected") == 2 })
	if !oldConn.IsClosed() {
		t.Error("the dead connection is kept")
	}
	checkEcho(t, a.open(t, b))
}

func BenchmarkStreamThroughput(b *testing.B) {
	client, server := pair(b, func(_ context.Context, _ store.Origin, s Stream) { _, _ = io.Copy(io.Discard, s) })
	s, data := client.open(b, server), make([]byte, 1<<20)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		nettest.Must(s.Write(data))
	}
}

func BenchmarkDial(b *testing.B) {
	client, server := pair(b, echo)
	for b.Loop() {
		_ = client.open(b, server).Close()
	}
}

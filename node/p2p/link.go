package p2p

import (
	"bufio"
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// A link is a stream that carries announcements one way. Each end of each
// connection opens one, sends all that it knows, and then whatever it learns.
// Unlike a broadcast, this loses nothing while a network is still forming.
const linkProtocol = "/melnode/members/1"

const noticesPerFrame = 128

// notice is an announcement on its way.
type notice struct {
	Signed []byte `cbor:"1,keyasint"`
	Age    uint64 `cbor:"2,keyasint,omitempty"` // milliseconds, summed by those who passed it on
}

type linkFrame struct {
	Notices []notice `cbor:"1,keyasint"`
}

// openLink is called for each new connection, and must not block.
func (h *Host) openLink(_ network.Network, conn network.Conn) {
	h.tellers.Go(func(ctx context.Context) {
		// A connection without a link is of no use, and a new one may do better.
		defer conn.Close() //nolint:errcheck // nothing is left to do with it
		if _, ok := originOf(conn.RemotePeer()); !ok {
			return
		}
		select {
		case <-h.started:
		case <-ctx.Done():
			return
		}
		if err := h.tell(ctx, conn); err != nil {
			h.log.Debug("a link ended", "id", conn.RemotePeer(), "error", err)
		}
	})
}

// tell sends announcements until the connection ends or this node has left.
func (h *Host) tell(ctx context.Context, conn network.Conn) error {
	s, err := openStream(ctx, conn, linkProtocol)
	if err != nil {
		return err
	}
	// The far end sends nothing, and closes the link when it has read all.
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_, _ = s.Read(make([]byte, 1))
	}()
	defer func() {
		_ = s.Reset()
		<-ended
	}()
	for version := uint64(0); ; {
		news := h.roster.news.wait()
		notices, reached, leaving := h.roster.since(version, conn.RemotePeer())
		version = reached
		for batch := range slices.Chunk(notices, noticesPerFrame) {
			if err := wire.Write(s, linkFrame{batch}); err != nil {
				return err
			}
		}
		if leaving {
			news = nil
			if err := s.CloseWrite(); err != nil {
				return err
			}
		}
		select {
		case <-news:
		case <-ended:
			return nil
		}
	}
}

func (h *Host) acceptLink(s network.Stream) {
	defer s.Reset() //nolint:errcheck // nothing is left to do with it
	from, ok := originOf(s.Conn().RemotePeer())
	if !ok {
		return
	}
	h.listeners.Do(func(context.Context) {
		err := h.listenTo(s, from)
		if kind := fault.KindOf(err); kind == fault.Invalid || kind == fault.Limit {
			h.refuse("an announcement", from, err)
		}
		if p, last := h.roster.detach(from, s); last && h.work.Context().Err() == nil {
			h.log.Info("peer disconnected", "peer", from, "name", p.Name, "expected", p.Expected)
		}
	})
}

// listenTo takes in announcements until the link ends or brings a bad one.
func (h *Host) listenTo(s network.Stream, from store.Origin) error {
	attached := false
	for r := bufio.NewReader(s); ; {
		frame, err := wire.Read[linkFrame](r)
		if err != nil {
			return err
		}
		for _, n := range frame.Notices {
			a, err := h.roster.verify(n.Signed)
			if err != nil {
				return err
			}
			if a.network != h.network {
				return fault.New(fault.Invalid, "an announcement is for the network %.64q", a.network)
			}
			if err := h.roster.hear(a, milliseconds(n.Age, forgetAfter), s.Conn().RemotePeer()); err != nil {
				h.refuse("an announcement", from, err)
			}
			if a.origin == from && !attached {
				attached = true
				h.attach(a, s)
			}
		}
	}
}

func (h *Host) attach(a announcement, link network.Stream) {
	stale, first := h.roster.attach(a, link)
	for _, old := range stale {
		// libp2p would prefer the dead connection for new streams.
		_ = old.Conn().Close()
	}
	if first || len(stale) > 0 {
		h.log.Info("peer connected", "peer", a.origin, "name", a.name, "address", link.Conn().RemoteMultiaddr())
	}
}

// leaveTimeout is how long a closing host waits for its neighbours to confirm.
const leaveTimeout = 2 * time.Second

// leave sends the leaving notice and ends every link that tells.
func (h *Host) leave() {
	h.announce(true)
	impatience := time.AfterFunc(leaveTimeout, func() { _ = h.stack.swarm.Close() })
	defer impatience.Stop()
	h.tellers.Finish()
}

package p2p

import (
	"context"
	"math/rand/v2"
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	"github.com/libp2p/go-reuseport"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// socketDialer opens TCP connections. Those that punch a hole leave from one
// known port, so that the two ends' SYNs cross. It is not the listening port:
// sharing that would let a second node listen on it too, and take half its callers.
type socketDialer struct{ punchPort int }

// newPunchPort picks from below the ports that systems hand out by themselves.
func newPunchPort() int { return 20000 + rand.IntN(12000) }

func (d socketDialer) DialContext(ctx context.Context, kind, address string) (net.Conn, error) {
	var dialer net.Dialer
	if punching, _, _ := network.GetSimultaneousConnect(ctx); punching {
		dialer = net.Dialer{LocalAddr: &net.TCPAddr{Port: d.punchPort}, Control: reuseport.Control}
	}
	return dialer.DialContext(ctx, kind, address)
}

// startPunching has libp2p's DCUtR try for a direct connection whenever a relayed one comes in.
func (h *Host) startPunching() error {
	service, err := holepunch.NewService(punchingHost{h.stack, h}, h.stack.IDService(), h.punchAddresses)
	if err == nil {
		h.puncher, h.services = service, append(h.services, service)
	}
	return err
}

// punchAgain repeats the first try, which may have come before either end knew its
// outer address. It does so once soon, and then rarely.
func (h *Host) punchAgain(l *link) {
	const soon, rarely = 15 * time.Second, 10 * time.Minute
	if stat := l.conn.Stat(); stat.Direction == network.DirInbound && time.Since(stat.Opened) > soon && l.punched.age() > rarely {
		l.punched.set()
		// It ends with the connection at the latest, as the listeners do.
		h.listeners.Go(func(context.Context) { _ = h.puncher.DirectConnect(l.peer) })
	}
}

// punchAddresses guesses that the NAT keeps the port, as many do.
func (h *Host) punchAddresses() []ma.Multiaddr {
	h.reach.mu.Lock()
	ip := h.reach.observed
	h.reach.mu.Unlock()
	if addr, err := manet.FromNetAddr(&net.TCPAddr{IP: ip, Port: h.sockets.punchPort}); err == nil && ip != nil {
		return []ma.Multiaddr{addr}
	}
	// DCUtR does not start without an address, and skips relayed ones.
	return []ma.Multiaddr{anyCircuit}
}

// punchingHost lets DCUtR dial the addresses that a peer has named for the purpose.
type punchingHost struct {
	host.Host
	owner *Host
}

func (p punchingHost) Connect(ctx context.Context, to peer.AddrInfo) error {
	h, err := p.owner, errShuttingDown
	h.roster.hint(to.ID, to.Addrs)
	defer h.roster.hint(to.ID, nil)
	h.work.Do(func(open context.Context) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(open, cancel)()
		var conn network.Conn
		if conn, err = h.stack.swarm.DialPeer(ctx, to.ID); err == nil {
			origin, _ := originOf(to.ID)
			h.log.Info("a relayed peer is now connected directly", "peer", origin, "address", conn.RemoteMultiaddr())
		}
	})
	return err
}

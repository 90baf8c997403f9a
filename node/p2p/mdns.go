package p2p

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/discovery/mdns"
	"golang.org/x/time/rate"
)

// startMDNS looks for nodes of this network on the LAN. A failure is a warning.
func (h *Host) startMDNS() {
	// A label has too little room for the network's name.
	digest := sha256.Sum256([]byte(h.network))
	service := mdns.NewMdnsService(h.stack, fmt.Sprintf("_mel-%x._udp", digest[:5]), finder{h, rate.NewLimiter(4, 64)})
	if err := service.Start(); err != nil {
		h.log.Warn("mDNS does not work here, so peers must be named with --peer or a ticket", "error", err)
	}
	h.services = append(h.services, service)
}

type finder struct {
	*Host
	pace *rate.Limiter
}

func (f finder) HandlePeerFound(found peer.AddrInfo) {
	if !f.pace.Allow() || f.roster.inTouch(found.ID) {
		return
	}
	f.roster.hint(found.ID, found.Addrs)
	f.work.Do(func(ctx context.Context) {
		if _, err := f.connect(ctx, found.ID); err != nil {
			f.log.Debug("cannot reach a peer that mDNS found", "id", found.ID, "error", err)
			return
		}
		f.welcome(found.ID)
	})
}

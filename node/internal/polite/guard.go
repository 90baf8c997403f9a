package polite

import (
	"cmp"
	"errors"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"

	"github.com/melnode/melnode/store/fault"
)

var (
	// ErrElsewhere is in the chain of the refusal of a URL that is not on the client's site.
	ErrElsewhere = errors.New("was not contacted")
	// ErrPrivate is in the chain of a refusal by [Config.PublicOnly].
	ErrPrivate = errors.New("it leads to a private or local address")
)

var usualPorts = map[string]string{"http": "80", "https": "443"}

func portOf(u *url.URL) string { return cmp.Or(u.Port(), usualPorts[u.Scheme]) }

// Admit returns nil if the client may ask for a URL. With a site, that is one of the site's
// scheme, host and port, or of https on its host, at the usual port or at the one to
// which the site has redirected from http.
func (c *Client) Admit(u *url.URL) error {
	site := c.cfg.Site
	switch {
	case usualPorts[u.Scheme] == "" || u.Hostname() == "":
		return fault.New(fault.Denied, "it is no address of http or https, and %w", ErrElsewhere)
	case site == nil, isSameServer(site, u), isUpgrade(site, u) && portOf(u) == usualPorts["https"]:
		return nil
	case isUpgrade(site, u) && c.host(u).isSecurePort(portOf(u)):
		return nil
	}
	return fault.New(fault.Denied, "it is not on %s://%s, and %w", site.Scheme, site.Host, ErrElsewhere)
}

func isSameServer(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && portOf(a) == portOf(b)
}

func isUpgrade(from, to *url.URL) bool {
	return from.Scheme == "http" && to.Scheme == "https" && strings.EqualFold(from.Hostname(), to.Hostname())
}

// special has the ranges that are not public, and that [netip.Addr] has no method for.
var special = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"),
	netip.MustParsePrefix("100.64.0.0/10"), // carrier-grade NAT
	netip.MustParsePrefix("192.0.0.0/24"),
	netip.MustParsePrefix("198.18.0.0/15"),
	netip.MustParsePrefix("240.0.0.0/4"),
	netip.MustParsePrefix("::/96"),
	netip.MustParsePrefix("64:ff9b:1::/48"),
	netip.MustParsePrefix("2001::/32"), // Teredo
	netip.MustParsePrefix("2002::/16"), // 6to4
	netip.MustParsePrefix("fec0::/10"),
}

var nat64 = netip.MustParsePrefix("64:ff9b::/96")

func isPublic(a netip.Addr) bool {
	a = a.Unmap().WithZone("")
	if nat64.Contains(a) {
		a = netip.AddrFrom4([4]byte(a.AsSlice()[12:]))
	}
	isSpecial := slices.ContainsFunc(special, func(p netip.Prefix) bool { return p.Contains(a) })
	return a.IsGlobalUnicast() && !a.IsPrivate() && !isSpecial
}

// refusePrivate judges the address that is about to be dialled, and not the name, whose
// answer may change between a check and the connection.
func refusePrivate(_, address string, _ syscall.RawConn) error {
	if at, err := netip.ParseAddrPort(address); err != nil || !isPublic(at.Addr()) {
		return fault.New(fault.Denied, "%w", ErrPrivate)
	}
	return nil
}

// IsLoopback reports whether a host name stands for this machine, without looking it up.
func IsLoopback(name string) bool {
	a, err := netip.ParseAddr(name)
	return name == "localhost" || err == nil && a.IsLoopback()
}

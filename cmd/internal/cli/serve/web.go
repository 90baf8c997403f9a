package serve

import (
	"cmp"
	"net"
	"strings"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/fault"
)

// Where the HTTP API listens unless it is told otherwise, or the port is taken.
const (
	usualHTTP = "127.0.0.1:4080"
	spareHTTP = "127.0.0.1:0"
)

// UsualURL is where a browser on the same machine finds a node that is served without flags.
const UsualURL = "http://" + usualHTTP

// web is the flags of the HTTP server.
type web struct {
	address, chain, key, contact string
	publicURL                    string
	portalName, portalLogo       string
	hosts, pages                 []string
	oidc                         oidcFlags
}

// options takes the names in the node's own addresses for hosts too.
func (w web) options(announced []string) ([]api.Option, error) {
	host, _, err := net.SplitHostPort(w.address)
	if err != nil && w.address != "" {
		return nil, fault.New(fault.Usage, "--http must be HOST:PORT, such as %s, not %q", usualHTTP, w.address)
	} else if host != "" {
		w.hosts = append(w.hosts, host)
	}
	for _, addr := range announced {
		parts := strings.Split(addr, "/")
		if hasName := len(parts) > 2 && strings.HasPrefix(parts[1], "dns") && parts[2] != ""; hasName {
			w.hosts = append(w.hosts, parts[2])
		}
	}
	cors, err := api.CORS(w.pages...)
	hosts, err2 := api.Hosts(w.hosts...)
	contact, err3 := api.Contact(w.contact)
	public, err4 := api.PublicURL(w.publicURL)
	options, err5 := w.oidc.options()
	if err := cmp.Or(err, err2, err3, err4, err5); err != nil {
		return nil, err
	}
	options = append(options, cors, hosts, contact, public)
	if w.chain == "" && w.key == "" {
		return options, nil
	}
	if w.chain == "" || w.key == "" {
		return nil, fault.New(fault.Usage, "give --tls-cert and --tls-key together")
	}
	encrypted, err := api.TLS(w.chain, w.key)
	return append(options, encrypted), err
}

// listenHTTP insists only on an address that was asked for.
func listenHTTP(asked, usual string) (l net.Listener, err error) {
	l, err = net.Listen("tcp", cmp.Or(asked, usual))
	if err != nil && asked == "" {
		l, err = net.Listen("tcp", spareHTTP)
	}
	if err != nil {
		return nil, fault.New(fault.Conflict, "%w; choose another address with --http", err)
	}
	return l, nil
}

package api

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store/fault"
)

// How many requests the callers without a token may have under way, all together. One
// address gets at most half of each: see [slots].
const (
	publicRequests = 32
	publicWatchers = 256
	publicScrapes  = 8 // of the metrics, which must be had just when the node is busy
)

// stall is how long the public may take over a body, and how long anyone but the owner
// may take over one part of an answer.
const stall = time.Minute

// gate learns who is calling, and lets a caller through to the routes that are open to
// its kind. What the caller may then read and write there is decided by its [node.Reader].
type gate struct {
	node     *node.Node
	cors     corsPolicy
	hosts    hostPolicy
	sessions *sessions

	requests, watchers, scrapes *slots // for the public
}

func newGate(n *node.Node, cors corsPolicy, hosts hostPolicy, s *sessions) *gate {
	return &gate{n, cors, hosts, s, newSlots(publicRequests), newSlots(publicWatchers), newSlots(publicScrapes)}
}

// authenticate reads the header Authorization. A wrong one never passes for none.
func (g *gate) authenticate(c *call) error {
	defer setDeadlines(c) // also for one who is refused, whose body may still be read
	headers := c.in.Header.Values("Authorization")
	if len(headers) == 0 {
		return nil
	}
	if len(slices.Compact(slices.Clone(headers))) > 1 {
		return fault.New(fault.Usage, "the header Authorization is given %d times", len(headers))
	}
	_, secret, _ := c.in.BasicAuth()
	shown := password
	if scheme, rest, _ := strings.Cut(headers[0], " "); strings.EqualFold(scheme, "Bearer") {
		secret, shown = rest, bearer
	}
	reader, err := g.node.Bearer(strings.TrimSpace(secret))
	switch {
	case fault.KindOf(err) == fault.Denied:
		return unauthorized("the bearer token or password is not one of this node's tokens")
	case err != nil:
		return err
	case shown == password && c.in.IsCrossOrigin() && !g.cors.names(c.in): // a browser sends a password unasked
		return fault.New(fault.Denied, "a page of another site cannot use the password: send the token as a bearer token, or name the site with %s", fault.Operation("serve").With("cors"))
	}
	c.reader, c.credential = reader, shown
	return nil
}

// setDeadlines keeps a slow caller from holding on to the node. The owner, who may be
// reading through a pager, can take any time.
func setDeadlines(c *call) {
	switch {
	case c.reader.IsOwner():
		c.out.Stall = 0
		c.in.SetBodyDeadline(time.Time{})
	case c.reader.IsPublic():
		c.out.Stall = stall
		c.in.SetBodyDeadline(time.Now().Add(stall))
	default:
		c.out.Stall = stall
		c.in.SetBodyDeadline(time.Now().Add(node.DefaultTime))
	}
}

// admit lets the caller through to a route, or says what it lacks. The caller of admit
// calls leave when the route has answered.
func (g *gate) admit(c *call, r route) (leave func(), err error) {
	// A page whose name was pointed at this node cannot know a bearer token.
	if c.credential != bearer && r.path != healthPath {
		if err := g.hosts.check(c.in.Host); err != nil {
			return nil, err
		}
	}
	// Whether a cookie counts depends on the route, so this could not be done earlier.
	if c.credential == noCredential && g.sessions.resume(c, r.path == pagesPath) {
		setDeadlines(c)
	}
	if _, isUser := c.reader.User(); isUser {
		ctx, unbind := c.reader.Bind(c.ctx)
		context.AfterFunc(ctx, unbind) // every request's context ends
		c.ctx = ctx
	}
	if err := g.checkAccess(c.reader, r.access); err != nil {
		return nil, err
	}
	if !c.reader.IsPublic() || r.access == free {
		return func() {}, nil
	}
	leave, err = g.slotsFor(r).take(c.in.RemoteAddr)
	if err != nil {
		c.out.Header().Set("Retry-After", "1")
	}
	return leave, err
}

func (g *gate) slotsFor(r route) *slots {
	switch {
	case r.path == metricsPath:
		return g.scrapes
	case slices.Contains(r.produces, eventStream):
		return g.watchers
	}
	return g.requests
}

func (g *gate) checkAccess(reader node.Reader, needed access) error {
	_, isUser := reader.User()
	switch {
	case reader.IsOwner() || needed == visitor || needed == free:
		return nil
	case reader.IsPublic():
		if needed != public || !g.node.AdmitsVisitors() {
			return errNeedsToken
		}
	case needed == writer:
		return reader.May(node.Propose, reader.Home()) // the least of writing, where the reader may do most
	case needed == reviewer:
		return reader.May(node.Review, reader.Home())
	case needed == owner && isUser:
		return fault.New(fault.Denied, "this needs the role admin")
	case needed == owner:
		return fault.New(fault.Denied, "this needs the admin's token")
	case needed == observer && !reader.SeesAll():
		return fault.New(fault.Denied, "this needs a token that reads everything, or a role in all contexts")
	}
	return nil
}

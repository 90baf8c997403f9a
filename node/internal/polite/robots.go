package polite

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"sync"
	"time"

	"github.com/temoto/robotstxt"

	"github.com/melnode/melnode/store/fault"
)

const (
	maxRobots     = 512 << 10 // RFC 9309 asks for at least 500 KiB; the rest is ignored
	maxCrawlDelay = 10 * time.Minute
)

// ErrDisallowed is in the chain of the refusal of a URL that robots.txt forbids.
var ErrDisallowed = errors.New("the site's robots.txt forbids it")

// Robots is a server's robots.txt.
type Robots struct {
	// Sitemaps has the addresses in its Sitemap lines.
	Sitemaps []string
	rules    *robotstxt.Group
	failure  error // why it could not be read, so that nothing may be crawled
}

// Robots returns the robots.txt of a URL's server, which is fetched once. Its Crawl-delay
// holds for all later requests to the host. As RFC 9309 has it, a missing file allows
// everything, and a server that fails to answer allows nothing, which is an error here.
func (c *Client) Robots(ctx context.Context, u *url.URL) (*Robots, error) {
	h, server := c.host(u), u.Scheme+portOf(u)
	h.mu.Lock()
	robots := h.robots[server]
	h.mu.Unlock()
	if robots != nil {
		return robots, robots.failure
	}
	var text []byte
	err := c.Do(ctx, Request{URL: &url.URL{Scheme: u.Scheme, Host: u.Host, Path: "/robots.txt"}}, func(r *http.Response) (err error) {
		text, err = io.ReadAll(io.LimitReader(r.Body, maxRobots))
		return err
	})
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	robots = parseRobots(text)
	isMissing := StatusOf(err)/100 == 4 && !IsPassing(err) || errors.Is(err, ErrElsewhere) || fault.KindOf(err) == fault.Invalid
	if err != nil && !isMissing {
		robots.failure = fault.New(fault.KindOf(err), "robots.txt cannot be read, so no page may be fetched: %w", err)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.robots[server] = robots
	h.interval = max(h.interval, min(robots.rules.CrawlDelay, maxCrawlDelay))
	return robots, robots.failure
}

var (
	agentLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^user-agent\s*:\s*\S`) })
	ruleLine  = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)^((dis)?allow\s*:|crawl-delay\s*:\s*\d+(\.\d+)?\s*(#|$))`)
	})
	sitemapLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^sitemap\s*:\s*(\S+)`) })
)

// parseRobots gives the library only the lines that it takes, since it refuses a whole file
// for one flaw, and the sound rules must still hold.
func parseRobots(text []byte) *Robots {
	robots := &Robots{rules: new(robotstxt.Group)}
	var sound []byte
	lines := bytes.FieldsFunc(bytes.TrimPrefix(text, []byte("\uFEFF")), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range lines {
		line = bytes.TrimSpace(line)
		if found := sitemapLine().FindSubmatch(line); found != nil {
			robots.Sitemaps = append(robots.Sitemaps, string(found[1]))
		} else if agentLine().Match(line) || len(sound) > 0 && ruleLine().Match(line) {
			sound = append(append(sound, bytes.ToValidUTF8(line, nil)...), '\n')
		}
	}
	if data, err := robotstxt.FromBytes(sound); err == nil {
		robots.rules = data.FindGroup(Agent)
	}
	return robots
}

func (c *Client) checkRobots(ctx context.Context, u *url.URL) error {
	robots, err := c.Robots(ctx, u)
	if err != nil {
		return err
	}
	// A rule may spell a path with its escapes or without.
	plain, _ := url.PathUnescape(u.RequestURI())
	if !robots.rules.Test(u.RequestURI()) || plain != "" && !robots.rules.Test(plain) {
		return fault.New(fault.Denied, "%w", ErrDisallowed)
	}
	return nil
}

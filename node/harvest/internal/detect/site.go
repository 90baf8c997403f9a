package detect

import (
	"bytes"
	"context"
	"net/url"
	"path"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/node/harvest/internal/sitemap"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

// site is an address that shows a web page.
type site struct {
	run   *source.Run
	given *url.URL
	page  peek
}

// finder returns the zero Found if its way leads nowhere.
type finder func(context.Context) (Found, error)

// find takes a home page for its whole site. Any other page stands first for itself, and then
// for the pages beneath it.
func (s site) find(ctx context.Context) (Found, error) {
	ways := []finder{s.byLMS, s.byRobots, s.byUsualName, s.byLink, s.byItself}
	if s.folder() != "/" {
		ways = []finder{s.byLMS, s.inFolder, s.byItself, s.byLink, s.byRobots, s.byUsualName}
	}
	for _, way := range append(ways, s.byAskingLMS) {
		if found, err := way(ctx); found.Kind != "" || err != nil {
			return found, err
		}
	}
	return Found{}, fault.New(fault.Invalid, "it is a web page that embeds no metadata, and the site shows no sitemap and no feed: give the address of one of those, of a file, or of OAI-PMH")
}

// folder returns the given path, with a slash at its end and without the name of an index page.
func (s site) folder() string {
	folder, name := path.Split(s.given.Path)
	if !strings.HasPrefix(name, "index.") || s.given.RawQuery != "" {
		folder += name
	}
	return strings.TrimSuffix(folder, "/") + "/"
}

// byLMS keeps the feed of an LMS's news from being taken for its catalogue.
func (s site) byLMS(ctx context.Context) (Found, error) {
	if !bytes.Contains(s.page.head, []byte("M.cfg")) { // which every page of Moodle sets
		return Found{}, nil
	}
	return s.byAskingLMS(ctx)
}

func (s site) byAskingLMS(ctx context.Context) (Found, error) {
	if found, _ := LMS(ctx, s.run, s.given); found.Kind != "" {
		return Found{}, errNeedsToken(found.Kind)
	}
	return Found{}, nil
}

func (s site) byRobots(ctx context.Context) (Found, error) {
	robots, err := s.run.Client.Robots(ctx, s.page.url)
	if err != nil {
		return Found{}, err
	}
	if slices.ContainsFunc(robots.Sitemaps, func(address string) bool { return s.is(ctx, address, source.Sitemap) }) {
		return Found{Kind: source.Sitemap, ByRobots: true, Beneath: s.folder()}, nil
	}
	return Found{}, nil
}

func (s site) byUsualName(ctx context.Context) (Found, error) {
	found := s.first(ctx, source.Sitemap, "/sitemap.xml", "/sitemap_index.xml", "/sitemap.xml.gz", "/sitemap.txt")
	found.Beneath = s.folder()
	return found, nil
}

func (s site) inFolder(ctx context.Context) (Found, error) {
	if path.Ext(path.Base(s.folder())) != "" {
		return Found{}, nil
	}
	return s.first(ctx, source.Sitemap, (&url.URL{Path: s.folder() + "sitemap.xml"}).String()), nil
}

func (s site) byLink(ctx context.Context) (Found, error) {
	sitemaps, feeds := links(s.page.head)
	if found := s.first(ctx, source.Sitemap, sitemaps...); found.Kind != "" {
		found.Beneath = s.folder()
		return found, nil
	}
	return s.first(ctx, source.Feed, feeds...), nil
}

func (s site) byItself(ctx context.Context) (found Found, err error) {
	quiet := s.run.Quiet()
	err = quiet.Get(ctx, polite.Request{URL: s.given}, source.MaxResponse, func(r source.Response) error {
		parsed, err := quiet.Parse(ctx, bytes.NewReader(r.Content), source.DocumentOf(r.Response))
		if len(parsed.Triples) > 0 {
			found.Kind = source.File
		} else if source.IsFatal(ctx, err) {
			return err
		}
		return nil
	})
	return found, err
}

// first returns the first of some addresses at which there is a source of a kind.
func (s site) first(ctx context.Context, kind source.Kind, addresses ...string) Found {
	const mostTries = 5
	for _, address := range addresses[:min(len(addresses), mostTries)] {
		if s.is(ctx, address, kind) {
			u, _ := sitemap.Resolve(s.run.Client, s.page.url, address) // is has checked it
			return Found{Kind: kind, Address: u.String()}
		}
	}
	return Found{}
}

func (s site) is(ctx context.Context, address string, kind source.Kind) bool {
	u, err := sitemap.Resolve(s.run.Client, s.page.url, address)
	if err != nil {
		s.run.Warn("%.200q is left out: %v", address, err)
		return false
	}
	p, err := peekAt(ctx, s.run, polite.Request{URL: u, Crawl: true})
	return err == nil && p.kind == kind
}

// links returns the sitemaps and the feeds that a page links to.
func links(page []byte) (sitemaps, feeds []string) {
	for tokens := html.NewTokenizer(bytes.NewReader(page)); tokens.Next() != html.ErrorToken; {
		tag, attributes := tokens.Token(), map[string]string{}
		if tag.Data != "link" {
			continue
		}
		for _, a := range tag.Attr {
			attributes[a.Key] = strings.TrimSpace(a.Val)
		}
		relations, mediaType := strings.Fields(strings.ToLower(attributes["rel"])), strings.ToLower(attributes["type"])
		switch {
		case slices.Contains(relations, "sitemap"):
			sitemaps = append(sitemaps, attributes["href"])
		case slices.Contains(relations, "alternate") && (mediaType == "application/rss+xml" || mediaType == "application/atom+xml"):
			feeds = append(feeds, attributes["href"])
		}
	}
	return sitemaps, feeds
}

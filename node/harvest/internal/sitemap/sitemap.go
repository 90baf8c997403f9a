// Package sitemap mirrors the metadata that the pages of a web site embed. Each page that a
// sitemap lists is one record.
package sitemap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/node/internal/spool"
	"github.com/melnode/melnode/store/fault"
)

const (
	maxAddress  = 8 << 10
	maxSitemaps = 50_000
	maxNesting  = 4 // indexes within each other
	maxPages    = 5_000_000
	// unfinished is the position's token during a pass. The next pass does not go on from a
	// place, since sitemaps change, but it fetches no page again whose date it has.
	unfinished = "pages"
)

// Site is a [source.Source].
type Site struct {
	// URL is the address that was given.
	URL *url.URL
	// Sitemap is nil where robots.txt names the sitemaps.
	Sitemap *url.URL
	// Beneath is the start of the paths of the pages to take.
	Beneath string
}

// pass is one reading of all the sitemaps.
type pass struct {
	Site
	run   *source.Run
	batch *source.Batch

	filter   noticeFilter
	sitemaps map[string]bool // the digests of those that were met
	gap      error           // why some pages may not have been listed
	tally
}

// Update implements [source.Source].
func (s Site) Update(ctx context.Context, run *source.Run) error {
	at := source.Position{Round: run.Mirror.Position().Round + 1, Token: unfinished}
	batch := source.NewBatch(run.Mirror, at)
	p := &pass{Site: s, run: run, batch: batch, filter: noticeFilter{batch: batch, isOff: run.AcceptShrink}, sitemaps: map[string]bool{}}
	err := p.walkAll(ctx)
	if p.pages == 0 && cmp.Or(err, p.gap) != nil {
		return cmp.Or(err, p.gap)
	}
	if err == nil {
		err = p.filter.release(ctx) // while the position still says that the pass is unfinished
	}
	if err != nil {
		return cmp.Or(p.filter.release(ctx), batch.Flush(ctx), err)
	}
	batch.At.Token = ""
	switch err := batch.Flush(ctx); {
	case err != nil:
		return err
	case p.gap != nil:
		return fmt.Errorf("%w; the other pages were read, and none was deleted", p.gap)
	case p.filter.refused > 0:
		return fmt.Errorf("%w, so they are skipped: if that is right, harvest with %s", errNotice, fault.Option("accept-shrink"))
	case p.described == 0 && p.trouble != nil && !run.AcceptShrink:
		return fmt.Errorf("none of the sitemap's pages could be read, such as %w", p.trouble)
	}
	return cmp.Or(run.Mirror.Sweep(ctx), p.outage())
}

func (p *pass) walkAll(ctx context.Context) error {
	robots, err := p.run.Client.Robots(ctx, p.URL)
	if err != nil {
		return err
	}
	if p.Sitemap != nil {
		return p.walk(ctx, p.Sitemap, 0)
	}
	if len(robots.Sitemaps) == 0 {
		return fault.New(fault.Invalid, "robots.txt no longer names a sitemap")
	}
	for _, address := range robots.Sitemaps {
		if err := p.descend(ctx, p.URL, address, 0); err != nil {
			return err
		}
	}
	return nil
}

// descend reads a sitemap that another document names.
func (p *pass) descend(ctx context.Context, from *url.URL, address string, depth int) error {
	u, err := Resolve(p.run.Client, from, address)
	switch {
	case err != nil: // it has never given a page, so it is no gap
		p.run.Warn("the sitemap %.200q is left out: %v", address, err)
		p.trouble = cmp.Or(p.trouble, fmt.Errorf("those of %.200q: %w", address, err))
		return nil
	case p.sitemaps[string(source.Digest(u.String()))]:
		return nil
	case depth > maxNesting || len(p.sitemaps) == maxSitemaps:
		return fault.New(fault.Limit, "there are more than %d sitemaps, or more than %d indexes within each other", maxSitemaps, maxNesting)
	}
	return p.walk(ctx, u, depth)
}

// walk reads a sitemap and all that it lists.
func (p *pass) walk(ctx context.Context, u *url.URL, depth int) error {
	p.sitemaps[string(source.Digest(u.String()))] = true
	// The entries wait in a spool, since they must hold no memory while their pages are committed.
	entries, isIndex := &spool.Spool{Space: p.run.Space}, false
	defer func() { _ = entries.Close() }() // it has no name, and is gone anyway
	at := u                                // after redirects
	err := p.run.Get(ctx, polite.Request{URL: u, Crawl: depth > 0}, source.MaxResponse, func(r source.Response) error {
		meter := p.run.Space.Meter(memory.Writes)
		defer meter.Release()
		at = r.Request.URL
		l, flaw := readList(r.Content, meter)
		isIndex = l.isIndex
		return cmp.Or(l.write(entries), flaw)
	})
	switch {
	case source.IsFatal(ctx, err):
		return err
	case errors.Is(err, polite.ErrDisallowed):
		p.run.Warn("the sitemap %s is left out: %v", polite.Shown(u), err)
		p.trouble = cmp.Or(p.trouble, fmt.Errorf("those of %s: %w", polite.Shown(u), err))
	case err != nil:
		p.gap = fmt.Errorf("the sitemap %s cannot be read: %w", polite.Shown(u), err)
	}
	return eachEntry(entries, func(e entry) error {
		if isIndex {
			return p.descend(ctx, at, e.Address, depth+1)
		}
		return p.visit(ctx, at, e)
	})
}

// Resolve returns the URL that a document of the site names, if the client may ask for it.
// Sites that have moved to https often still write http.
func Resolve(c *polite.Client, from *url.URL, address string) (*url.URL, error) {
	u, err := from.Parse(address)
	if err != nil || len(address) > maxAddress {
		return nil, fault.New(fault.Invalid, "it is no address, or has more than %d KiB", maxAddress>>10)
	}
	u.User, u.Fragment, u.RawQuery = nil, "", strings.ReplaceAll(u.RawQuery, " ", "%20")
	if u.Scheme == "http" && from.Scheme == "https" && strings.EqualFold(u.Host, from.Host) {
		u.Scheme = "https"
	}
	return u, c.Admit(u)
}

// visit adds the record of one entry, unless the pass has met its page.
func (p *pass) visit(ctx context.Context, from *url.URL, e entry) error {
	u, refusal := Resolve(p.run.Client, from, e.Address)
	id := fmt.Sprintf("%.200s", strings.ReplaceAll(e.Address, "\x00", ""))
	if u != nil {
		id = u.String()
	}
	if refusal == nil && !strings.HasPrefix(u.Path+"/", p.Beneath) {
		return nil
	}
	held, isMet, err := p.batch.Held(id)
	switch {
	case err != nil, isMet, p.filter.holds(id):
		return err
	case p.pages == maxPages:
		return fault.New(fault.Limit, "the sitemaps list more than %d pages", maxPages)
	}
	p.pages++
	if refusal != nil {
		p.trouble = fmt.Errorf("%s: %w", id, refusal)
		return p.batch.Add(ctx, source.Record{ID: id, State: source.Refused, Reason: refusal.Error()})
	}
	page := &page{run: p.run, url: u, lastmod: e.Lastmod, held: held}
	failure := page.read(ctx)
	// Only a failure out of the blue is worth a second try: a site may have thousands of broken pages.
	isNew := polite.IsPassing(failure) && !held.Failed && p.failures == 0
	if isNew && !source.IsFatal(ctx, failure) && p.run.Client.Pause(ctx) {
		failure = page.read(ctx)
	}
	if source.IsFatal(ctx, failure) {
		return failure
	}
	return cmp.Or(p.count(page, failure), p.filter.add(ctx, page))
}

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
	"github.com/melnode/melnode/store/fault"
)

const (
	maxAddress  = 8 << 10
	maxSitemaps = 50_000
	maxNesting  = 4 // indexes within each other
	maxPages    = 5_000_000
	// maxFailures is how many pages in a row may newly fail before the site counts as down.
	maxFailures = 20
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

	sitemaps map[string]bool                  // that were met
	pages    map[[source.DigestSize]byte]bool // likewise
	gap      error                            // why some pages may not have been listed
	reached  int                              // pages that answered, or were not asked for since they are unchanged
	failures int                              // of pages in a row
	trouble  error                            // of the last page that was refused or failed
	repeats  repeats
}

// Update implements [source.Source].
func (s Site) Update(ctx context.Context, run *source.Run) error {
	at := source.Position{Round: run.Mirror.Position().Round + 1, Token: unfinished}
	p := &pass{Site: s, run: run, batch: source.NewBatch(run.Mirror, at), sitemaps: map[string]bool{}, pages: map[[source.DigestSize]byte]bool{}}
	err := p.walkAll(ctx)
	if len(p.pages) == 0 && cmp.Or(err, p.gap) != nil {
		return cmp.Or(err, p.gap)
	}
	if err == nil {
		p.batch.At.Token = ""
	}
	switch err := cmp.Or(p.batch.Flush(ctx), err); {
	case err != nil:
		return err
	case p.gap != nil:
		return fmt.Errorf("%w; the other pages were read, and none was deleted", p.gap)
	case p.reached == 0 && p.trouble != nil && !run.AcceptShrink:
		return fmt.Errorf("none of the sitemap's pages could be read, such as %w", p.trouble)
	}
	return run.Mirror.Sweep(ctx)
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
	case p.sitemaps[u.String()]:
		return nil
	case depth > maxNesting || len(p.sitemaps) == maxSitemaps:
		return fault.New(fault.Limit, "there are more than %d sitemaps, or more than %d indexes within each other", maxSitemaps, maxNesting)
	}
	return p.walk(ctx, u, depth)
}

// walk reads a sitemap and all that it lists.
func (p *pass) walk(ctx context.Context, u *url.URL, depth int) error {
	p.sitemaps[u.String()] = true
	var l list
	at := u // after redirects
	err := p.run.Get(ctx, polite.Request{URL: u, Crawl: depth > 0}, source.MaxResponse, func(r source.Response) (err error) {
		meter := p.run.Space.Meter(memory.Writes)
		defer meter.Release()
		at = r.Request.URL
		l, err = readList(r.Content, meter)
		return err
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
	for _, e := range l.entries {
		if l.isIndex {
			err = p.descend(ctx, at, e.Address, depth+1)
		} else {
			err = p.visit(ctx, at, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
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
	key := [source.DigestSize]byte(source.Digest(id))
	switch {
	case p.pages[key], refusal == nil && !strings.HasPrefix(u.Path+"/", p.Beneath):
		return nil
	case len(p.pages) == maxPages:
		return fault.New(fault.Limit, "the sitemaps list more than %d pages", maxPages)
	}
	p.pages[key] = true
	if refusal != nil {
		p.trouble = fmt.Errorf("%s: %w", id, refusal)
		return p.batch.Add(ctx, source.Record{ID: id, State: source.Refused, Reason: refusal.Error()})
	}
	held, err := p.run.Mirror.Held(id)
	if err != nil {
		return err
	}
	record, err := page{p.run, u, e.Lastmod, held, &p.repeats}.read(ctx)
	if source.IsFatal(ctx, err) {
		return err
	}
	if err := p.batch.Add(ctx, record); err != nil {
		return err
	}
	return p.count(id, held, err)
}

// count notes how a page ended, and returns an error once the site seems to be down. Pages that
// failed in the last pass too do not count, or a run of broken ones would hide the rest for good.
func (p *pass) count(id string, held source.Held, failure error) error {
	if failure == nil {
		p.reached, p.failures = p.reached+1, 0
		return nil
	}
	p.trouble = fmt.Errorf("%s: %w", id, failure)
	if polite.IsPassing(failure) && !held.Failed {
		p.failures++
	}
	if p.failures == maxFailures {
		return fmt.Errorf("%d pages in a row have failed, the last being %w", maxFailures, p.trouble)
	}
	return nil
}

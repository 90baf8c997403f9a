package sitemap

import (
	"context"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/store/fault"
)

const (
	// mostMerged is how many pages in a row may come to say the same, as when a site merges them.
	mostMerged = 3
	// These bound the pages that are held back.
	mostAlike = 16
	mostBare  = 200
)

var errNotice = fault.New(fault.Unavailable, "more than %d pages that differed now say the same, as on a site under repair", mostMerged)

// noticeFilter stands between the pages and the batch. A site under repair may show a notice at every
// address, with the status 200. Taken for a page, it would replace the page's statements, and the
// real page would not be read before its next lastmod. Only its neighbours tell a notice from a
// page, so the filter holds pages back.
type noticeFilter struct {
	batch    *source.Batch
	isOff    bool
	refused  int  // pages that were taken for a notice
	sawWork  bool // on a page that was fetched
	lastBare *page

	// alike is the latest pages that say the same.
	alike []*page
	work  string // what they say
	count int    // of the pages in a row that say it, with those that were released
	// formerWorks is the different things that those said before. The addresses of one page said the same.
	formerWorks []string
	// bare is the pages since the last work that describe none, and did not before.
	bare []*page
}

func (f *noticeFilter) add(ctx context.Context, p *page) error {
	work := p.record.Version.Work
	switch {
	case f.isOff || p.record.State != source.Live || !p.wasFetched():
		return f.batch.Add(ctx, p.record)
	case work == "":
		return f.addBare(ctx, p)
	}
	f.sawWork, f.lastBare = true, nil
	if err := f.releaseBare(ctx); err != nil {
		return err
	}
	if work != f.work || len(f.alike) == mostAlike {
		if err := f.releaseAlike(ctx); err != nil {
			return err
		}
	}
	if work != f.work {
		f.work, f.count, f.formerWorks = work, 0, nil
	}
	if former := p.held.Version.Work; former != "" && !f.isNotice() && !slices.Contains(f.formerWorks, former) {
		f.formerWorks = append(f.formerWorks, former)
	}
	f.alike = append(f.alike, p)
	f.count++
	return nil
}

// holds reports whether a page is held back.
func (f *noticeFilter) holds(id string) bool {
	isIt := func(p *page) bool { return p.record.ID == id }
	return slices.ContainsFunc(f.alike, isIt) || slices.ContainsFunc(f.bare, isIt)
}

func (f *noticeFilter) isNotice() bool { return len(f.formerWorks) > mostMerged }

func (f *noticeFilter) releaseAlike(ctx context.Context) error {
	pages := f.alike
	f.alike = nil
	for _, p := range pages {
		if f.isNotice() {
			p.record = source.Record{ID: p.record.ID, State: source.Skipped, Reason: errNotice.Error(), Version: p.held.Version}
			f.refused++
		} else if f.count > mostMerged && p.held.Version.Work == "" {
			p.doubt() // nothing tells a notice from a new page with many addresses
		}
		if err := f.batch.Add(ctx, p.record); err != nil {
			return err
		}
	}
	return nil
}

// addBare takes a page without a work. Nothing is lost if that is a notice, as long as it is read again.
func (f *noticeFilter) addBare(ctx context.Context, p *page) error {
	if len(f.bare) == mostBare {
		if err := f.releaseBare(ctx); err != nil {
			return err
		}
	}
	if f.lastBare != nil && f.lastBare.content == p.content {
		f.lastBare.doubt()
		p.doubt()
	}
	f.bare, f.lastBare = append(f.bare, p), p
	return nil
}

func (f *noticeFilter) releaseBare(ctx context.Context) error {
	pages := f.bare
	f.bare = nil
	for _, p := range pages {
		if !f.sawWork && p.lastmod != p.held.Version.Lastmod {
			p.doubt()
		}
		if err := f.batch.Add(ctx, p.record); err != nil {
			return err
		}
	}
	return nil
}

// release gives the batch all pages that are held back.
func (f *noticeFilter) release(ctx context.Context) error {
	if err := f.releaseAlike(ctx); err != nil {
		return err
	}
	return f.releaseBare(ctx)
}

func (p *page) wasFetched() bool { return p.content != [sha256.Size]byte{} }

// doubt has the next harvest read the page again.
func (p *page) doubt() { p.record.Version.Recheck = time.Now() }

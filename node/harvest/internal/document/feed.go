package document

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

const maxFeedPages = 10_000

// Feed is a [source.Source] for RSS and Atom, with the paging of RFC 5005. A feed shows only
// its latest entries, so an entry that it no longer has stays in the mirror.
type Feed struct{ URL *url.URL }

// IsFeed reports whether a document that begins with head is a feed.
func IsFeed(head []byte) bool {
	text, _ := source.RepairXML(head)
	root := source.Root(text)
	return root == "feed" || root == "rss" || root == "RDF" && bytes.Contains(text, []byte("http://purl.org/rss/1.0/"))
}

// feedPage is one document of a feed.
type feedPage struct {
	source.Parsed
	version source.Version
	next    *url.URL // the page of older entries, or nil
}

// Update implements [source.Source]. It goes back until a page brings nothing new, unless
// the last harvest was cut short, and so may have left a gap further back.
func (f Feed) Update(ctx context.Context, run *source.Run) error {
	before := run.Mirror.Position()
	readsAll := run.Full || run.AcceptShrink || before.Token != ""
	known, err := knownVersion(run)
	if err != nil {
		return err
	}
	if _, err := run.Client.Robots(ctx, f.URL); source.IsFatal(ctx, err) { // for its Crawl-delay
		return err
	}
	page, err := f.fetch(ctx, run, polite.Request{URL: f.URL, Header: known.Conditions()})
	if page == nil {
		return err
	}
	batch := source.NewBatch(run.Mirror, source.Position{Round: before.Round + 1, Token: "older pages"})
	isWhole, err := f.follow(ctx, run, batch, page, readsAll)
	if err != nil {
		return err
	}
	batch.At.Token, batch.At.Version = "", page.version
	if err := batch.Flush(ctx); err != nil {
		return err
	}
	if run.AcceptShrink && isWhole {
		return run.Mirror.Sweep(ctx)
	}
	return run.Mirror.Tidy(ctx)
}

// follow commits a page and the older ones, and reports whether it came to the oldest.
func (f Feed) follow(ctx context.Context, run *source.Run, batch *source.Batch, page *feedPage, readsAll bool) (isWhole bool, _ error) {
	met := map[string]bool{f.URL.String(): true}
	for {
		changed := batch.Changed
		records := recordsOf(page.Parsed, f.URL, fmt.Sprint("the entries without an address on the page ", len(met)))
		if err := commitNew(ctx, batch, records); err != nil {
			return false, err
		}
		next := page.next
		switch {
		case next == nil || met[next.String()]:
			return true, nil
		case batch.Changed == changed && !readsAll:
			return false, nil
		case len(met) == maxFeedPages:
			run.Warn("the feed has more than %d pages, and the older ones are left out", maxFeedPages)
			return false, nil
		}
		met[next.String()] = true
		older, err := f.fetch(ctx, run, polite.Request{URL: next, Crawl: true})
		switch {
		case errors.Is(err, polite.ErrElsewhere), errors.Is(err, polite.ErrDisallowed), polite.StatusOf(err) == http.StatusNotFound:
			run.Warn("the older entries at %s are left out: %v", polite.Shown(next), err)
			return false, nil
		case err != nil:
			return false, fmt.Errorf("the page %d of the feed: %w", len(met), err)
		case older == nil || len(older.Triples) == 0:
			return true, nil
		}
		page = older
	}
}

// commitNew commits the records that no newer page had. An archive keeps an entry as it once was.
func commitNew(ctx context.Context, batch *source.Batch, records []source.Record) error {
	for _, record := range records {
		_, isMet, err := batch.Held(record.ID)
		if err == nil && !isMet {
			err = batch.Add(ctx, record)
		}
		if err != nil {
			return err
		}
	}
	return batch.Flush(ctx)
}

// fetch returns nil if the page has not changed.
func (f Feed) fetch(ctx context.Context, run *source.Run, request polite.Request) (page *feedPage, err error) {
	err = run.Get(ctx, request, source.MaxResponse, func(r source.Response) error {
		if r.StatusCode == http.StatusNotModified {
			return nil
		}
		text, _ := source.RepairXML(r.Content)
		if !IsFeed(text[:min(len(text), 64<<10)]) {
			return fault.New(fault.Invalid, "the answer is no feed, but begins %.60q", bytes.TrimSpace(text))
		}
		// All pages have one base, so that an entry keeps its subject as it moves back.
		parsed, err := run.Parse(ctx, bytes.NewReader(text), source.Document{Name: path.Base(r.Request.URL.Path), Base: polite.Shown(f.URL)})
		if err != nil {
			return err
		}
		run.Pages++
		page = &feedPage{Parsed: parsed, version: source.VersionOf(r.Header)}
		if link := olderPage(text); link != "" {
			page.next, _ = r.Request.URL.Parse(link) // what is no address leads nowhere
		}
		return nil
	})
	return page, err
}

// olderPage returns the feed's own link to its next page or its previous archive, or "".
func olderPage(text []byte) string {
	d := xml.NewDecoder(bytes.NewReader(text))
	d.Strict = false
	for {
		token, err := d.Token()
		if err != nil {
			return ""
		}
		start, _ := token.(xml.StartElement)
		switch start.Name.Local {
		case "entry", "item":
			_ = d.Skip() // a fault comes again with the next token
		case "link":
			attributes := map[string]string{}
			for _, a := range start.Attr {
				attributes[a.Name.Local] = a.Value
			}
			if rel := attributes["rel"]; rel == "next" || rel == "prev-archive" {
				return attributes["href"]
			}
		}
	}
}

package sitemap

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

const maxPage = 16 << 20

var (
	errNoMetadata = fault.New(fault.NotFound, "it embeds no metadata")
	errLeadsHome  = fault.New(fault.NotFound, "it redirects to the home page")
)

func isHome(u *url.URL) bool { return strings.Trim(u.Path, "/") == "" && u.RawQuery == "" }

// page is an entry of a sitemap, with what the mirror holds of it.
type page struct {
	run     *source.Run
	url     *url.URL
	lastmod string
	held    source.Held

	record   source.Record // as reading has left it
	wasAsked bool
	content  [sha256.Size]byte // its digest, if it was fetched
}

// read always leaves a record. The error says why the page could not be read.
func (p *page) read(ctx context.Context) error {
	p.record = source.Record{ID: p.url.String(), State: source.Unchanged, Version: p.held.Version}
	record := &p.record
	if p.isCurrent() {
		return nil
	}
	p.wasAsked = true
	err := p.fetch(ctx)
	record.Version.Lastmod, record.Version.Recheck = p.lastmod, recheckTime(p.lastmod, time.Now())
	if err == nil {
		return nil
	}
	record.State, record.Reason = source.Skipped, err.Error()
	isBare := errors.Is(err, errNoMetadata)
	switch {
	case isBare && !p.held.HasStatements:
		record.State = source.Live // as many pages of a site are; it is not fetched again until it changes
		return nil
	case errors.Is(err, polite.ErrDisallowed), polite.StatusOf(err) == http.StatusGone:
		record.State = source.Refused
	case isBare, errors.Is(err, errLeadsHome), polite.StatusOf(err) == http.StatusNotFound:
		// A site under repair answers so too. Only the second harvest in a row believes it.
		record.Version.Missing = true
		if p.held.Version.Missing {
			record.State = source.Refused
		}
	}
	return err
}

// isCurrent reports whether the sitemap says that the page is as it was last read.
func (p *page) isCurrent() bool {
	v := p.held.Version
	isDue := !v.Recheck.IsZero() && time.Now().After(v.Recheck)
	return !p.run.Full && !p.held.Failed && p.lastmod != "" && p.lastmod == v.Lastmod && !isDue
}

// recheckTime returns when the day of a lastmod without a time has ended everywhere, if that is
// still to come. Until then the page can change and keep its date.
func recheckTime(lastmod string, now time.Time) time.Time {
	const lastMidnight = 36 * time.Hour
	day, err := time.Parse(time.DateOnly, lastmod)
	if err != nil || now.After(day.Add(lastMidnight)) {
		return time.Time{}
	}
	return day.Add(lastMidnight)
}

func (p *page) fetch(ctx context.Context) error {
	record, known := &p.record, p.held.Version
	mayBeNotice := known.Work == "" && !known.Recheck.IsZero() // which only its content can tell
	if p.run.Full || p.held.Failed || mayBeNotice {
		known = source.Version{}
	} else if p.lastmod != known.Lastmod {
		known.Modified = "" // the sitemap knows better than a date that many servers make up
	}
	request := polite.Request{URL: p.url, Header: known.Conditions(), Crawl: true, Once: true}
	request.Header.Set("Accept", "text/html, application/xhtml+xml, application/ld+json;q=0.9, */*;q=0.5")
	meter := p.run.Space.Meter(memory.Writes)
	defer meter.Release()
	record.Version.Missing = false
	return p.run.Client.Do(ctx, request, func(r *http.Response) error {
		if r.StatusCode == http.StatusNotModified {
			return nil
		}
		record.State, record.Version = source.Live, source.VersionOf(r.Header)
		record.Version.Flaws, record.Version.Work = p.held.Version.Flaws, p.held.Version.Work
		if isHome(r.Request.URL) && !isHome(p.url) {
			return errLeadsHome
		}
		d := source.DocumentOf(r)
		if !mayHaveMetadata(d.MediaType) {
			return errNoMetadata
		}
		content, err := source.ReadAll(r.Body, maxPage, meter)
		if err != nil {
			return err
		}
		p.run.Pages++
		p.content = sha256.Sum256(content)
		d.MaxStatements = source.MaxRecordStatements
		return p.parse(ctx, content, d)
	})
}

func (p *page) parse(ctx context.Context, content []byte, d source.Document) error {
	parsed, err := p.run.Parse(ctx, bytes.NewReader(content), d)
	work := source.WorkOf(parsed.Triples)
	switch {
	case fault.KindOf(err) == fault.NotFound, err == nil && len(parsed.Triples) == 0:
		return errNoMetadata
	case err != nil:
		return err
	case len(parsed.Skipped) > p.held.Version.Flaws && p.held.HasStatements && !p.run.AcceptShrink:
		// To take the sound part would delete what the broken part said before.
		return fault.New(fault.Invalid, "%s", parsed.Skipped[0])
	case work == "" && p.held.Version.Work != "" && !p.run.AcceptShrink:
		return fmt.Errorf("%w but that of its site", errNoMetadata)
	}
	for _, part := range parsed.Skipped {
		p.run.Warn("a part of a page is left out: %s", part)
	}
	p.record.Triples, p.record.Version.Flaws, p.record.Version.Work = parsed.Triples, len(parsed.Skipped), work
	return nil
}

// mayHaveMetadata keeps the videos and PDFs that a sitemap lists from being downloaded.
func mayHaveMetadata(contentType string) bool {
	mediaType, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	for _, end := range []string{"/html", "json", "/xml", "xhtml+xml", "rdf+xml", "/turtle", "/n-triples"} {
		if strings.HasSuffix(strings.TrimSpace(mediaType), end) {
			return true
		}
	}
	return mediaType == ""
}

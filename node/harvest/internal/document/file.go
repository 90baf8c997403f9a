// Package document mirrors the sources that give many records in one document: a file in any
// format that can be imported, and a feed.
package document

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"path"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/node/internal/spool"
	"github.com/melnode/melnode/store/fault"
)

const maxFile = 1 << 30

// File is a [source.Source].
type File struct{ URL *url.URL }

// Update implements [source.Source].
func (f File) Update(ctx context.Context, run *source.Run) error {
	before := run.Mirror.Position()
	known, err := knownVersion(run)
	if err != nil {
		return err
	}
	content, err := f.fetch(ctx, run, known)
	if content == nil {
		return err
	}
	defer content.Close()
	run.Pages++
	if err := content.check(before, run.AcceptShrink); err != nil {
		return err
	}
	// The version is stored last, so that a harvest that was cut short reads the file again.
	batch := source.NewBatch(run.Mirror, source.Position{Round: before.Round + 1, Token: "records", Statements: before.Statements, HasWork: before.HasWork})
	if err := content.each(func(r source.Record) error { return batch.Add(ctx, r) }); err != nil {
		return err
	}
	batch.At.Token, batch.At.Statements, batch.At.HasWork = "", content.statements, content.hasWork
	if err := batch.Flush(ctx); err != nil {
		return err
	}
	// A record that has become unreadable cannot be told from one that is gone.
	if len(content.refused) > 0 && !run.AcceptShrink {
		if before.Statements > 0 {
			run.Warn("parts of the file cannot be read, so the records that it lacks are kept: %s deletes them", fault.Option("accept-shrink"))
		}
		return run.Mirror.Tidy(ctx)
	}
	if err := run.Mirror.Sweep(ctx); err != nil {
		return err
	}
	batch.At.Version = content.version
	return batch.Flush(ctx)
}

// knownVersion returns the version that need not be read again. There is none while a record is to be tried again.
func knownVersion(run *source.Run) (source.Version, error) {
	failed, err := run.Mirror.Failed(1)
	if run.Full || run.AcceptShrink || len(failed) > 0 {
		return source.Version{}, err
	}
	return run.Mirror.Position().Version, err
}

// fetch returns nil if the file has not changed.
func (f File) fetch(ctx context.Context, run *source.Run, known source.Version) (*fileContent, error) {
	content := &spool.Spool{}
	defer func() { _ = content.Close() }() // it has no name, and is gone anyway
	var response *http.Response
	err := run.Do(ctx, polite.Request{URL: f.URL, Header: known.Conditions()}, func(r *http.Response) error {
		_ = content.Close() // of an earlier try
		response, content = r, &spool.Spool{Space: run.Space}
		size, err := io.Copy(content, io.LimitReader(r.Body, maxFile+1))
		if size > maxFile {
			return fault.New(fault.Limit, "the file has more than %d GiB", maxFile>>30)
		}
		return err
	})
	if err != nil || response.StatusCode == http.StatusNotModified {
		return nil, err
	}
	meter := run.Space.Meter(memory.Writes)
	defer meter.Release()
	parsed, err := run.ParseCharged(ctx, content, f.describe(response), meter)
	if errors.Is(err, memory.ErrExhausted) {
		return nil, fmt.Errorf("%w; or download the file and import it with %s, which needs less", err, fault.Option("keep-edits"))
	}
	if err != nil {
		return nil, err
	}
	return setAside(run.Space, parsed, f.URL, source.VersionOf(response.Header))
}

func (f File) describe(r *http.Response) source.Document {
	d := source.DocumentOf(r)
	// Subjects may be made from the base. So it is not the target of a redirect, which may
	// differ each time, and it has no query, which may hold a key.
	d.Base = polite.Shown(f.URL)
	if _, parameters, err := mime.ParseMediaType(r.Header.Get("Content-Disposition")); err == nil && parameters["filename"] != "" {
		d.Name = parameters["filename"]
	}
	d.Name = path.Base(d.Name)
	return d
}

// Package document mirrors the sources that give many records in one document: a file in any
// format that can be imported, and a feed.
package document

import (
	"cmp"
	"context"
	"io"
	"mime"
	"net/http"
	"net/url"
	"path"
	"strings"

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
	parsed, version, err := f.fetch(ctx, run, known)
	if parsed == nil {
		return err
	}
	run.Pages++
	// A file that was cut short may also end within a record, so nothing of it is taken.
	statements := len(parsed.Triples)
	if err := source.CheckShrinkage(before.Statements-statements, statements, "statements"); err != nil && !run.AcceptShrink {
		return err
	}
	if statements == 0 && before.Statements == 0 {
		return fault.New(fault.Invalid, "the file has no statement")
	}
	// The version is stored last, so that a harvest that was cut short reads the file again.
	batch := source.NewBatch(run.Mirror, source.Position{Round: before.Round + 1, Token: "records", Statements: before.Statements})
	for _, record := range recordsOf(*parsed, f.URL, "the resources without an address") {
		if err := batch.Add(ctx, record); err != nil {
			return err
		}
	}
	batch.At.Token, batch.At.Statements = "", statements
	if err := batch.Flush(ctx); err != nil {
		return err
	}
	// A record that has become unreadable cannot be told from one that is gone.
	if len(parsed.Skipped) > 0 && !run.AcceptShrink {
		if before.Statements > 0 {
			run.Warn("parts of the file cannot be read, so the records that it lacks are kept: %s deletes them", fault.Option("accept-shrink"))
		}
		return run.Mirror.Tidy(ctx)
	}
	if err := run.Mirror.Sweep(ctx); err != nil {
		return err
	}
	batch.At.Version = version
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
func (f File) fetch(ctx context.Context, run *source.Run, known source.Version) (*source.Parsed, source.Version, error) {
	content := &spool.Spool{}
	defer func() { _ = content.Close() }() // it has no name, and is gone anyway
	var response *http.Response
	err := run.Client.Do(ctx, polite.Request{URL: f.URL, Header: known.Conditions()}, func(r *http.Response) error {
		_ = content.Close() // of an earlier try
		response, content = r, &spool.Spool{Space: run.Space}
		size, err := io.Copy(content, io.LimitReader(r.Body, maxFile+1))
		if size > maxFile {
			return fault.New(fault.Limit, "the file has more than %d GiB", maxFile>>30)
		}
		return err
	})
	if err != nil || response.StatusCode == http.StatusNotModified {
		return nil, known, err
	}
	parsed, err := run.Parse(ctx, content, f.describe(response))
	if err != nil {
		return nil, known, err
	}
	return &parsed, source.VersionOf(response.Header), nil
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

// recordsOf returns those of a document of the source at a URL, with a refused one for each bad part.
func recordsOf(parsed source.Parsed, at *url.URL, unnamed string) []source.Record {
	plain := *at
	plain.User = nil
	records := split(parsed.Triples, plain.String(), unnamed)
	for _, line := range parsed.Skipped {
		place, reason, _ := strings.Cut(line, ": ")
		records = append(records, source.Record{ID: place, State: source.Refused, Reason: cmp.Or(reason, line)})
	}
	return records
}

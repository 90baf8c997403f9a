// Package lms mirrors the courses of a learning management system through its API. It asks for
// courses and nothing else: no users, no grades, and nothing from within a course.
package lms

import (
	"bytes"
	"context"
	"encoding/json"
	"strings"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

// Token is the secret with which an LMS is asked. It does not print.
type Token string

const redacted = "[token]"

func (Token) String() string { return redacted }

// Redact takes the token out of a text. One that is too short to be told from a word stays.
func (t Token) Redact(text string) string {
	if len(t) < 8 {
		return text
	}
	return strings.ReplaceAll(text, string(t), redacted)
}

// course is a course as the JSON that package files maps to a record. Its fields are all
// that is taken from an LMS.
type course struct {
	URL         string   `json:"url"`
	Title       string   `json:"title"`
	ShortName   string   `json:"shortname,omitempty"`
	Description string   `json:"description,omitempty"`
	Categories  []string `json:"category,omitempty"`
	Language    string   `json:"language,omitempty"`
	License     string   `json:"license,omitempty"`
	Rights      string   `json:"rights,omitempty"`
	Created     string   `json:"created,omitempty"`
	Modified    string   `json:"modified,omitempty"`
	Type        string   `json:"type"`

	isHidden bool
}

// catalogue is one pass over the courses of an LMS.
type catalogue struct {
	run   *source.Run
	token Token
	batch *source.Batch
}

func newCatalogue(run *source.Run, token Token) *catalogue {
	at := source.Position{Round: run.Mirror.Position().Round + 1, Token: "courses"}
	return &catalogue{run, token, source.NewBatch(run.Mirror, at)}
}

// add gives courses to the mirror. A hidden one is deleted, however many there are: the guard
// against a source that shrinks must not keep on show what its owner has withdrawn.
func (c *catalogue) add(ctx context.Context, courses []course) error {
	c.run.Pages++
	for _, each := range courses {
		record := source.Record{ID: each.URL, State: source.Deleted}
		if !each.isHidden {
			parsed, err := c.parse(ctx, each)
			if source.IsFatal(ctx, err) {
				return err
			}
			record.State, record.Triples = source.Live, parsed.Triples
			if err != nil {
				record.State, record.Reason = source.Skipped, err.Error()
			}
		}
		if err := c.batch.Add(ctx, record); err != nil {
			return err
		}
	}
	return c.batch.Flush(ctx)
}

func (c *catalogue) parse(ctx context.Context, each course) (source.Parsed, error) {
	each.Type = "Course"
	text, err := json.Marshal([]course{each})
	if err != nil {
		return source.Parsed{}, err
	}
	// A server may repeat the token, as in the address of a picture.
	content := strings.NewReader(c.token.Redact(string(text)))
	return c.run.Parse(ctx, content, source.Document{Name: "course.json", MaxStatements: source.MaxRecordStatements})
}

// finish deletes the courses that the pass has not met.
func (c *catalogue) finish(ctx context.Context) error {
	c.batch.At.Token = ""
	if err := c.batch.Flush(ctx); err != nil {
		return err
	}
	return c.run.Mirror.Sweep(ctx)
}

// getJSON calls use with an answer that no longer holds the token, so that no message
// that quotes a part of it can.
func getJSON(ctx context.Context, run *source.Run, token Token, request polite.Request, use func(source.Response) error) error {
	return run.Get(ctx, request, source.MaxResponse, func(r source.Response) error {
		r.Content = bytes.TrimPrefix([]byte(token.Redact(string(r.Content))), []byte("\uFEFF"))
		return use(r)
	})
}

func errUnexpected(system string, content []byte) error {
	// The answer is not quoted, since it may be about people.
	return fault.New(fault.Invalid, "the answer, of %d bytes, is not what %s's API gives", len(content), system)
}

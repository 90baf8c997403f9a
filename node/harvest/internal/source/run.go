package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/files"
)

// MaxResponse is the most bytes of a response that is read whole.
const MaxResponse = 64 << 20

// Run is what a [Source] works with during one harvest. It belongs to one goroutine.
type Run struct {
	Client *polite.Client
	Mirror Mirror
	Space  *spill.Space
	// Contexts returns a JSON-LD context that the node has kept, or nil. It may be nil.
	Contexts func(iri string) ([]byte, error)
	// Full reads everything again, whatever its dates say.
	Full bool
	// AcceptShrink follows a source however much it has lost.
	AcceptShrink bool

	// Pages counts the pages and documents that were read.
	Pages int
	// Warnings sums up the calls of Warn.
	Warnings files.Summary

	peeked map[string]Response // by URL; see Peek
}

// Quiet returns a run for reading what the harvest will read again, so that nothing is counted twice.
func (r *Run) Quiet() *Run {
	return &Run{Client: r.Client, Space: r.Space, Contexts: r.Contexts, peeked: r.peeked}
}

// Peek returns a response with at most so many bytes of its start. The first few that are whole
// are kept for [Run.Do], so that finding out what a source is costs its server nothing.
func (r *Run) Peek(ctx context.Context, request polite.Request, most int) (start Response, err error) {
	const mostKept = 8
	err = r.Do(ctx, request, func(response *http.Response) (err error) {
		start.Response = response
		start.Content, err = io.ReadAll(io.LimitReader(response.Body, int64(most)))
		return err
	})
	if r.peeked == nil {
		r.peeked = map[string]Response{}
	}
	if err == nil && len(start.Content) < most && len(r.peeked) < mostKept {
		r.peeked[request.URL.String()] = start
	}
	return start, err
}

// Do is [polite.Client.Do], but does not ask again for what [Run.Peek] has kept.
func (r *Run) Do(ctx context.Context, request polite.Request, read func(*http.Response) error) error {
	kept, isKept := r.peeked[request.URL.String()]
	if !isKept || request.Form != nil {
		return r.Client.Do(ctx, request, read)
	}
	again := *kept.Response
	again.Body = io.NopCloser(bytes.NewReader(kept.Content))
	return read(&again)
}

// Warn adds a warning.
func (r *Run) Warn(format string, args ...any) { r.Warnings.Add(fmt.Sprintf(format, args...)) }

// Response is an answer that was read whole.
type Response struct {
	*http.Response
	Content []byte
}

// Get calls use with a response of at most so many bytes. Its memory is charged only until use
// returns, and use must not commit: a write may wait for memory, and must hold none then.
func (r *Run) Get(ctx context.Context, request polite.Request, most int, use func(Response) error) error {
	meter := r.Space.Meter(memory.Writes)
	defer meter.Release()
	var whole Response
	err := r.Do(ctx, request, func(response *http.Response) (err error) {
		meter.Release()
		whole.Response = response
		whole.Content, err = ReadAll(response.Body, most, meter)
		return err
	})
	if err != nil {
		return err
	}
	return use(whole)
}

// ReadAll reads at most so many bytes, and charges for them and for what is made of them.
func ReadAll(in io.Reader, most int, meter *memory.Meter) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(metered{in, meter}, int64(most)+1))
	if err == nil && len(content) > most {
		return nil, fault.New(fault.Limit, "a response has more than %d MiB", most>>20)
	}
	return content, err
}

type metered struct {
	io.Reader
	meter *memory.Meter
}

func (m metered) Read(p []byte) (int, error) {
	const growth = 6 // its bytes, its text and its records, each in a slice that has grown
	n, err := m.Reader.Read(p)
	if refusal := m.meter.Charge(growth * n); refusal != nil {
		return 0, fmt.Errorf("a response is read whole, and %w", refusal)
	}
	return n, err
}

// IsFatal reports whether a failure must end a harvest, because the next page or record would
// meet it too: the node's own trouble, or a server that asks to be left alone.
func IsFatal(ctx context.Context, err error) bool {
	return err != nil && (ctx.Err() != nil || errors.Is(err, memory.ErrExhausted) || fault.KindOf(err) == fault.Storage || polite.AsksForPause(err))
}

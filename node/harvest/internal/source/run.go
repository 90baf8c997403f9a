package source

import (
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
	err := r.Client.Do(ctx, request, func(response *http.Response) (err error) {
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

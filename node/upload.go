package node

import (
	"bytes"
	"context"
	"io"
	"math"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/node/internal/fetch"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// MaxTokenUpload is the most bytes that a reader with a [Token] may send for one change.
const MaxTokenUpload = 256 << 20

const (
	// An upload of less than smallUpload bytes never waits for memory.
	smallUpload = 1 << 20
	// readingMemory covers a batch as it is gathered and as it is saved, the statements on their
	// way to it, and the table of blank nodes.
	readingMemory = 24 << 20
)

// File is one file of an [Import] or a [GraphChange]. Only Content is required.
type File struct {
	Content io.Reader
	// Name and MediaType tell its format. The name also stands in errors.
	Name, MediaType string
	// Base is the base of its relative IRIs.
	Base string
	// JSONLDContext is an IRI if the file holds no statements, but the JSON-LD context
	// of that IRI, for the files after it.
	JSONLDContext string
}

// Files yields files in turn, and returns the first error of yield. A file is read
// before yield returns. If its reading can block, it should give up when ctx ends.
type Files func(ctx context.Context, yield func(File) error) error

// FileList returns files that are at hand.
func FileList(list ...File) Files {
	return func(_ context.Context, yield func(File) error) error {
		for _, f := range list {
			if err := yield(f); err != nil {
				return err
			}
		}
		return nil
	}
}

// upload is the reading of one change's files. The owner's has no bounds. Another
// reader's has [MaxTokenUpload], and the time and the memory of the node's budget.
//
// Passing a bound cancels ctx, because a reader of files may skip a mere error.
type upload struct {
	ctx    context.Context
	cancel context.CancelCauseFunc

	space   *spill.Space
	working *memory.Reservation // nil until the upload has turned out to be large, and after its reading
	sent    int                 // the bytes that were read ahead of the files so far

	bytesLeft                  int64
	statements, mostStatements int64 // their bytes, as if all were in memory
	errMemory                  error

	kept    fetch.Contexts    // the JSON-LD contexts that the node has
	given   map[string][]byte // those that came with the files
	fetches bool              // whether others are fetched
}

// upload calls fn with a new upload, whose context also bounds the time of the write.
func (r Reader) upload(ctx context.Context, fn func(*upload) error) error {
	u := &upload{
		space: r.node.Space(), bytesLeft: math.MaxInt64, mostStatements: math.MaxInt64,
		kept: fetch.ContextsIn(r.node.Dir()), given: map[string][]byte{},
	}
	if !r.IsOwner() {
		budget := r.node.cfg.Budget
		u.bytesLeft, u.mostStatements = MaxTokenUpload, budget.Memory
		u.errMemory = errUpload("statements that fit in %d MiB of memory", budget.Memory>>20)
		var stop context.CancelFunc
		ctx, stop = context.WithTimeoutCause(ctx, budget.Time, errUpload("%s", budget.Time))
		defer stop()
	}
	u.ctx, u.cancel = context.WithCancelCause(ctx)
	defer u.cancel(nil)
	return withCause(u.ctx, fn(u))
}

func errUpload(limit string, args ...any) error {
	return fault.New(fault.Limit, "a token's import is limited to "+limit+": send it in parts, or with the admin's token", args...)
}

// each yields the files that hold statements, and keeps the JSON-LD contexts among them.
func (u *upload) each(list Files, yield func(File) error) error {
	if list == nil {
		return nil
	}
	defer u.endReading()
	return list(u.ctx, func(f File) (err error) {
		f.Content, err = u.admit(meteredFile{f.Content, u})
		if err != nil {
			return err
		}
		if f.JSONLDContext == "" {
			return yield(f)
		}
		// With one byte too many, the reader of JSON-LD says that the context is too long.
		u.given[f.JSONLDContext], err = io.ReadAll(io.LimitReader(syntax.Decode(f.Content), fetch.MostContext+1))
		return err
	})
}

// admit waits for the memory that reading takes, once the files have turned out to be large.
// It does so before a file is read, when the upload holds no other memory that it could wait for.
func (u *upload) admit(content io.Reader) (io.Reader, error) {
	if u.working != nil {
		return content, nil
	}
	head, err := io.ReadAll(io.LimitReader(content, int64(smallUpload-u.sent)))
	u.sent += len(head)
	switch {
	case err != nil:
		return io.MultiReader(bytes.NewReader(head), failingReader{err}), nil //nolint:nilerr // so that the error gets the file's name
	case u.sent < smallUpload:
		return bytes.NewReader(head), nil
	}
	u.working, err = u.space.Memory.Reserve(u.ctx, memory.Writes, readingMemory)
	return io.MultiReader(bytes.NewReader(head), content), err
}

type failingReader struct{ err error }

func (r failingReader) Read([]byte) (int, error) { return 0, r.err }

// endReading gives the memory back, since the write that follows waits for its own.
func (u *upload) endReading() {
	if u.working != nil {
		u.working.Release()
		u.working = nil
	}
}

// loadContext is [syntax.Options.Contexts].
func (u *upload) loadContext(iri string) ([]byte, error) {
	if text, ok := u.given[iri]; ok {
		return text, nil
	}
	return u.kept.Get(u.ctx, iri, u.fetches)
}

// metered charges each statement of a document before it is kept. A few bytes can
// stand for many, by a prefix or by compression, so the size of the files bounds nothing.
func (u *upload) metered(read files.Document) files.Document {
	const perStatement = 100 // a guess at its share of tables and indexes
	return func(emit func(rdf.Triple, rdf.Term) error) error {
		return read(func(t rdf.Triple, graph rdf.Term) error {
			u.statements += int64(perStatement + len(t.S.Key()) + len(t.P.Key()) + len(t.O.Key()) + len(graph.Key()))
			if u.statements > u.mostStatements {
				u.cancel(u.errMemory)
				return u.errMemory
			}
			if u.working == nil && u.statements > readingMemory/2 { // small files, and no time to wait any more
				u.working = u.space.Memory.Open(memory.Writes)
				u.working.Overdraw(readingMemory)
			}
			return emit(t, graph)
		})
	}
}

// meteredFile charges the bytes of a file, and fails once the upload has ended.
type meteredFile struct {
	content io.Reader
	upload  *upload
}

func (f meteredFile) Read(p []byte) (int, error) {
	n, err := f.content.Read(p)
	f.upload.bytesLeft -= int64(n)
	if f.upload.bytesLeft < 0 {
		f.upload.cancel(errUpload("%d MiB", MaxTokenUpload>>20))
	}
	if cause := context.Cause(f.upload.ctx); cause != nil {
		return 0, cause
	}
	return n, err
}

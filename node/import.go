package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/spool"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// Import is files to be added to the node's own contexts. Only Files is required.
type Import struct {
	Files Files
	// Context, as [Reader.OwnContext] reads it, takes the default graph. A named graph
	// goes to the context that [mel.ContextOfImport] gives.
	Context string
	// Base is the base IRI of all the files, in place of their own.
	Base string
	// Replace makes each context equal the files, by the smallest change.
	Replace bool
	// KeepEdits makes Replace apply only what has changed in the files since the last import, and
	// keep what people have changed in the contexts.
	KeepEdits bool
	// AllowEmpty lets Replace take a file without any statement.
	AllowEmpty bool
	// DryRun returns the effect, and changes nothing.
	DryRun bool
	// CountsOnly is for files that may be too large for memory: see [replication.Writer.CountsOnly].
	CountsOnly bool
	// FetchContexts fetches unknown JSON-LD contexts from any host, and keeps them.
	// It is for the owner alone.
	FetchContexts bool
	files.Options
}

// Imported is what an import did, and what it has to say of its files.
type Imported struct {
	Changes []replication.Change
	files.Report
	Merges []apitypes.Merge // with [Import.KeepEdits], one for each change
}

// Import applies files as one change, whole or not at all. They may be in any format
// that package files reads. With a [Token] they may fill that one context, have at most
// [MaxTokenUpload] bytes, and take the time and the memory of [Config.Budget].
func (r Reader) Import(ctx context.Context, im Import) (result Imported, err error) {
	target, err := r.OwnContext(ctx, im.Context)
	if err != nil {
		return result, err
	}
	if err := r.mayFetch(); err != nil && im.FetchContexts {
		return result, fmt.Errorf("%w: send the JSON-LD context with the file", err)
	}
	if im.AllowEmpty && !im.Replace {
		return result, fault.New(fault.Usage, "%s has a meaning only together with %s", fault.Option("allow-empty"), fault.Option("replace"))
	}
	if im.KeepEdits && !im.Replace {
		return result, fault.New(fault.Usage, "%s has a meaning only together with %s", fault.Option("keep-edits"), fault.Option("replace"))
	}
	started := time.Now()
	im.Buffer = func() files.Buffer { return &spool.Spool{Space: r.node.Space()} }
	err = r.write(ctx, target, func(ctx context.Context, w replication.Writer) error {
		return r.upload(ctx, func(u *upload) (err error) {
			statements := mel.NewImportIn(u.space, target)
			defer statements.Close()
			result.Report, err = im.read(u, statements)
			if err != nil {
				return err
			}
			result, err = importRun{im, r.node.store, started, statements.Graphs(), result.Report}.apply(u.ctx, w)
			return err
		})
	})
	if err != nil && !im.DryRun && r.MayWrite(target) == nil {
		r.node.noteFailedImport(ctx, target, started, err)
	}
	return result, err
}

func (im Import) read(u *upload, into *mel.Import) (files.Report, error) {
	reader, err := files.NewReader(im.Options, func(read files.Document) error { return into.Add(u.metered(read)) })
	if err != nil {
		return files.Report{}, err
	}
	defer reader.Close()
	u.fetches = im.FetchContexts
	count := 0
	err = u.each(im.Files, func(f File) error {
		count++
		return reader.Read(u.ctx, f.Content, syntax.Options{
			Name: f.Name, Base: cmp.Or(im.Base, f.Base), Format: files.FormatOfMediaType(f.MediaType), Contexts: u.loadContext, Space: u.space,
		})
	})
	// The reader may have skipped the file that passed a bound.
	if err := cmp.Or(err, u.ctx.Err()); err != nil {
		return files.Report{}, err
	}
	report, err := reader.Finish()
	if err != nil {
		return report, err
	}
	empty := reader.Empty()
	if count == 0 {
		empty = []string{"the input"}
	}
	if err := im.checkEmpty(empty, &report); err != nil {
		return report, err
	}
	for _, renamed := range into.Renamed() {
		report.Warnings = append(report.Warnings, renamed.String())
	}
	return report, nil
}

// checkEmpty refuses a replacement by files of which one has no statement: all that
// the file once said would be removed. Any other import is only warned of them.
func (im Import) checkEmpty(empty []string, report *files.Report) error {
	if len(empty) == 0 || im.AllowEmpty {
		return nil
	}
	problem := empty[0] + " has no statement"
	if len(empty) > 1 {
		problem = fmt.Sprintf("%s and %d more of the files have no statement", empty[0], len(empty)-1)
	}
	if !im.Replace {
		report.Warnings = append(report.Warnings, problem)
		return nil
	}
	const mostReasons = 5
	reasons := slices.Concat(report.Skipped, report.Warnings)
	lines := append([]string{problem + ", so nothing was replaced: if that is meant, add " + fault.Option("allow-empty").String()}, reasons[:min(len(reasons), mostReasons)]...)
	return fault.New(fault.Invalid, "%s", strings.Join(lines, "\n  "))
}

// fill adds graphs to their contexts, or replaces those by them.
func fill(t *replication.Transaction, graphs []mel.Graph, replace bool) error {
	if replace {
		return t.ReplaceAll(graphs)
	}
	for _, g := range graphs {
		if err := t.AddAll(g.Context, g.Triples); err != nil {
			return err
		}
	}
	return nil
}

package api

import (
	"cmp"
	"context"
	"io"
	"mime"
	"net/textproto"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/store/fault"
)

func serveImport(c *call, p Import) (Imported, error) {
	body, err := filesOf(c, "")
	if err != nil {
		return Imported{}, err
	}
	done, err := c.reader.Import(c.ctx, node.Import{
		Files: body, Context: p.Context, Base: p.Base, Options: p.Options, CountsOnly: true,
		Replace: p.Replace, KeepEdits: p.KeepEdits, AllowEmpty: p.AllowEmpty, DryRun: p.DryRun, FetchContexts: p.FetchContexts,
	})
	if err != nil {
		return Imported{}, err
	}
	result := Imported{Contexts: filledBy(done.Changes), Report: done.Report, Merges: done.Merges}
	if p.DryRun {
		result.Effect = effectOfAll(done.Changes)
		result.Warnings = append(result.Warnings, warnIfAbridged(done.Changes)...)
	} else {
		result.Notes = []string{}
	}
	return result, nil
}

// filesOf returns the body, or the parts of a form. One without a media type gets the default.
func filesOf(c *call, defaultType string) (node.Files, error) {
	// The node counts the bytes as they come. This spares the wait where their number is declared.
	if !c.reader.IsOwner() && c.in.ContentLength > node.MaxTokenUpload {
		return nil, exchange.TooLarge(node.MaxTokenUpload)
	}
	return func(ctx context.Context, yield func(node.File) error) error {
		return c.in.EachPart(ctx, func(header textproto.MIMEHeader, body io.Reader) error {
			_, disposition, _ := mime.ParseMediaType(header.Get("Content-Disposition")) // a name is optional
			location := header.Get("Content-Location")
			if disposition["name"] != ContextPart {
				return yield(node.File{Content: body, Name: disposition["filename"], MediaType: cmp.Or(header.Get("Content-Type"), defaultType), Base: location})
			}
			if location == "" {
				return fault.New(fault.Usage, "a part named %s needs the context's IRI in Content-Location", ContextPart)
			}
			return yield(node.File{Content: body, JSONLDContext: location})
		})
	}, nil
}

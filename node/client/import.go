package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
	"slices"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/spool"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// File is one file of an import. Its Format is a hint, and may be empty. For a
// folder, see [files.Pack].
type File struct {
	syntax.Options
	// Open is called when the file's turn has come.
	Open func() (io.ReadCloser, error)
	// Piped is for content that another process is still making. It is read to its
	// end before the node is called, since that process may need the node's folder.
	Piped bool
	// IsContext is for a JSON-LD context that later files name. Base is its IRI.
	IsContext bool
}

// Import adds the statements of all the files in one change, or none of them.
func (c *Client) Import(ctx context.Context, p api.Import, all ...File) (api.Imported, error) {
	all = slices.Clone(all)
	for i, f := range all {
		if !f.Piped {
			continue
		}
		held := new(spool.Spool)
		if t, ok := c.transport.(*folderTransport); ok {
			held.Spare = string(t.folder)
		}
		defer func() { _ = held.Close() }() // nothing in it is kept
		if err := f.copyTo(held); err != nil {
			return api.Imported{}, err
		}
		all[i].Open = func() (io.ReadCloser, error) { return io.NopCloser(held), nil }
	}
	body, pipe := io.Pipe()
	form, sent := multipart.NewWriter(pipe), make(chan error, 1)
	r := to("POST /import", p)
	r.body, r.mediaType = body, form.FormDataContentType()
	go func() {
		err := writeForm(form, all)
		pipe.CloseWithError(err)
		sent <- err
	}()
	result, err := fetch[api.Imported](ctx, c, r)
	body.CloseWithError(io.ErrClosedPipe)
	if cause := <-sent; cause != nil && !errors.Is(cause, io.ErrClosedPipe) {
		err = cause
	}
	return result, err
}

func writeForm(form *multipart.Writer, all []File) error {
	for _, f := range all {
		name := "file"
		if f.IsContext {
			name = api.ContextPart
		}
		part, err := form.CreatePart(textproto.MIMEHeader{
			"Content-Disposition": {mime.FormatMediaType("form-data", map[string]string{"name": name, "filename": f.Name})},
			"Content-Type":        {files.MediaType(f.Format)},
			"Content-Location":    {f.Base},
		})
		if err == nil {
			err = f.copyTo(part)
		}
		if err != nil {
			return err
		}
	}
	return form.Close()
}

func (f File) copyTo(w io.Writer) error {
	content, err := f.Open()
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }() // it was only read
	if _, err := io.Copy(w, content); err != nil {
		return fmt.Errorf("send %s: %w", f.Name, err)
	}
	return nil
}

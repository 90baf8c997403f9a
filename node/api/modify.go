package api

import (
	"cmp"
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/textproto"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// own reads the name of a context that must be the node's.
func (c *call) own(text string) (store.Context, error) {
	target, err := c.reader.Context(c.ctx, cmp.Or(text, node.DefaultContext))
	if err == nil && target.Origin != c.node.Journals().Origin() {
		err = fault.New(fault.Denied, "%s is another origin's context, and only its owner can do this; modify can request a change to it", target)
	}
	return target, err
}

func (c *call) modify(p Modify) (result Modified, err error) {
	text, err := c.text(math.MaxInt64)
	if err != nil {
		return result, err
	}
	return c.apply(node.Modification{
		Text: text, Language: p.Lang, Context: p.Context, File: p.File, Base: p.Base,
		SeparateDefault: p.SeparateDefault, DryRun: p.DryRun, Timeout: p.Timeout,
	})
}

func (c *call) apply(m node.Modification) (result Modified, err error) {
	r, err := c.node.Modify(c.ctx, m)
	if err != nil {
		return result, err
	}
	c.status, result = messageStatus[r.Status], Modified{Response: r.Response, Warnings: r.Warnings}
	if m.DryRun {
		result.Effect = new(effectOf(store.Effect{}))
	}
	for _, change := range r.Changes {
		result.Contexts = append(result.Contexts, Filled{change.Context, change.Response})
		if m.DryRun {
			result.Effect.add(change, len(r.Changes) > 1)
		}
	}
	return result, nil
}

// add appends the lines of a change, as N-Quads where they are to name its graph.
func (e *Effect) add(c replication.Change, named bool) {
	more := effectOf(c.Effect)
	for _, lines := range [][]string{more.Removed, more.Added} {
		for i := 0; named && i < len(lines); i++ {
			lines[i] = strings.TrimSuffix(lines[i], ".") + c.Context.IRI().String() + " ."
		}
	}
	e.Removed, e.Added = append(e.Removed, more.Removed...), append(e.Added, more.Added...)
}

func (c *call) changeRequests(p Requests) ([]replication.Request, error) {
	list, err := c.node.Journals().Requests(p.ID)
	return append([]replication.Request{}, list...), err
}

func (c *call) importFiles(p Import) (result Imported, err error) {
	target, err := c.own(p.Context)
	if err != nil {
		return result, err
	}
	files, contexts := mel.NewImport(target), c.jsonldContexts(p.FetchContexts)
	result.Warnings = []string{}
	err = c.eachFile(func(header textproto.MIMEHeader, body io.Reader) error {
		if taken, err := contexts.take(header, body); taken {
			return err
		}
		o, err := p.options(header)
		if err != nil {
			return err
		}
		o.Contexts = contexts.load
		o.Warn = func(text string) {
			result.Warnings = append(result.Warnings, strings.TrimPrefix(o.Name+": "+text, ": "))
		}
		return files.Read(body, o)
	})
	if err != nil {
		return result, err
	}
	write := c.node.Journals().Import
	if p.Replace {
		write = c.node.Journals().Replace
	}
	changes, err := write(c.ctx, files.Messages())
	for _, change := range changes {
		result.Contexts = append(result.Contexts, Filled{change.Context, change.Response})
	}
	for _, r := range files.Renamed() {
		result.Warnings = append(result.Warnings, r.String())
	}
	return result, err
}

// eachFile yields the parts of a form, or else the body.
func (c *call) eachFile(yield func(textproto.MIMEHeader, io.Reader) error) error {
	mediaType, fields, _ := mime.ParseMediaType(c.r.Header.Get("Content-Type")) // what is malformed is no form
	if mediaType != formType {
		return yield(textproto.MIMEHeader(c.r.Header), upload{c.r.Body})
	}
	// The reader would take an EOF within a part's header for the form's end.
	body := io.MultiReader(c.r.Body, strings.NewReader("\r\n"), cutShort{})
	for form := multipart.NewReader(body, fields["boundary"]); ; {
		part, err := form.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fault.New(fault.Invalid, "read the form: %w", err)
		}
		if err := yield(part.Header, upload{part}); err != nil {
			return err
		}
	}
}

type cutShort struct{}

func (cutShort) Read([]byte) (int, error) { return 0, io.ErrUnexpectedEOF }

// upload blames a broken transfer on its sender.
type upload struct{ io.Reader }

func (u upload) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fault.New(fault.Invalid, "the upload broke off: %s", err.Error())
	}
	return n, err
}

// options takes a file's format from the parameter, its media type or its name.
func (p Import) options(header textproto.MIMEHeader) (o syntax.Options, err error) {
	_, disposition, _ := mime.ParseMediaType(header.Get("Content-Disposition")) // a name is optional
	o.Name, o.Base = disposition["filename"], cmp.Or(p.Base, header.Get("Content-Location"))
	if p.Format != "" {
		o.Format, err = syntax.ParseFormat(string(p.Format))
	} else if o.Format, err = syntax.FormatOfMediaType(header.Get("Content-Type")); err != nil && o.Name != "" {
		o.Format, err = syntax.FormatOfFile(o.Name)
	}
	return o, err
}

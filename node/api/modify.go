package api

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/textproto"
	"strings"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// requestPatience is how long a change request waits before it is reported as queued.
const requestPatience = 10 * time.Second

// own reads the name of a context that must be the node's.
func (c *call) own(text string) (store.Context, error) {
	target, err := c.reader.Context(c.ctx, cmp.Or(text, node.DefaultContext))
	if err == nil && target.Origin != c.node.Journals().Origin() {
		err = fault.New(fault.Denied, "%s is another origin's context, and only its owner can do this; modify can request a change to it", target)
	}
	return target, err
}

func (c *call) modify(p Modify) (result Modified, err error) {
	journals := c.node.Journals()
	target, err := c.reader.Context(c.ctx, cmp.Or(p.Context, node.DefaultContext))
	if err != nil {
		return result, err
	}
	text, err := c.text(math.MaxInt64)
	if err != nil {
		return result, err
	}
	m, err := mel.Parse(text, p.File)
	if err != nil {
		return result, err
	}
	switch {
	case p.DryRun:
		var effect store.Effect
		result.Response, effect, err = journals.DryRun(c.ctx, target, m)
		result.Effect = new(effectOf(effect))
	case target.Origin == journals.Origin():
		result.Response, err = journals.Submit(c.ctx, target, m)
	default:
		ctx, cancel := context.WithTimeout(c.ctx, cmp.Or(p.Timeout, requestPatience))
		defer cancel()
		result.Response, err = journals.Submit(ctx, target, m)
	}
	if err == nil {
		c.status = messageStatus[result.Status]
	}
	return result, err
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
	files := mel.NewImport(target)
	err = c.eachFile(func(header textproto.MIMEHeader, body io.Reader) error {
		o, err := p.options(header)
		if err != nil {
			return err
		}
		return files.Read(body, o)
	})
	if err != nil {
		return result, err
	}
	messages := files.Messages()
	responses, err := c.node.Journals().Import(c.ctx, messages)
	result.Warnings = []string{}
	for i, r := range responses {
		result.Contexts = append(result.Contexts, Filled{messages[i].Context, r})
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

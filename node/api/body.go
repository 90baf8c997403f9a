package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/node/internal/spool"
	"github.com/melnode/melnode/store/fault"
)

func (c *call) sendJSON(v any) error {
	var body bytes.Buffer
	if err := writeJSON(&body, v); err != nil {
		return err
	}
	c.send(jsonType, int64(body.Len()), &body)
	return nil
}

func writeJSON(w io.Writer, v any) error {
	out := json.NewEncoder(w)
	out.SetEscapeHTML(false)
	return out.Encode(v)
}

// collect sends what write writes, unless write fails.
func (c *call) collect(mediaType string, limit int64, write func(io.Writer) error) error {
	body := &spool.Spool{Spare: c.node.Dir(), Limit: limit}
	defer func() { _ = body.Close() }() // nothing in it is kept
	if err := write(body); err != nil {
		return err
	}
	c.send(mediaType, body.Size(), body)
	return nil
}

func contentType(mediaType string) string {
	if strings.HasPrefix(mediaType, "text/") {
		return mediaType + "; charset=utf-8"
	}
	return mediaType
}

func (c *call) send(mediaType string, size int64, body io.Reader) {
	c.w.Header().Set("Content-Type", contentType(mediaType))
	c.w.Header().Set("Content-Length", strconv.FormatInt(size, 10))
	c.w.WriteHeader(cmp.Or(c.status, http.StatusOK))
	_, _ = io.Copy(c, body) // the length tells the caller of a body that is cut short
}

// Write sends part of the body. The owner, who may be reading through a pager,
// can take any time over it.
func (c *call) Write(p []byte) (int, error) {
	if !c.reader.IsOwner() {
		_ = http.NewResponseController(c.w).SetWriteDeadline(time.Now().Add(stall)) // not every writer has one
	}
	return c.w.Write(p)
}

// text reads a body of at most limit bytes.
func (c *call) text(limit int64) (string, error) {
	if !c.reader.IsOwner() {
		limit = min(limit, tokenText)
	}
	var text strings.Builder
	buf := make([]byte, min(uint64(c.r.ContentLength), 32<<10)+1) // an unknown length is -1
	_, err := io.CopyBuffer(&text, http.MaxBytesReader(c.w, c.r.Body, limit), buf)
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		c.status = http.StatusRequestEntityTooLarge
		return "", fault.New(fault.Limit, "the body may have at most %d MiB", limit>>20)
	} else if err != nil {
		return "", fault.New(fault.Invalid, "read the request's body: %w", err)
	}
	return text.String(), nil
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

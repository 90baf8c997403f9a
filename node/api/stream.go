package api

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/node/internal/spool"
	"github.com/melnode/melnode/store/fault"
)

// heldBack is how much of an answer is made before any is sent, so that a short
// one has a status that is true of all of it.
const heldBack = 64 << 10

var (
	sendBuffers = sync.Pool{New: func() any { return new([heldBack]byte) }}
	packers     = sync.Pool{New: func() any {
		w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is a valid one
		return w
	}}
)

var errUnread = fault.New(fault.Unavailable, "the caller has stopped reading")

// outflow is the body of an answer on its way from a snapshot to a socket.
type outflow struct {
	*call
	mediaType string
	early     bool // it may be sent before it is whole
	pipe      *spool.Pipe
	size      int64
	gzip      *gzip.Writer  // nil unless it is packed
	sent      chan struct{} // nil until the sending has begun, and closed at its end
	sendErr   error
}

// stream sends what write writes, packed if the caller takes that. If early, the
// sending begins before write returns, and a failure after that breaks the
// connection. HTTP/1.0 could not tell that from the end, so it always waits.
func (c *call) stream(mediaType string, early bool, write func(io.Writer) error) error {
	o := &outflow{call: c, mediaType: mediaType, early: early && c.r.ProtoAtLeast(1, 1) && c.r.Method != http.MethodHead}
	o.pipe = spool.NewPipe(c.node.Dir(), c.answerLimit())
	defer func() {
		if _ = o.pipe.Close(); o.sent != nil { // nothing in it is kept
			<-o.sent
		}
	}()
	err := write(o)
	o.pipe.End()
	if o.sent == nil {
		if err != nil {
			return err
		}
		o.begin(true)
	}
	if <-o.sent; o.sendErr != nil {
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		// The open quote makes the document malformed in every format.
		reason := strings.NewReplacer(`"`, "'", "<", "(").Replace(display.Line(c.failure(err).Message, 1000))
		_ = o.pass(fmt.Appendf(nil, "\n\"THIS ANSWER IS NOT COMPLETE: %s\n", reason)) // it is broken off in any case
		panic(http.ErrAbortHandler)
	}
	if o.gzip != nil {
		_ = o.gzip.Close() // without its last bytes the caller knows
		o.gzip.Reset(nil)
		packers.Put(o.gzip)
	}
	return nil
}

func (c *call) answerLimit() int64 {
	if !c.reader.IsPublic() {
		return 0
	}
	return publicAnswer
}

func (o *outflow) Write(p []byte) (int, error) {
	n, err := o.pipe.Write(p)
	if errors.Is(err, io.ErrClosedPipe) {
		return n, errUnread
	}
	if o.size += int64(n); o.early && o.sent == nil && o.size >= heldBack {
		o.begin(false)
	}
	return n, err
}

// begin writes the header, and starts the goroutine that waits on the socket.
func (o *outflow) begin(whole bool) {
	const leastPacked = 1 << 10
	header := o.w.Header()
	header.Set("Content-Type", contentType(o.mediaType))
	header.Add("Vary", "Accept, Accept-Encoding, Authorization")
	if o.size >= leastPacked && takesGzip(o.r) {
		header.Set("Content-Encoding", "gzip")
		o.gzip = packers.Get().(*gzip.Writer)
		o.gzip.Reset(o.call)
	} else if whole {
		header.Set("Content-Length", strconv.FormatInt(o.size, 10))
	}
	o.w.WriteHeader(http.StatusOK)
	o.sent = make(chan struct{})
	send := func() {
		defer close(o.sent)
		buf := sendBuffers.Get().(*[heldBack]byte)
		defer sendBuffers.Put(buf)
		o.sendErr = o.drain(buf[:])
	}
	if whole {
		send()
	} else {
		go send()
	}
}

func (o *outflow) drain(buf []byte) error {
	for {
		n, err := o.pipe.Read(buf)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = o.pass(buf[:n])
		}
		if err != nil {
			return errors.Join(err, o.pipe.Close())
		}
	}
}

// pass puts bytes on the wire.
func (o *outflow) pass(p []byte) (err error) {
	if o.gzip == nil {
		_, err = o.call.Write(p)
	} else if _, err = o.gzip.Write(p); err == nil {
		err = o.gzip.Flush()
	}
	_ = http.NewResponseController(o.w).Flush() // not every writer can
	return err
}

func takesGzip(r *http.Request) bool {
	for item := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if coding, fields, _ := mime.ParseMediaType(item); coding == "gzip" { // what is malformed is no coding
			weight, _ := strconv.ParseFloat(cmp.Or(fields["q"], "1"), 64)
			return weight > 0
		}
	}
	return false
}

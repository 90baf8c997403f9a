package entry

import (
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Body is what an entry holds beside its header.
type Body struct {
	// A change has both; a checkpoint has the whole state in Added.
	Removed Triples `cbor:"1,keyasint,omitempty"`
	Added   Triples `cbor:"2,keyasint,omitempty"`
	// Text is the message, where the effect does not say all. Request is
	// the signature of the peer that asked for it.
	Text    string           `cbor:"3,keyasint,omitempty"`
	Request *Signed[Request] `cbor:"4,keyasint,omitempty"`

	Policy *Policy `cbor:"5,keyasint,omitempty"`

	// A checkpoint also holds the stretches before it, and the highest id that
	// was seen of each originator.
	Lineage []Stretch `cbor:"6,keyasint,omitempty"`
	Floors  []ID      `cbor:"7,keyasint,omitempty"`
	// Versions are a checkpoint's too, the oldest first.
	Versions []Carried `cbor:"8,keyasint,omitempty"`

	Naming *Naming `cbor:"9,keyasint,omitempty"`
}

// Effect unpacks the triples.
func (b *Body) Effect() (e store.Effect, err error) {
	if e.Removed, err = b.Removed.Unpack(); err != nil {
		return e, err
	}
	e.Added, err = b.Added.Unpack()
	return e, err
}

// Descends reports whether a checkpoint comes, however much later, after h.
func (b *Body) Descends(checkpoint, h *Head) bool {
	if h == nil {
		return true
	}
	if h.Is.Seq+1 == checkpoint.Is.Seq {
		return checkpoint.Is.Prev == h.Hash()
	}
	return h.Is.Seq < checkpoint.Is.Seq && Covered(b.Lineage, h)
}

// An encoded body starts with one of these.
const (
	plain      = 0
	compressed = 1
)

const (
	// maxRatio bounds the memory that a peer can claim with a few bytes.
	maxRatio = 200
	// worthCompressing is the size from which zstd saves more than it costs.
	worthCompressing = 512
)

var (
	compressor = sync.OnceValues(func() (*zstd.Encoder, error) {
		return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20))
	})
	decompressor = sync.OnceValues(func() (*zstd.Decoder, error) {
		return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
	})
)

// Encode returns the body as it is stored and sent.
func (b *Body) Encode() []byte {
	data := wire.Append(append(make([]byte, 0, len(b.Removed)+len(b.Added)+len(b.Text)+64), plain), b)
	if encoder, err := compressor(); err == nil && len(data) > worthCompressing {
		packed := encoder.EncodeAll(data[1:], append(make([]byte, 0, len(data)/3), compressed))
		if len(packed) < len(data)-1 && len(data)-1 <= maxRatio*len(packed) {
			return packed
		}
	}
	return data
}

func decodeBody(data []byte) (Body, error) {
	if len(data) == 0 || data[0] > compressed {
		return Body{}, fault.New(fault.Invalid, "a body has an unknown encoding")
	}
	if data[0] == plain {
		return wire.Decode[Body](data[1:])
	}
	var frame zstd.Header
	if frame.Decode(data[1:]) != nil || !frame.HasFCS || frame.FrameContentSize > maxRatio*uint64(len(data)) {
		return Body{}, fault.New(fault.Invalid, "a body does not state its size, or expands more than %d times", maxRatio)
	}
	decoder, err := decompressor()
	if err != nil {
		return Body{}, err
	}
	raw, err := decoder.DecodeAll(data[1:], make([]byte, 0, frame.FrameContentSize))
	if err != nil {
		return Body{}, fault.New(fault.Invalid, "a body is not valid zstd: %w", err)
	}
	return wire.Decode[Body](raw)
}

// Entry is a whole entry of a journal.
type Entry struct {
	Head *Head
	Body Body
	Data []byte // the encoded body
}

// Assemble checks that data is the body of the entry, and decodes it.
func Assemble(h *Head, data []byte) (*Entry, error) {
	if err := h.Is.Body.Check(data); err != nil {
		return nil, err
	}
	body, err := decodeBody(data)
	if err != nil {
		return nil, err
	}
	if kind := h.Is.Kind; (body.Policy != nil) != (kind == KindPolicy || kind == KindCheckpoint) || (body.Naming != nil) != (kind == KindVersion) {
		return nil, fault.New(fault.Invalid, "the body of entry %d is not of its kind", h.Is.Seq)
	}
	return &Entry{h, body, data}, nil
}

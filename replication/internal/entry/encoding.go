package entry

import (
	"bytes"
	"cmp"
	"runtime"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store/fault"
)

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
	// worthStreaming is the size from which triples are compressed where they lie, on several processors.
	worthStreaming = 8 << 20
)

var (
	compressor = sync.OnceValues(func() (*zstd.Encoder, error) {
		return newCompressor(1)
	})
	decompressor = sync.OnceValues(func() (*zstd.Decoder, error) {
		return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
	})
)

func newCompressor(processors int) (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false), zstd.WithWindowSize(1<<20),
		zstd.WithEncoderConcurrency(processors), zstd.WithConcurrentBlocks(processors > 1))
}

// Encode returns the body as it is stored and sent.
func (b *Body) Encode() []byte {
	if len(b.Removed)+len(b.Added) >= worthStreaming {
		return encodePieces(b.pieces())
	}
	data := wire.Append(append(make([]byte, 0, len(b.Removed)+len(b.Added)+len(b.Text)+64), plain), b)
	if encoder, err := compressor(); err == nil && len(data) > worthCompressing {
		if packed := encoder.EncodeAll(data[1:], append(make([]byte, 0, len(data)/3), compressed)); mayStandFor(packed, len(data)-1) {
			return packed
		}
	}
	return data
}

// mayStandFor reports whether a compressed body is smaller than its CBOR, and not by too much.
func mayStandFor(packed []byte, size int) bool {
	return len(packed) < size && size <= maxRatio*len(packed)
}

// pieces returns the body's CBOR without copying its triples, which have the first two keys.
func (b *Body) pieces() [][]byte {
	const byteString = 2 << 5 // the type that, added to a number, makes it a length
	others := *b
	others.Removed, others.Added = nil, nil
	rest := wire.Encode(others)
	pieces := [][]byte{rest[:1]} // it counts the keys
	for i, triples := range [...]Triples{b.Removed, b.Added} {
		if len(triples) > 0 {
			length := wire.Encode(len(triples))
			rest[0], length[0] = rest[0]+1, length[0]+byteString
			pieces = append(pieces, wire.Encode(i+1), length, triples)
		}
	}
	return append(pieces, rest[1:])
}

func encodePieces(pieces [][]byte) []byte {
	size := 0
	for _, piece := range pieces {
		size += len(piece)
	}
	if encoder, err := newCompressor(min(runtime.GOMAXPROCS(0), 4)); err == nil {
		packed := bytes.NewBuffer(append(make([]byte, 0, size/2), compressed))
		encoder.ResetContentSize(packed, int64(size))
		for i := 0; i < len(pieces) && err == nil; i++ {
			_, err = encoder.Write(pieces[i])
		}
		if cmp.Or(err, encoder.Close()) == nil && mayStandFor(packed.Bytes(), size) {
			return packed.Bytes()
		}
	}
	return slices.Concat(slices.Insert(pieces, 0, []byte{plain})...)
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

// Package wire frames the messages that peers exchange.
//
// A frame is its length as four big-endian bytes and then one CBOR value. The
// structs that travel use small integer keys, and a reader ignores keys that it
// does not know, so that a later release can add fields.
package wire

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/fxamacker/cbor/v2"

	"github.com/melnode/melnode/store/fault"
)

// MaxFrame is the most bytes that one frame may hold. Whatever may be larger
// is cut into several.
const MaxFrame = 1 << 20

var (
	encoding = must(cbor.CoreDetEncOptions().UserBufferEncMode())
	decoding = must(cbor.DecOptions{
		DupMapKey:        cbor.DupMapKeyEnforcedAPF,
		IndefLength:      cbor.IndefLengthForbidden,
		TagsMd:           cbor.TagsForbidden,
		MaxArrayElements: 1 << 24,
	}.DecMode())
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Encode returns v as deterministic CBOR. It panics on a type that CBOR cannot hold.
func Encode[T any](v T) []byte { return must(encoding.Marshal(v)) }

// Append is [Encode] to the end of a buffer, which spares a large value a copy.
func Append[T any](b []byte, v T) []byte {
	out := bytes.NewBuffer(b)
	if err := encoding.MarshalToBuffer(v, out); err != nil {
		panic(err)
	}
	return out.Bytes()
}

// Decode reads one CBOR value. The result shares no memory with data.
func Decode[T any](data []byte) (T, error) {
	var v T
	if err := decoding.Unmarshal(data, &v); err != nil {
		return v, fault.New(fault.Invalid, "malformed frame: %w", err)
	}
	return v, nil
}

// Write sends each value as a frame, all in one write.
func Write[T any](w io.Writer, values ...T) error {
	var out []byte
	for _, v := range values {
		start := len(out)
		out = Append(append(out, 0, 0, 0, 0), v)
		size := len(out) - start - 4
		if size > MaxFrame {
			return oversize(size)
		}
		binary.BigEndian.PutUint32(out[start:], uint32(size))
	}
	_, err := w.Write(out)
	return err
}

// Read receives one frame. It returns [io.EOF] where the stream ends between
// frames, and an error of the kind Invalid or Limit for a bad frame.
func Read[T any](r *bufio.Reader) (T, error) {
	var none T
	var length [4]byte
	if _, err := io.ReadFull(r, length[:]); err != nil {
		return none, err
	}
	size := int64(binary.BigEndian.Uint32(length[:]))
	if size > MaxFrame {
		return none, oversize(int(size))
	}
	// The buffer grows with what arrives, not with what the peer claims.
	data := bytes.NewBuffer(make([]byte, 0, min(size, 64<<10)+bytes.MinRead))
	if _, err := io.CopyN(data, r, size); err != nil {
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		return none, fmt.Errorf("read a frame: %w", err)
	}
	return Decode[T](data.Bytes())
}

func oversize(size int) error {
	return fault.New(fault.Limit, "a frame of %d bytes is over the limit of 1 MiB", size)
}

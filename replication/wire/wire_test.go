package wire_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store/fault"
)

func TestFramesComeBackInOrder(t *testing.T) {
	var stream bytes.Buffer
	if err := wire.Write(&stream, "one", "two"); err != nil {
		t.Fatal(err)
	}
	r := bufio.NewReader(&stream)
	for _, want := range []string{"one", "two"} {
		if got, err := wire.Read[string](r); got != want || err != nil {
			t.Errorf("got %q and %v, want %q", got, err, want)
		}
	}
	if _, err := wire.Read[string](r); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
}

func TestBadFramesAreRefused(t *testing.T) {
	read := func(data ...byte) error {
		_, err := wire.Read[string](bufio.NewReader(bytes.NewReader(data)))
		return err
	}
	if err := read(0, 0x10, 0, 1); fault.KindOf(err) != fault.Limit {
		t.Errorf("oversize: %v", err)
	}
	if err := read(0, 0, 0, 1, 0x01); fault.KindOf(err) != fault.Invalid {
		t.Errorf("of another type: %v", err)
	}
	if err := read(0, 0, 0, 9, 0x61); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("cut short: %v", err)
	}
	var stream bytes.Buffer
	if err := wire.Write(&stream, make([]byte, wire.MaxFrame)); fault.KindOf(err) != fault.Limit || stream.Len() > 0 {
		t.Errorf("writing an oversize frame: %v", err)
	}
}

package fault_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
)

func TestKindSurvivesWrapping(t *testing.T) {
	err := fmt.Errorf("import: %w", fault.New(fault.Storage, "write: %w", io.ErrShortWrite))
	if fault.KindOf(err) != fault.Storage || !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("kind %s, error %v", fault.KindOf(err), err)
	}
	if got := fault.KindOf(context.DeadlineExceeded); got != fault.Limit {
		t.Errorf("a passed deadline has the kind %s", got)
	}
	if got := fault.KindOf(io.EOF); got != fault.Internal {
		t.Errorf("a plain error has the kind %s", got)
	}
}

func TestPlaceShowsTheLineAndACaret(t *testing.T) {
	place := fault.Place{File: "a.ttl", Line: 3, Column: 4, Text: "é\t\x1b!x\r\n"}
	err := fault.At(fault.Invalid, place, "unexpected %q", '!')
	want := "a.ttl:3:4: unexpected '!'\n  é \ufffd!x\n     ^"
	if err.Error() != want {
		t.Errorf("got\n%s\nwant\n%s", err, want)
	}
	if got, ok := fault.PlaceOf(fmt.Errorf("import: %w", err)); !ok || got != place {
		t.Errorf("place %+v, %v", got, ok)
	}
}

func TestLongLineIsCutAroundTheColumn(t *testing.T) {
	text := strings.Repeat("a", 500) + "!" + strings.Repeat("b", 500)
	err := fault.At(fault.Invalid, fault.Place{Line: 1, Column: 501, Text: text}, "bad")
	lines := strings.Split(err.Error(), "\n")
	if len(lines[1]) > 130 || strings.Index(lines[1], "!") != strings.Index(lines[2], "^") {
		t.Errorf("got\n%s", err)
	}
}

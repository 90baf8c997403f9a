package window

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestWholeReadsUpToTheLimit(t *testing.T) {
	var numbers strings.Builder
	for i := range 10_000 {
		fmt.Fprintln(&numbers, i)
	}
	for _, size := range []int{1, 4095, 4096, 4097, 8192, numbers.Len()} {
		want := numbers.String()[:size]
		for _, limit := range []int{size - 1, size, 2 * size} {
			got, fits, err := Whole(iotest.DataErrReader(strings.NewReader(want)), limit)
			if err != nil || fits != (size <= limit) || fits && got != want {
				t.Errorf("%d bytes, of at most %d: got %d, %v, %v", size, limit, len(got), fits, err)
			}
		}
	}
}

func TestWholeDoesNotTakeATextThatIsCutShort(t *testing.T) {
	_, fits, err := Whole(io.MultiReader(strings.NewReader("id,title"), iotest.ErrReader(io.ErrUnexpectedEOF)), 100)
	if fits || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("%v, %v", fits, err)
	}
}

package citation

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/melnode/melnode/store/fault"
)

// eachLine calls read for each line, with its number and without its break, until that returns an error.
func (w *writer) eachLine(in io.Reader, read func(number int, line string) error) error {
	const mostLine = 16 << 20
	lines, number := bufio.NewScanner(in), 0
	lines.Buffer(nil, mostLine)
	lines.Split(splitLines)
	for lines.Scan() {
		number++
		// Files that were joined have a byte-order mark where each began.
		if err := read(number, strings.TrimPrefix(lines.Text(), "\uFEFF")); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return w.errorAt(fault.Limit, number+1, errors.New("the line is longer than the limit of 16 MiB"))
	}
	return lines.Err()
}

// splitLines ends a line at LF, CR LF or CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, end == len(data)-1 && data[end] == '\r' && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

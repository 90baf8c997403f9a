package files

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
)

func (f file) damaged(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return f.errorf(fault.Invalid, "the file is cut short")
	}
	return f.errorf(fault.Invalid, "the file is damaged or cut short: %w", causeOf(err))
}

// unpacker returns what reads a file with that head, if it is packed.
func (r *Reader) unpacker(head []byte) func(io.Reader, file) error {
	has := func(at int, magic string) bool { return len(head) > at && bytes.HasPrefix(head[at:], []byte(magic)) }
	switch {
	case has(0, "\x1F\x8B"):
		return r.decompress(func(in io.Reader) (io.ReadCloser, error) { return gzip.NewReader(in) })
	case has(0, "BZh") && has(4, "1AY&SY"):
		return r.decompress(func(in io.Reader) (io.ReadCloser, error) { return io.NopCloser(bzip2.NewReader(in)), nil })
	case has(0, "\x28\xB5\x2F\xFD"):
		return r.unzstd(head)
	case has(0, "PK\x03\x04"), has(0, "PK\x05\x06"):
		return r.readZip
	case has(257, "ustar\x00"), has(257, "ustar  \x00"):
		return r.readTar
	}
	return nil
}

const saveAsSheet = "save it as xlsx, ods or CSV, without a password"

func binaryKind(head []byte) foreign {
	switch start := string(head[:min(len(head), 6)]); {
	case strings.HasPrefix(start, "\xD0\xCF\x11\xE0"):
		return "it is an Office file of the old kind, or has a password: " + saveAsSheet
	case start == "\xFD7zXZ\x00", start == "7z\xBC\xAF\x27\x1C", start == "Rar!\x1A\x07":
		return "it is packed with xz, 7-Zip or RAR: unpack it first"
	}
	return "it is neither a text nor an archive"
}

func (r *Reader) decompress(open func(io.Reader) (io.ReadCloser, error)) func(io.Reader, file) error {
	return func(in io.Reader, f file) error {
		content, err := open(in)
		if err != nil {
			return f.damaged(err)
		}
		defer func() { _ = content.Close() }() // it was only read
		if slices.Contains([]string{".gz", ".bz2", ".zst"}, strings.ToLower(f.extension)) {
			f.Base, f.extension = strings.TrimSuffix(f.Base, f.extension), path.Ext(strings.TrimSuffix(f.Name, f.extension))
		}
		return r.read(r.budget.meter(content), f)
	}
}

// unzstd charges for the window that the first frame asks for. Later frames get no larger one.
func (r *Reader) unzstd(head []byte) func(io.Reader, file) error {
	const usualWindow, mostWindow = 8 << 20, 128 << 20
	var frame zstd.Header
	_ = frame.Decode(head) // the decoder tells what is wrong
	window := frame.WindowSize
	if frame.SingleSegment {
		window = frame.FrameContentSize
	}
	window = min(window, mostWindow)
	return func(in io.Reader, f file) error {
		if err := f.meter.Charge(int(window)); err != nil {
			return f.errorf(fault.Limit, "unpacking it takes %d MiB, and %w", window>>20, err)
		}
		return r.decompress(func(in io.Reader) (io.ReadCloser, error) {
			d, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(max(window, usualWindow)))
			return d.IOReadCloser(), err
		})(in, f)
	}
}

// zipDirectory is a zip file that charges for its directory, while package zip reads all of that into memory.
type zipDirectory struct {
	io.ReaderAt
	meter *memory.Meter // nil once the directory is read
}

func (d *zipDirectory) ReadAt(p []byte, at int64) (int, error) {
	const growth = 5 // from an entry in the file to a [zip.File]
	if err := d.meter.Charge(growth * len(p)); err != nil {
		return 0, err
	}
	return d.ReaderAt.ReadAt(p, at)
}

const notRegular = "it is a link or a device"

func (r *Reader) readZip(in io.Reader, f file) error {
	held := r.buffer()
	defer func() { _ = held.Close() }() // nothing in it is kept
	size, err := io.Copy(held, in)
	if err != nil {
		return f.damaged(err)
	}
	directory := &zipDirectory{held, f.meter}
	z, err := zip.NewReader(directory, size)
	directory.meter = nil
	if errors.Is(err, memory.ErrExhausted) {
		return f.errTooManyMembers(err)
	}
	if err != nil {
		return f.damaged(err)
	}
	a := archive{Reader: r, file: f}
	for _, entry := range z.File {
		m := member{path: entry.Name, open: func() (io.Reader, error) {
			if entry.Flags&1 != 0 {
				return nil, errors.New("it has a password")
			}
			content, err := entry.Open() // it holds nothing but memory
			return r.budget.meter(content), err
		}}
		if mode := entry.Mode(); mode.IsDir() || strings.HasSuffix(m.path, `\`) {
			continue
		} else if !mode.IsRegular() {
			m.why = notRegular
		}
		if err := a.add(m); err != nil {
			return err
		}
	}
	if isOffice, err := a.readOffice(); isOffice {
		return err
	}
	return a.read()
}

// readTar holds all the members before it reads one, since a package's manifest may come last.
func (r *Reader) readTar(in io.Reader, f file) error {
	held := r.buffer()
	defer func() { _ = held.Close() }() // nothing in it is kept
	a, end, scratch := archive{Reader: r, file: f}, int64(0), make([]byte, 32<<10)
	for t := tar.NewReader(in); ; {
		entry, err := t.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return f.damaged(err)
		}
		if entry.Typeflag == tar.TypeDir || entry.Typeflag == tar.TypeXGlobalHeader {
			continue
		}
		size, err := io.CopyBuffer(held, r.budget.meter(t), scratch) // a sparse member is larger than it is stored
		if err != nil {
			return f.damaged(err)
		}
		start, counted := end, size
		m := member{path: entry.Name, open: func() (io.Reader, error) {
			r.budget.unpacked, counted = r.budget.unpacked-counted, 0 // the first reading is paid for
			return r.budget.meter(io.NewSectionReader(held, start, size)), nil
		}}
		end += size
		if entry.Typeflag != tar.TypeReg && entry.Typeflag != tar.TypeGNUSparse {
			m.why = notRegular
		}
		if err := a.add(m); err != nil {
			return err
		}
	}
	if _, err := io.Copy(io.Discard, in); err != nil { // a compression's checksum comes last
		return f.damaged(err)
	}
	return a.read()
}

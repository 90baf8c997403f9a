package files

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// Buffer is written to its end, then read at any place, then closed.
type Buffer interface {
	io.WriteCloser
	io.ReaderAt
}

type memory struct{ bytes.Buffer }

func (m *memory) ReadAt(p []byte, at int64) (int, error) {
	return bytes.NewReader(m.Bytes()).ReadAt(p, at)
}
func (*memory) Close() error { return nil }

// guarded is a buffer whose failure, such as a full disk, ends the import.
type guarded struct {
	Buffer
	budget *budget
}

func (g guarded) Write(p []byte) (int, error) {
	n, err := g.Buffer.Write(p)
	return n, g.budget.fail(err)
}

func (r *Reader) buffer() Buffer {
	if r.options.Buffer == nil {
		return guarded{new(memory), &r.budget}
	}
	return guarded{r.options.Buffer(), &r.budget}
}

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
		return r.decompress(func(in io.Reader) (io.ReadCloser, error) {
			d, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
			return d.IOReadCloser(), err
		})
	case has(0, "PK\x03\x04"), has(0, "PK\x05\x06"):
		return r.readZip
	case has(257, "ustar\x00"), has(257, "ustar  \x00"):
		return r.readTar
	}
	return nil
}

const saveAsSheet = "save it as xlsx or CSV, without a password"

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

// member is a file in an archive. One that cannot be opened says why it is left out.
type member struct {
	path string
	open func() (io.Reader, error)
	why  foreign
}

const notRegular = "it is a link or a device"

func (r *Reader) readZip(in io.Reader, f file) error {
	held := r.buffer()
	defer func() { _ = held.Close() }() // nothing in it is kept
	size, err := io.Copy(held, in)
	if err != nil {
		return f.damaged(err)
	}
	z, err := zip.NewReader(held, size)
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
	_, isOffice := a.byPath["[content_types].xml"]
	_, isOpenDocument := a.byPath["meta-inf/manifest.xml"]
	if _, isWorkbook := a.byPath[sheet.WorkbookPart]; isWorkbook {
		f.Format = XLSX
		return r.keep(f, func(emit func(rdf.Triple, rdf.Term) error) error {
			return sheet.ReadWorkbook(a.opener("."), r.sheets, r.output(f, emit))
		})
	} else if isOffice || isOpenDocument {
		return refuse(f.Name, "it is an office document other than xlsx: if it is a sheet, "+saveAsSheet)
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
		if end += size; entry.Typeflag != tar.TypeReg && entry.Typeflag != tar.TypeGNUSparse {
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

// archive is the members of a zip or tar file.
type archive struct {
	*Reader
	file     file
	members  []member
	byPath   map[string]member // in lower case, as authors on Windows take them
	packages map[string]bool   // the folders that have a manifest
	opened   map[string]bool   // by a manifest
}

const manifestName = "imsmanifest.xml"

// add makes a member's path one within the archive, whatever it claims to be.
func (a *archive) add(m member) error {
	if a.byPath == nil {
		a.byPath, a.packages, a.opened = map[string]member{}, map[string]bool{}, map[string]bool{}
	}
	if len(m.path) > mostPath {
		return a.file.errorf(fault.Limit, "a member's path is longer than the limit of %d bytes", mostPath)
	}
	m.path = path.Clean("/" + printable(strings.ReplaceAll(m.path, `\`, "/")))[1:]
	if isHidden(m.path) {
		m.why = "it is hidden"
	} else if strings.EqualFold(path.Base(m.path), manifestName) {
		a.packages[path.Dir(m.path)] = true
	}
	a.members, a.byPath[strings.ToLower(m.path)] = append(a.members, m), m
	return a.budget.member()
}

// isHidden knows the files that systems and office programs leave behind.
func isHidden(name string) bool {
	return slices.ContainsFunc(strings.Split(name, "/"), func(step string) bool {
		return strings.HasPrefix(step, ".") || strings.HasPrefix(step, "~$") || step == "__MACOSX"
	})
}

func (a *archive) isContent(m member) bool {
	if len(a.packages) == 0 || strings.EqualFold(path.Base(m.path), manifestName) {
		return false
	}
	folder := path.Dir(m.path)
	for !a.packages[folder] && folder != "." {
		folder = path.Dir(folder)
	}
	return a.packages[folder]
}

func (a *archive) fileOf(m member) file {
	f := file{Options: a.file.Options, extension: path.Ext(m.path), depth: a.file.depth, isMember: true}
	f.Name, f.Format, f.siblings = path.Join(f.Name, m.path), "", a.opener(path.Dir(m.path))
	if f.Base != "" && !strings.ContainsAny(f.Base[len(f.Base)-1:], "#:=") {
		f.Base = strings.TrimSuffix(f.Base, "/") + (&url.URL{Path: "/" + m.path}).EscapedPath()
	}
	return f
}

func (a *archive) read() error {
	a.budget.archives++
	var content []string
	for _, m := range a.members {
		if a.isContent(m) {
			content = append(content, m.path)
			continue
		}
		f := a.fileOf(m)
		in, err := m.content(f)
		if err == nil {
			err = a.Reader.read(in, f)
		}
		if err = a.judge(f, err); err != nil {
			return err
		}
	}
	if content = slices.DeleteFunc(content, func(name string) bool { return a.opened[name] }); len(content) > 0 {
		a.output(a.file, nil).Warn("only the metadata of a package is read, and not its content: %s", record.List(content))
	}
	return nil
}

func (m member) content(f file) (io.Reader, error) {
	if m.why != "" {
		return nil, refuse(f.Name, m.why)
	}
	in, err := m.open()
	if err != nil {
		return nil, f.errorf(fault.Invalid, "it cannot be unpacked: %w", err)
	}
	return in, nil
}

// opener opens members by their paths from a folder.
func (a *archive) opener(folder string) record.Opener {
	return func(name string, read func(*xmlscan.Scanner) error) error {
		name = strings.ReplaceAll(name, `\`, "/")
		m, ok := a.byPath[strings.ToLower(path.Join(folder, name))]
		if unescaped, err := url.PathUnescape(name); !ok && err == nil {
			m, ok = a.byPath[strings.ToLower(path.Join(folder, unescaped))]
		}
		if !ok || m.why != "" {
			return a.file.errorf(fault.Invalid, "%w: %.200q", record.ErrNoMember, name)
		}
		a.opened[m.path] = true
		f := a.fileOf(m)
		in, err := m.content(f)
		if err != nil {
			return err
		}
		return scan(in, f.Name, read)
	}
}

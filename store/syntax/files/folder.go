package files

import (
	"archive/tar"
	"bufio"
	"io"
	"io/fs"
)

// Pack writes a folder as an archive from which a [Reader] gets what it would get
// from the folder. What it would leave out, such as a video, goes without its
// bulk. A link to a file is followed, and one to a folder is not.
func Pack(w io.Writer, folder fs.FS) error {
	t := tar.NewWriter(w)
	err := t.WriteHeader(&tar.Header{Name: "./", Typeflag: tar.TypeDir}) // an empty archive could not be told for one
	if err != nil {
		return err
	}
	err = fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		hidden := isHidden(name)
		if err != nil || name == "." || entry.IsDir() && !hidden {
			return err
		}
		if info, err := fs.Stat(folder, name); err == nil && info.Mode().IsRegular() && !hidden {
			return packFile(t, folder, name, info.Size())
		}
		if err := t.WriteHeader(&tar.Header{Name: name, Typeflag: tar.TypeSymlink}); err != nil || !entry.IsDir() {
			return err
		}
		return fs.SkipDir
	})
	if err != nil {
		return err
	}
	return t.Close()
}

func packFile(t *tar.Writer, folder fs.FS, name string, size int64) error {
	content, err := folder.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }() // it was only read
	in := bufio.NewReaderSize(content, headSize)
	if head, _ := in.Peek(headSize); size > headSize && formatOfName(name) == "" && new(Reader).unpacker(head) == nil {
		if _, isText := textOf(head); !isText {
			size = headSize
		}
	}
	if err := t.WriteHeader(&tar.Header{Name: name, Size: size}); err != nil {
		return err
	}
	_, err = io.CopyN(t, in, size)
	return err
}

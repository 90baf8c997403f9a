package files

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
)

var frontMatter = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^---[ \t]*\r?\n(\s*#.*\n)*\s*["']?[\w-]+["']?:`) })

func isMarkdown(f file) bool {
	return slices.Contains([]string{".md", ".markdown", ".mdx", ".rmd", ".qmd"}, strings.ToLower(f.extension))
}

// hasFrontMatter reports whether a file is a page of Jekyll, Hugo or their like, which begins with its metadata in YAML.
func hasFrontMatter(f file, head string) bool {
	return isMarkdown(f) && frontMatter().MatchString(head)
}

// keepFrontMatter ends the text before the line that closes its first document of YAML.
func (t *heldText) keepFrontMatter() error {
	in, offset, isLineStart := bufio.NewReader(t.open()), int64(0), false // the first line opens the document
	for {
		line, err := in.ReadSlice('\n')
		if mark := string(bytes.TrimRight(line, " \t\r\n")); isLineStart && (mark == "---" || mark == "...") {
			t.size = offset
			return nil
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return err
		}
		offset, isLineStart = offset+int64(len(line)), err == nil
	}
}

package xmlscan

import (
	"bytes"
	"io"
	"regexp"
	"strings"
	"sync"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/melnode/melnode/store/syntax/internal/window"
)

var declaration = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)["']`) })

// transcode returns a document as UTF-8, and the name of the encoding that it
// declares if that is another.
func transcode(r io.Reader, file string) (text io.Reader, charset string, err error) {
	head, err := io.ReadAll(io.LimitReader(r, 512))
	if err != nil {
		return nil, "", err
	}
	text = io.MultiReader(bytes.NewReader(head), r)
	match := declaration().FindSubmatchIndex(head)
	if match == nil {
		return text, "", nil
	}
	charset = string(head[match[2]:match[3]])
	switch strings.ToLower(charset) {
	case "utf-8", "utf8", "us-ascii", "ascii":
		return text, "", nil
	case "utf-16", "utf-16le", "utf-16be", "utf-32", "unicode", "ucs-2", "iso-10646-ucs-2":
		return text, "", nil // saved anew as UTF-8, or the pattern would not match
	}
	encoding, _ := ianaindex.IANA.Encoding(charset)
	if encoding == nil {
		encoding, _ = htmlindex.Get(charset)
	}
	if encoding == nil {
		return nil, "", Pos{window.Of(file, string(head)), match[2]}.Errorf("the encoding %q is not known: convert the file to UTF-8", charset)
	}
	return encoding.NewDecoder().Reader(text), charset, nil
}

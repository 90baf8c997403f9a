package sitemap

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

const (
	maxEntries = 1 << 20 // of one sitemap; the protocol allows 50,000
	maxDepth   = 64
)

// entry is a page, or in an index a sitemap.
type entry struct {
	Address string
	Lastmod string
}

// list is one sitemap.
type list struct {
	isIndex bool
	entries []entry
}

// write writes the entries for eachEntry.
func (l list) write(out io.Writer) error {
	encoder := json.NewEncoder(out)
	for _, e := range l.entries {
		if err := encoder.Encode(e); err != nil {
			return fault.New(fault.Storage, "set a sitemap's entries aside: %w", err)
		}
	}
	return nil
}

func eachEntry(in io.Reader, use func(entry) error) error {
	for decoder := json.NewDecoder(in); ; {
		var e entry
		if err := decoder.Decode(&e); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fault.New(fault.Storage, "read a sitemap's entries again: %w", err)
		}
		if err := use(e); err != nil {
			return err
		}
	}
}

var gzipMagic = []byte{0x1F, 0x8B}

// Is reports whether a document that begins with head is a sitemap or an index of them.
func Is(head []byte) bool {
	if unpacked, err := gzip.NewReader(bytes.NewReader(head)); err == nil {
		head, _ = io.ReadAll(io.LimitReader(unpacked, 64<<10)) // it may end anywhere
	}
	text, _ := source.RepairXML(head)
	if root := source.Root(text); root != "" {
		return root == "urlset" || root == "sitemapindex"
	}
	return isPlain(text)
}

// isPlain reports whether a text begins with a line that is an address, and is mostly such lines.
// A line of a sheet that begins with an address has a delimiter and a space somewhere.
func isPlain(text []byte) bool {
	addresses, others := 0, 0
	for _, line := range lines(text) {
		isAddress := strings.HasPrefix(line, "http://") || strings.HasPrefix(line, "https://")
		if isAddress && !strings.ContainsAny(line, " \t\"") {
			addresses++
		} else if addresses == 0 {
			return false
		} else {
			others++
		}
	}
	return addresses > 0 && addresses >= others
}

// lines returns those that are neither empty nor comments.
func lines(text []byte) (all []string) {
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' {
			all = append(all, string(line))
		}
	}
	return all
}

// readList returns the entries before a fault together with it.
func readList(content []byte, meter *memory.Meter) (list, error) {
	if bytes.HasPrefix(content, gzipMagic) {
		unpacked, err := gzip.NewReader(bytes.NewReader(content))
		if err == nil {
			content, err = source.ReadAll(unpacked, source.MaxResponse, meter)
		}
		if err != nil {
			return list{}, fault.New(fault.Invalid, "it cannot be unpacked: %w", err)
		}
	}
	text, _ := source.RepairXML(content)
	switch root := source.Root(text); {
	case root == "urlset" || root == "sitemapindex":
		entries, err := readEntries(text)
		return list{root == "sitemapindex", entries}, err
	case root != "" || !isPlain(text):
		return list{}, fault.New(fault.Invalid, "it is no sitemap, but begins %.60q", bytes.TrimSpace(text))
	}
	var l list
	text, _ = io.ReadAll(syntax.Decode(bytes.NewReader(content))) // here & is no markup
	for _, line := range lines(text) {
		l.entries = append(l.entries, entry{Address: line})
	}
	if len(l.entries) > maxEntries {
		return list{}, errTooMany
	}
	return l, nil
}

var errTooMany = fault.New(fault.Limit, "it has more than %d entries, or more than %d elements within each other", maxEntries, maxDepth)

// readEntries takes only the children of an entry, since images and videos have a loc too.
func readEntries(text []byte) (entries []entry, err error) {
	d := xml.NewDecoder(bytes.NewReader(text))
	var path []xml.Name
	var e entry
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return entries, nil
		} else if err != nil {
			return entries, fault.New(fault.Invalid, "%.200s", err.Error())
		}
		switch t := token.(type) {
		case xml.StartElement:
			path = append(path, t.Name)
			if len(path) > maxDepth || len(entries) == maxEntries {
				return entries, errTooMany
			}
		case xml.CharData:
			if len(path) == 3 && path[2].Space == path[1].Space {
				e.add(path[2].Local, string(t))
			}
		case xml.EndElement:
			path = path[:len(path)-1]
			if len(path) == 0 {
				return entries, nil // a cache may add remarks after it
			}
			if len(path) == 1 && e.Address != "" {
				entries = append(entries, e)
			}
			if len(path) == 1 {
				e = entry{}
			}
		}
	}
}

func (e *entry) add(element, text string) {
	switch {
	case element == "loc" && len(e.Address) <= maxAddress:
		e.Address += strings.TrimSpace(text)
	case element == "lastmod" && len(e.Lastmod)+len(text) < 256:
		e.Lastmod += strings.TrimSpace(text)
	}
}

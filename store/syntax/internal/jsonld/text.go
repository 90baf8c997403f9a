package jsonld

import (
	"io"
	"iter"
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Text is a file of which only some parts may be JSON-LD: a page, or a list of records.
// After an error its methods do nothing, and [Text.Finish] returns that error.
type Text struct {
	r    *reader
	root *scope
}

// Open takes a whole file, which has no part that outlasts [Text.Close].
func Open(text io.Reader, o Options, emit func(t rdf.Triple, graph rdf.Term) error) (*Text, error) {
	r, err := newReader(text, o, emit)
	if err != nil {
		return nil, err
	}
	return &Text{r: r, root: r.rootScope()}, nil
}

// Close frees the text.
func (t *Text) Close() { t.r.close() }

// Finish gives the warnings, or returns the first error.
func (t *Text) Finish() error { return t.r.finish() }

// Fail ends the reading with an error, unless that is nil.
func (t *Text) Fail(err error) {
	if t.r.err == nil {
		t.r.err = t.r.skipper.End(err)
	}
}

// Failed reports whether the reading has ended.
func (t *Text) Failed() bool { return t.r.err != nil }

// String returns the whole file.
func (t *Text) String() string { return t.r.text }

// Place returns the place of an offset. It is quick for offsets near each other.
func (t *Text) Place(offset int) fault.Place { return t.r.cursor.Place(offset) }

// Documents calls read for each of the objects and arrays that follow each other in the file.
func (t *Text) Documents(read func(Value)) {
	t.r.sequence(0, len(t.r.text), parse, func(v value) { read(Value{v}) })
}

// Read emits the statements of a document, whose blank labels are its own.
func (t *Text) Read(v Value) {
	t.r.document(t.root, v.v)
	t.r.documents++
	t.r.skip()
}

// Script is the stretch of a page within a script element.
type Script struct{ From, To int }

// Many pages hide a script from XML parsers or old browsers.
var (
	wrapperStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*(//|/\*)?\s*(<!\[CDATA\[|<!--)(\s*\*/)?`) })
	wrapperEnd   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(//|/\*)?\s*(\]\]>|-->)(\s*\*/)?\s*$`) })
)

// ReadScripts emits the statements of a page's scripts, which share their blank nodes.
// The page is the file in UTF-8. An import repairs the slips that have only one reading.
func (t *Text) ReadScripts(page, base string, scripts []Script) {
	r := t.r
	r.setText(page)
	r.Base = base
	repaired, check := []byte(page), parse
	for i, s := range scripts {
		if before := wrapperStart().FindString(page[s.From:s.To]); before != "" {
			s.From += len(before)
			s.To = s.From + len(wrapperEnd().ReplaceAllString(page[s.From:s.To], ""))
			scripts[i] = s
		}
		if r.Warn == nil {
			continue
		}
		check = r.parseLoosely
		if at := loosen(repaired[s.From:s.To]); at >= 0 {
			r.tell(s.From+at, "a comment, a comma or a semicolon that JSON does not allow is passed over")
		}
	}
	r.setText(string(repaired))
	root := r.rootScope()
	for _, s := range scripts {
		if strings.TrimSpace(r.text[s.From:s.To]) != "" {
			r.sequence(s.From, s.To, check, func(v value) { r.document(root, v) })
		}
	}
}

// Value is well-formed JSON within a [Text].
type Value struct{ v value }

// Offset returns where the value begins in the file.
func (v Value) Offset() int { return v.v.at }

// Size returns the number of its bytes.
func (v Value) Size() int { return len(v.v.text) }

// IsObject reports whether the value is an object.
func (v Value) IsObject() bool { return v.v.isObject() }

// IsArray reports whether the value is an array.
func (v Value) IsArray() bool { return v.v.isArray() }

// Scalar returns a copy of a string's content, a number or a boolean as it is written, and "" for all else.
func (v Value) Scalar() string {
	switch {
	case v.v.isString():
		return strings.Clone(v.v.string())
	case v.v.isNull() || v.IsObject() || v.IsArray():
		return ""
	}
	return strings.Clone(v.v.text)
}

// Items yields the items of an array, or else the value itself.
func (v Value) Items() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		v.v.each()(func(item value) bool { return yield(Value{item}) })
	}
}

// Members yields copies of an object's keys with their values, and nothing for what is no object.
func (v Value) Members() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		if v.IsObject() {
			v.v.members(func(m member) bool { return yield(strings.Clone(m.key), Value{m.value}) })
		}
	}
}

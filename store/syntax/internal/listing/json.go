package listing

import (
	"io"
	"iter"
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/jsonld"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
)

// JSONOptions says what keys mean, and whether to read annotations that are not public.
type JSONOptions struct {
	sheet.Options
	IncludeHidden bool
}

// ReadJSON reads the documents that follow each other in a file, each as JSON-LD if it is that, and
// else as records. The statements of JSON-LD go to emit, since they may be in named graphs.
// The annotations of Hypothesis become Web Annotations.
func ReadJSON(in io.Reader, linked jsonld.Options, o JSONOptions, out *record.Output, emit func(rdf.Triple, rdf.Term) error) error {
	text, err := jsonld.Open(in, linked, emit)
	if err != nil {
		return err
	}
	defer text.Close()
	l, hasLinked := newLister(o.Options, out), false
	notes := hypothesis{out: out, includePrivate: o.IncludeHidden}
	readLinked := func(v value) {
		hasLinked = true
		text.Read(v.(jsonValue).Value) //nolint:forcetypeassert // this file has no others
	}
	l.linked = func(v value) bool {
		for key, member := range v.members() {
			if key == "_source" && hasKey(member, isOfJSONLD) {
				v = member
			}
		}
		is := hasKey(v, isOfJSONLD)
		if is {
			readLinked(v)
		}
		return is
	}
	text.Records(listStart, func(document jsonld.Value) {
		v := jsonValue{document, text}
		if lists := hypothesisLists(v); lists != nil {
			text.Fail(notes.readLists(lists))
			return
		}
		switch isRecords, _ := l.hasRecord(v.items()); {
		case hasKey(v, isOfJSONLD), !isRecords && l.records == 0 && hasKey(v, mayBeOfJSONLD):
			readLinked(v)
		case !isEmpty(v):
			text.Fail(l.document(v))
		}
	})
	if err := text.Finish(); err != nil {
		return err
	}
	if err := notes.finish(); err != nil {
		return err
	}
	return l.finish("JSON", hasLinked || notes.read > 0)
}

// isEmpty reports whether a value is a list or an object with nothing in it, as a failed export leaves.
func isEmpty(v value) bool {
	if v.isObject() {
		return keysOf(v) == nil
	}
	for range v.items() {
		return false
	}
	return true
}

// hasKey reports whether an object, or one in a list, has a key of some sort.
func hasKey(v value, isWanted func(key string) bool) bool {
	for item := range v.items() {
		for key := range item.members() {
			if isWanted(key) {
				return true
			}
		}
	}
	return false
}

func isOfJSONLD(key string) bool {
	return key == "@context" || key == "@graph" || strings.Contains(key, "://") && !strings.HasPrefix(key, "<")
}

// mayBeOfJSONLD also takes the keys that plain records may have, such as "@type" and "dc:title".
func mayBeOfJSONLD(key string) bool {
	return key == "@id" || key == "@type" || strings.Contains(key, ":")
}

type jsonValue struct {
	jsonld.Value
	text *jsonld.Text
}

func (v jsonValue) isObject() bool { return v.IsObject() }
func (v jsonValue) isList() bool   { return v.IsArray() }
func (v jsonValue) scalar() string { return v.Scalar() }
func (v jsonValue) line() int      { return v.text.Place(v.Offset()).Line }

func (v jsonValue) items() iter.Seq[value] {
	return func(yield func(value) bool) {
		v.Items()(func(item jsonld.Value) bool { return !v.text.Failed() && yield(jsonValue{item, v.text}) })
	}
}

func (v jsonValue) members() iter.Seq2[string, value] {
	return func(yield func(string, value) bool) {
		v.Members()(func(key string, member jsonld.Value) bool { return yield(key, jsonValue{member, v.text}) })
	}
}

var listOpening = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\{[^\[]*"(?i:` + strings.Join(wrapperKeys, "|") + `)"\s*:\s*)?\[\s*\{`)
})

// listStart returns the offset of the list of objects that a document is, or has under one of the [wrapperKeys], or -1.
func listStart(document string) int {
	const mostHead = 16 << 10
	return strings.LastIndexByte(listOpening().FindString(document[:min(len(document), mostHead)]), '[')
}

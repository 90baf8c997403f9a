package jsonld

import (
	"strings"
)

// Records is [Text.Documents] for a file that may be one list. Where bad ones are skipped and the file
// is one malformed document, it calls read for each sound item of its list. Find returns the offset
// of the "[" that opens that list, or -1.
func (t *Text) Records(find func(document string) int, read func(Value)) {
	r := t.r
	text := strings.TrimRight(r.text, betweenDocuments)
	start := len(text) - len(strings.TrimLeft(text, betweenDocuments))
	list := -1
	if r.skipper.IsOn() {
		list = find(text[start:])
	}
	if list < 0 || !isOneDocument(text, start) {
		t.Documents(read)
		return
	}
	_, whole := parse(text[start:], start)
	if whole == nil {
		t.Documents(read)
		return
	}
	if !r.items(text, start+list+1, func(v value) { read(Value{v}) }) {
		r.fail(whole.at, "%s", whole.cause) // the flaw is beside the list
		r.skip()
	}
}

// isOneDocument reports whether no further document follows the first. A stray quote may hide
// where that ends, but a list whose bracket has a line of its own is no line of JSON Lines.
func isOneDocument(text string, start int) bool {
	end := documentEnd(text, start)
	if end == len(text) {
		return true
	}
	line, _, _ := strings.Cut(text[start:], "\n")
	_, f := parse(text[start:end], start)
	return f != nil && strings.TrimSpace(line) == "["
}

// items yields the sound items of the list that goes on at an offset, and reports whether it has told of a flaw.
func (r *reader) items(text string, at int, yield func(value)) (hasTold bool) {
	at = skipGap(text, at)
	// A flaw may hide where its item ends. Items that begin their lines alike then show where to go on.
	lineStart, bound := itemLineStart(text, at), at
	for ; r.err == nil && at < len(text) && text[at] != ']'; at = skipGap(text, at) {
		if bound <= at {
			bound = len(text)
			if i := strings.Index(text[at:], lineStart); lineStart != "" && i >= 0 {
				bound = at + i
			}
		}
		end := max(documentEnd(text[:bound], at), at+1)
		v, f := parse(text[at:end], at)
		if f != nil && bound < len(text) {
			end = bound
		}
		if f == nil && !v.isObject() {
			f = &flaw{at, "an item of the list is no object"}
		}
		if f != nil {
			hasTold = true
			r.fail(f.at, "%s", f.cause)
		} else if longest, offset := longestToken(v.text); r.hold(at+offset, 3*longest, "this value") {
			yield(v)
			r.meter.Refund(3 * longest)
		}
		r.skip()
		at = end
	}
	if hasTold && at < len(text) && strings.Contains(text[at:], "{") {
		r.fail(at, "what follows the malformed list is left out")
		r.skip()
	}
	return hasTold
}

// itemLineStart returns the line break, the indentation and the brace with which the item at an offset begins.
// It returns "" if the item does not begin its line, or if what is nested in it would begin alike.
func itemLineStart(text string, at int) string {
	before := strings.TrimRight(text[:at], " \t")
	isIndented := len(before) < at
	if !strings.HasSuffix(before, "\n") || !isIndented && !strings.HasPrefix(text[at:], `{"`) {
		return ""
	}
	return text[len(before)-1:at] + "{"
}

// separableList returns 0 for a list of nodes that mean the same when each is read by itself, and else -1.
// They do unless they share the labels of blank nodes.
func separableList(document string) int {
	if strings.HasPrefix(document, "[") && !strings.Contains(document, `"_:`) {
		return 0
	}
	return -1
}

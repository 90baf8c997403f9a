// Package listing reads lists of records in plain JSON and YAML. A record's keys mean what a
// sheet's headers mean. The package finds the records in a file, and flattens what is nested in them.
package listing

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
)

// value is a part of a document of either syntax.
type value interface {
	isObject() bool
	isList() bool
	// scalar is "" for null, an object or a list.
	scalar() string
	// items yields those of a list, or else the value itself.
	items() iter.Seq[value]
	// members yields nothing for what is no object.
	members() iter.Seq2[string, value]
	line() int
}

// Foreign is the error for a sound file that is no catalogue. It says what the file is.
type Foreign string

func (f Foreign) Error() string { return string(f) }

// How far a file is searched for its records.
const (
	mostWrappers = 4  // objects around the list
	mostSampled  = 30 // items of a list, of which one must look like a record
)

// lister reads the documents of one file.
type lister struct {
	sheet.Options
	out      *record.Output
	keyed    *sheet.Keyed
	meanings map[string]rdf.Term // of the keys met so far
	// linked, if set, reads a record that is JSON-LD, and reports whether it is.
	linked func(value) bool

	records         int
	strays          record.Names // the lines of what is no record
	firstKeys       []string     // of the first such object
	beside, skipped record.Set   // keys beside the list, and within the records
	numbered        record.Set   // keys that have a number in place of a name
	drafts          record.Names // their lines
}

func newLister(o sheet.Options, out *record.Output) *lister {
	return &lister{Options: o, out: out, keyed: sheet.NewKeyed(o, out), meanings: map[string]rdf.Term{}}
}

func (l *lister) meaning(key string) rdf.Term {
	const mostCached, longest = 4096, 200
	property, met := l.meanings[key]
	if !met {
		property = l.Mapping.Property(key)
		if len(l.meanings) < mostCached && len(key) < longest {
			l.meanings[key] = property
		}
	}
	return property
}

// document reads a list of records, an object that wraps some, or one record.
func (l *lister) document(v value) error {
	found, err := l.search(v, 0)
	switch {
	case found || err != nil:
		return err
	case v.isObject() && (l.records > 0 || l.isRecord(v)):
		return l.write(v)
	}
	l.stray(v)
	return nil
}

func (l *lister) stray(v value) {
	l.strays.Add(fmt.Sprint(v.line()))
	for first := range v.items() {
		if l.firstKeys == nil {
			l.firstKeys = keysOf(first)
		}
		break
	}
}

// search reads the lists of records in a value, and reports whether it has any.
func (l *lister) search(v value, depth int) (found bool, err error) {
	if v.isList() {
		return l.list(v.items())
	}
	if !v.isObject() || depth == mostWrappers {
		return false, nil
	}
	if err := refuseKnown(v); err != nil {
		return false, err
	}
	// What a record lists are its parts or its people, unless the key says otherwise.
	isRecord, beside := l.isRecord(v), new(record.Names)
	for key, member := range v.members() {
		isWrapper := slices.Contains(wrapperKeys, strings.ToLower(key)) && (!isRecord || depth == 0 && l.records == 0)
		has := false
		if isWrapper || !isRecord && l.meaning(key).IsZero() {
			has, err = l.search(member, depth+1)
		}
		if err != nil {
			return found, err
		}
		if !has {
			beside.Add(fmt.Sprintf("%.80q", key))
		}
		found = found || has
	}
	if found && beside.Len() > 0 {
		l.beside.Add(beside.String())
	}
	if found || isRecord {
		return found, nil
	}
	return l.byName(v)
}

// wrapperKeys name the list of an export or of an API's answer, which may have a title of its own.
var wrapperKeys = strings.Fields("items records results data resources courses hits docs entries materials objects rows publications")

// byName reads an object whose members are all records, each under its name.
func (l *lister) byName(v value) (bool, error) {
	for key, member := range v.members() {
		if !member.isObject() || !l.meaning(key).IsZero() {
			return false, nil
		}
	}
	return l.list(func(yield func(value) bool) {
		v.members()(func(_ string, member value) bool { return yield(member) })
	})
}

func (l *lister) list(items iter.Seq[value]) (bool, error) {
	if has, err := l.hasRecord(items); !has {
		return false, err
	}
	for item := range items {
		if !item.isObject() {
			l.stray(item)
		} else if err := l.write(item); err != nil {
			return true, err
		}
	}
	return true, nil
}

func (l *lister) hasRecord(items iter.Seq[value]) (bool, error) {
	sampled := 0
	for item := range items {
		if err := refuseKnown(item); err != nil {
			return false, err
		}
		if l.isRecord(item) || l.linked != nil && hasKey(item, isOfJSONLD) {
			return true, nil
		}
		sampled++
		if sampled == mostSampled {
			break
		}
	}
	return false, nil
}

// isRecord reports whether an object describes a resource. Nearly anything has a name,
// an id and a type, so those alone do not make it one.
func (l *lister) isRecord(v value) bool {
	var hasName, hasLink, hasMore bool
	for key := range l.fields(v) {
		switch property := l.meaning(key); {
		case property.IsZero():
		case l.Mapping.Names(key), property == record.Title && !strings.HasSuffix(strings.ToLower(key), "name"):
			return true
		case property == record.Title:
			hasName = true
		case property == record.URL:
			hasLink = true
		case !slices.Contains([]string{"id", "uuid", "type", "version"}, strings.ToLower(key)):
			hasMore = true
		}
	}
	return hasName && (hasLink || hasMore) || hasLink && hasMore
}

func (l *lister) write(v value) error {
	l.records++
	if l.linked != nil && l.linked(v) {
		return nil
	}
	if isDraft(v) {
		l.drafts.Add(fmt.Sprint(v.line()))
		return nil
	}
	f := flattener{lister: l}
	defer func() { l.out.Meter.Refund(f.held) }()
	for key, member := range l.fields(v) {
		f.member(key, member, 0)
	}
	if f.err != nil {
		return f.err
	}
	return l.keyed.Write(v.line(), f.entries)
}

// finish gives the warnings, or says what a file without records is.
func (l *lister) finish(syntax string, hasOthers bool) error {
	switch {
	case l.records > 0 || hasOthers:
	case l.firstKeys != nil:
		return Foreign(fmt.Sprintf("it is %s that lists no records: no object has keys such as title and url, and the first has %s; %s can say what they mean",
			syntax, record.List(quoted(l.firstKeys)), mappingOption))
	case l.strays.Len() > 0:
		return Foreign("it is " + syntax + " that lists no records: those would be objects with keys such as title and url")
	}
	if l.strays.Len() > 0 {
		l.out.Warn("what is no record is left out, on line %s", l.strays)
	}
	if l.beside.Len() > 0 {
		l.out.Warn("keys beside the list of records are left out: %s", l.beside)
	}
	if l.skipped.Len() > 0 {
		l.out.Warn("nested keys left out, since %s gives them no meaning: %s", mappingOption, l.skipped)
	}
	if l.numbered.Len() > 0 {
		l.out.Warn("values left out, being numbers that stand for names in another list: %s", l.numbered)
	}
	if l.drafts.Len() > 0 {
		l.out.Warn("what is marked as a draft is left out, on line %s", l.drafts)
	}
	l.keyed.Finish()
	return nil
}

func quoted(keys []string) (all []string) {
	for _, key := range keys {
		all = append(all, fmt.Sprintf("%.80q", key))
	}
	return all
}

// keysOf returns the first keys of an object, which are enough to tell its sort.
func keysOf(v value) (keys []string) {
	const most = 64
	for key := range v.members() {
		keys = append(keys, key)
		if len(keys) == most {
			break
		}
	}
	return keys
}

// foreignSorts are the files whose keys could pass for a record's. Each has all of some keys, and one of others.
var foreignSorts = []struct {
	what     Foreign
	all, one []string
}{
	{"it has annotations of Hypothesis, which are read only from the JSON that Hypothesis exports",
		[]string{"uri", "target"}, []string{"user", "permissions", "group", "consumer"}},
	{"it is the manifest of a software package, and no catalogue",
		[]string{"name"}, []string{"dependencies", "devDependencies", "scripts", "require", "lockfileVersion"}},
	{"it is a schema or the description of an API, and no catalogue", nil, []string{"openapi", "swagger"}},
	{"it is a JSON Schema, and no catalogue", []string{"$schema"}, []string{"properties", "definitions", "$defs"}},
	{"it is a Jupyter notebook, and no catalogue", []string{"cells"}, []string{"nbformat"}},
	{"it is the result of a SPARQL query, and no catalogue", []string{"head"}, []string{"results", "boolean"}},
	{"it is a workflow of a build service, and no catalogue", []string{"on"}, []string{"jobs"}},
}

func refuseKnown(v value) error {
	keys := keysOf(v)
	has := func(key string) bool { return slices.Contains(keys, key) }
	lacks := func(key string) bool { return !has(key) }
	for _, sort := range foreignSorts {
		if slices.ContainsFunc(sort.one, has) && !slices.ContainsFunc(sort.all, lacks) {
			return sort.what
		}
	}
	return nil
}

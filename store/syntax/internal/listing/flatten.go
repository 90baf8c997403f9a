package listing

import (
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/language"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
)

const mappingOption = fault.Option("mapping")

// envelopeKeys hold the fields of a record, in the answers of search engines and APIs.
var envelopeKeys = strings.Fields("_source attributes metadata meta fields properties dc snippet data")

// fields yields the members of a record, and those of its envelopes in their place.
func (l *lister) fields(v value) iter.Seq2[string, value] {
	return func(yield func(string, value) bool) {
		for key, member := range v.members() {
			goesOn := true
			if member.isObject() && slices.Contains(envelopeKeys, key) {
				member.members()(func(inner string, field value) bool {
					if path := key + "." + inner; l.Mapping.Names(path) {
						inner = path
					}
					goesOn = yield(inner, field)
					return goesOn
				})
			} else {
				goesOn = yield(key, member)
			}
			if !goesOn {
				return
			}
		}
	}
}

// mostDepth is how deep the objects and lists within a record are looked into.
const mostDepth = 6

// flattener turns one record into entries. It keeps its first error.
type flattener struct {
	*lister
	entries []sheet.Entry
	held    int
	err     error
	// refersByNumber says that the record has a number for its author, and so for its tags too, as those of WordPress have.
	refersByNumber bool
}

func (f *flattener) add(key, text string, isWhole bool) {
	const entryBytes = 400 // with its statement
	if text == "" || f.err != nil {
		return
	}
	bytes := entryBytes + 2*len(text)
	if err := f.out.Meter.Charge(bytes); err != nil {
		f.err = fault.At(fault.Limit, fault.Place{File: f.out.Name}, "a record is read whole, and %w", err)
		return
	}
	f.held += bytes
	f.entries = append(f.entries, sheet.Entry{Key: key, Values: []string{text}, IsList: isWhole})
}

// member adds the value of a key. Only a text that stands directly under its key may hold several values.
func (f *flattener) member(key string, v value, depth int) {
	switch {
	case f.err != nil:
	case depth > mostDepth:
		f.skipped.Add(fmt.Sprintf("%.80q", key))
	case v.isList():
		for item := range v.items() {
			f.member(key, item, depth+1)
		}
	case !v.isObject():
		f.scalar(key, v.scalar(), depth > 0)
	case f.meaning(key).IsZero():
		if !f.Mapping.Names(key) { // or it is left out on purpose
			f.nested(key, v, depth, nil)
		}
	case isLanguageMap(v):
		for tag, text := range v.members() {
			f.member(key+"@"+tag, text, depth+1)
		}
	default:
		f.nested(key, v, depth, f.pick(f.narrowed(key, v), v, depth))
	}
}

// nested adds the members of an object that the mapping names by their paths, and notes the others that were not used.
func (f *flattener) nested(key string, v value, depth int, used []string) {
	for inner, member := range v.members() {
		switch path := key + "." + inner; {
		case f.Mapping.Names(path):
			f.member(path, member, depth+1)
		case slices.Contains(used, plain(inner)):
		case member.isObject() && depth < mostDepth:
			f.nested(path, member, depth+1, nil)
		case member.isList() || member.scalar() != "":
			f.skipped.Add(fmt.Sprintf("%.80q", path))
		}
	}
}

// The keys that give an object's value, the best first.
var (
	textKeys    = strings.Fields("value text rendered personororg literal fullname displayname name preflabel label title term subject description tag rights")
	addressKeys = strings.Fields("url href uri rightsuri identifier id")
)

var punctuation = strings.NewReplacer("_", "", "-", "", "@", "")

func plain(key string) string { return punctuation.Replace(strings.ToLower(key)) }

// pick adds the value for which an object stands, such as a person's name, and returns the keys that gave it.
func (f *flattener) pick(key string, v value, depth int) (used []string) {
	const mostMembers = 100
	members := map[string]value{}
	for inner, member := range v.members() {
		isEmpty := !member.isObject() && !member.isList() && member.scalar() == ""
		if len(members) < mostMembers && !isEmpty && !f.Mapping.Names(key+"."+inner) {
			members[plain(inner)] = member
		}
	}
	text := func(name string) string {
		if members[name] == nil {
			return ""
		}
		return members[name].scalar()
	}
	defer f.identify(len(f.entries), members)
	if name, parts := fullName(text); name != "" {
		f.add(key, name, true)
		return append(parts, "name", "orcid")
	}
	if parts := members["dateparts"]; parts != nil {
		f.add(key, dateOf(parts), true)
		return []string{"dateparts"}
	}
	for _, name := range f.preferred(key, text) {
		if members[name] == nil {
			continue
		}
		if tag := text("lang") + text("language"); isLanguage(tag) {
			key += "@" + tag
		}
		f.member(key, members[name], depth+1)
		return []string{name, "lang", "language", "orcid", "titletype"}
	}
	return nil
}

// preferred returns the keys that may give the value of an object. A licence or a link is best given by its address.
func (f *flattener) preferred(key string, text func(name string) string) []string {
	property := f.meaning(key)
	addresses := slices.DeleteFunc(slices.Clone(addressKeys), func(name string) bool {
		_, isAddress := record.Link(text(name))
		return !isAddress
	})
	switch {
	case property == record.Identifier:
		return slices.Concat(addressKeys, []string{"value"})
	case property == record.URL:
		return append(addresses, "value")
	case record.IsLicenceProperty(property.Value()):
		return slices.Concat(addresses, []string{"spdxid"}, textKeys, []string{"id"})
	}
	return slices.Concat(textKeys, addresses, []string{"code"})
}

// dateOf joins the year, month and day of CSL's "date-parts".
func dateOf(dates value) string {
	var parts []string
	for first := range dates.items() {
		for part := range first.items() {
			if len(parts) < 3 && part.scalar() != "" {
				parts = append(parts, part.scalar())
			}
		}
		break
	}
	return strings.Join(parts, "-")
}

var languageTag = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[a-z]{2}([-_][a-zA-Z]{2,4})?$`) })

func isLanguage(tag string) bool {
	if !languageTag().MatchString(tag) {
		return false
	}
	_, err := language.ParseBase(tag[:2])
	return err == nil
}

// isLanguageMap reports whether all the keys of an object are languages. "id" alone is not Indonesian.
func isLanguageMap(v value) (is bool) {
	for key := range v.members() {
		if !isLanguage(key) {
			return false
		}
		is = is || key != "id"
	}
	return is
}

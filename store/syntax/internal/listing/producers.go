package listing

import (
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

// narrowed returns the key for an object that says itself what it is, as DataCite's titles and Zotero's creators do.
func (f *flattener) narrowed(key string, v value) string {
	property := f.meaning(key)
	for inner, member := range v.members() {
		switch kind := member.scalar(); {
		case kind == "":
		case property == record.Title && inner == "titleType":
			return "alternative"
		case property == record.Creator && inner == "creatorType" && xmlrecord.Is(kind, "editor|seriesEditor|translator|contributor|reviewedAuthor|bookAuthor"):
			return "contributor"
		}
	}
	return key
}

var (
	// htmlProse matches a text that a rich-text editor has written, and not one that speaks of tags.
	htmlProse = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?s)^\s*<(p|div|ul|ol|h[1-6])[\s>].*</\w+>\s*$`) })
	// emphasis matches the markup that CSL and Crossref allow in a title.
	emphasis = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<(?:i|sub|sup|scp)>([^<>]+)</(?:i|sub|sup|scp)>`) })
)

var (
	description = record.DC.Term("description")
	subject     = record.DC.Term("subject")
)

// scalar adds a text or a number.
func (f *flattener) scalar(key, text string, isWhole bool) {
	property := f.meaning(key)
	isNumber := text != "" && strings.Trim(text, "0123456789") == ""
	switch {
	case f.Mapping.Names(key):
	case isNumber && (property == record.Creator || property == subject && f.refersByNumber):
		f.refersByNumber = true
		f.numbered.Add(fmt.Sprintf("%.80q", key))
		return
	case property == description && htmlProse().MatchString(text):
		text = xmlrecord.FromHTML(text)
	case property == record.Title:
		text = emphasis().ReplaceAllString(text, "$1")
	}
	f.add(key, text, isWhole)
}

// nameParts are the keys of a given and a family name.
var nameParts = [][2]string{{"given", "family"}, {"givenname", "familyname"}, {"givennames", "familynames"}, {"firstname", "lastname"}, {"first", "last"}}

// fullName joins the parts of a person's name, with those that CSL and CFF keep apart, and returns their keys.
func fullName(text func(key string) string) (name string, keys []string) {
	for _, parts := range nameParts {
		if text(parts[1]) == "" {
			continue
		}
		keys = []string{parts[0], "droppingparticle", "nondroppingparticle", "nameparticle", parts[1], "suffix", "namesuffix"}
		for _, key := range keys {
			name += " " + text(key)
		}
		return xmlrecord.Line(name), keys
	}
	return "", nil
}

// identify gives an object's ORCID to the entry that was made of it, if one was.
func (f *flattener) identify(entry int, members map[string]value) {
	if id := members["orcid"]; id != nil && entry < len(f.entries) {
		f.entries[entry].ORCID = id.scalar()
	}
}

// isDraft reports whether a record says that it is not yet public, as Hugo and Jekyll do.
func isDraft(v value) bool {
	for key, member := range v.members() {
		if key == "draft" && member.scalar() == "true" || key == "published" && member.scalar() == "false" {
			return true
		}
	}
	return false
}

package lom

import (
	"cmp"
	"io"
	"mime/quotedprintable"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

var (
	// cardProperty also finds the properties of a card that has lost its line breaks.
	cardProperty = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i:(?:^|\n)\s*([a-z][a-z-]*))(?:;[^:\n]*)?:|\s(FN|N|ORG|VERSION|EMAIL|URL|END)(?:;[^:\s]*)?:`)
	})
	cardFold    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\n[ \t]`) })
	cardUnit    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:\\.|[^;])+`) })
	cardCharset = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`CHARSET=([\w-]+)`) })
	cardEscapes = strings.NewReplacer(`\,`, ",", `\;`, ";", `\\`, `\`, `\n`, " ")
)

// nameOn returns the name on a vCard, or the text itself if it is no card.
func (r *reader) nameOn(card string) string {
	if !xmlrecord.Is(card[:min(len(card), 6)], "begin:") {
		return card
	}
	if !strings.Contains(card, "\n") { // some programs spell the line breaks out
		card = strings.NewReplacer(`\\`, `\\`, `\r`, "", `\n`, "\n").Replace(card)
	}
	values := map[string]string{}
	marks := cardProperty().FindAllStringSubmatchIndex(card, -1)
	for i, m := range marks {
		end := len(card)
		if i+1 < len(marks) {
			end = marks[i+1][0]
		}
		name := strings.ToUpper(card[max(m[2], m[4]):max(m[3], m[5])])
		value := cardFold().ReplaceAllString(unquote(card[m[0]:m[1]], card[m[1]:end]), "")
		values[name] = strings.Join(strings.Fields(value), " ")
	}
	if units := cardUnit().FindAllString(values["ORG"], -1); units != nil {
		values["ORG"] = strings.Join(units, ", ")
	}
	family, rest, _ := strings.Cut(values["N"], ";")
	given, _, _ := strings.Cut(rest, ";")
	name := cmp.Or(values["FN"], strings.TrimSpace(given+" "+family), values["ORG"], values["UID"], values["URL"])
	for property, value := range values {
		if value != name && !xmlrecord.Is(property, "begin|end|version|kind|n") {
			r.left.Add("vCard " + property)
		}
	}
	return cardEscapes.Replace(name)
}

// unquote undoes the encoding that a property of vCard 2.1 may name.
func unquote(property, value string) string {
	property = strings.ToUpper(property)
	if !strings.Contains(property, "QUOTED-PRINTABLE") {
		return value
	}
	plain, err := io.ReadAll(quotedprintable.NewReader(strings.NewReader(value)))
	if m := cardCharset().FindStringSubmatch(property); m != nil && err == nil {
		if page, _ := htmlindex.Get(m[1]); page != nil {
			plain, err = page.NewDecoder().Bytes(plain)
		}
	}
	if err != nil || !utf8.Valid(plain) {
		return value
	}
	return string(plain)
}

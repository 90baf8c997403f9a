package page

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	tags "golang.org/x/text/language"
)

// Locale is a language in which the portal speaks. Its texts are written in English where
// they are used, and [german] has their translations.
type Locale string

// The languages.
const (
	English Locale = "en"
	German  Locale = "de"
)

// Where a visitor's choice of language is named, and kept.
const (
	LocaleParam  = "locale"
	localeCookie = "melnode-locale"
)

func parseLocale(text string) (l Locale, ok bool) {
	l = Locale(text)
	return l, l == English || l == German
}

// chooseLocale prefers the switch, then the cookie that remembers it, then the browser's setting.
func (v *Visit) chooseLocale() Locale {
	const year = 365 * 24 * 60 * 60
	if l, ok := parseLocale(v.Request.URL.Query().Get(LocaleParam)); ok {
		http.SetCookie(v.Response, &http.Cookie{
			Name: localeCookie, Value: string(l), Path: v.Site.Path + "/", MaxAge: year, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		})
		return l
	}
	if cookie, err := v.Request.Cookie(localeCookie); err == nil {
		if l, ok := parseLocale(cookie.Value); ok {
			return l
		}
	}
	return acceptedLocale(v.Request.Header.Get("Accept-Language"))
}

func acceptedLocale(header string) Locale {
	const longest = 500
	if len(header) > longest {
		return English
	}
	accepted, _, _ := tags.ParseAcceptLanguage(header) // the best first; a malformed header accepts nothing
	for _, tag := range accepted {
		base, _, _ := tag.Raw()
		if l, ok := parseLocale(base.String()); ok {
			return l
		}
	}
	return English
}

// Say translates a text, and fills in its verbs as [fmt.Sprintf] does.
func (l Locale) Say(english string, args ...any) string {
	text := english
	if translation, ok := german()[english]; ok && l == German {
		text = translation
	}
	if len(args) == 0 {
		return text
	}
	return fmt.Sprintf(text, args...)
}

// Plural says one of two texts, each of which has %s for the number.
func (l Locale) Plural(n int, one, many string) string {
	if n == 1 {
		return l.Say(one, "1")
	}
	return l.Say(many, l.Number(n))
}

// Number spells a number with its thousands set apart.
func (l Locale) Number(n int) string {
	if l == German {
		return strings.ReplaceAll(Number(n), ",", ".")
	}
	return Number(n)
}

var germanMonths = [...]string{"Januar", "Februar", "März", "April", "Mai", "Juni", "Juli", "August", "September", "Oktober", "November", "Dezember"}

// Date spells a day or a month. A year is left as it is.
func (l Locale) Date(text string) string {
	t, err := time.Parse(time.DateOnly, text)
	hasDay := err == nil
	if !hasDay {
		t, err = time.Parse("2006-01", text)
	}
	if err != nil {
		return text
	}
	month, afterDay := t.Month().String(), " "
	if l == German {
		month, afterDay = germanMonths[t.Month()-1], ". "
	}
	text = month + " " + strconv.Itoa(t.Year())
	if hasDay {
		return strconv.Itoa(t.Day()) + afterDay + text
	}
	return text
}

package files

import (
	"regexp"
	"strings"
	"sync"
)

const (
	saveAsRIS             = ", which is not read: export the references as RIS or BibTeX"
	saveAsMARCXML         = ", which is not read: export the records as MARCXML, or convert them, as with yaz-marcdump"
	isEndNote     foreign = "it is in a format of EndNote" + saveAsRIS
)

// unreadKind is a kind of catalogue that is not read, and how its files begin.
type unreadKind struct {
	start *regexp.Regexp
	what  foreign
}

var unreadKinds = sync.OnceValue(func() []unreadKind {
	return []unreadKind{
		{regexp.MustCompile(`^\d{5}[a-z][a-z ].{3}22\d{5}.{3}45[0 ][0 ]\d{12}`), "it is binary MARC (ISO 2709)" + saveAsMARCXML},
		{regexp.MustCompile(`^=LDR  `), "it is MARC in the text form of MarcEdit" + saveAsMARCXML},
		{regexp.MustCompile(`^%0 \w[\w ]*[\r\n]+%\S `), isEndNote},
		{regexp.MustCompile(`^(<\?xml[^<>]*>\s*)?<xml>\s*<records>`), isEndNote},
		{regexp.MustCompile(`^PMID- \d`), "it is in the format of PubMed" + saveAsRIS},
		{regexp.MustCompile(`^FN (Clarivate|Thomson Reuters|ISI )`), "it is plain text of the Web of Science" + saveAsRIS},
		{regexp.MustCompile(`^\+\+\+[\r\n]`), "its front matter is TOML, and only that in YAML is read"},
	}
})

// ofUnreadKind says what a text is, if it is of one of the [unreadKinds].
func ofUnreadKind(text string) foreign {
	text = strings.TrimLeft(text, " \t\r\n")
	for _, kind := range unreadKinds() {
		if kind.start.MatchString(text) {
			return kind.what
		}
	}
	return ""
}

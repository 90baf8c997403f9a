package record

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
)

var (
	// endsAsPath matches the end of a file's name, as in "my notes (2).pdf".
	endsAsPath = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\.[[:alpha:]][[:alnum:]]{1,4}(?:[?#]\S*)?$|\S/$`) })
	// isWhole matches an address that ends with its host, a folder, a file's name or a mark of punctuation.
	isWhole = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?:\w+://)?[^/]*$|[/,;:]$|\.[[:alpha:]][[:alnum:]]{1,4}$`)
	})
)

// CutRemark divides a text that begins with an address from the words after it, as in
// "https://example.org/a (accessed 2024)". Where the spaces are more likely a part of the
// address, as in a file's name, the remark is "".
func CutRemark(text string) (address, remark string) {
	at := strings.IndexFunc(text, unicode.IsSpace)
	if at < 0 {
		return text, ""
	}
	if open := strings.LastIndexAny(text[:at], "(["); open > 0 && !strings.ContainsAny(text[open:at], ")]") {
		at = open // no space stands before the bracket
	}
	address, remark = text[:at], strings.TrimSpace(text[at:])
	if _, isAddress := Link(address); !isAddress {
		return text, ""
	}
	isOneWord := !strings.ContainsFunc(remark, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("([", r) })
	goesOn := isOneWord || endsAsPath().MatchString(remark) && !strings.Contains(remark, "://")
	if goesOn && !isWhole().MatchString(address) {
		return text, ""
	}
	return strings.TrimRight(address, ",;:"), remark
}

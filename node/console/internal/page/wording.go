package page

import (
	"regexp"
	"strings"

	"github.com/melnode/melnode/store/fault"
)

// everydayWords has what the pages say in place of the node's own terms, with the article
// where that changes.
var everydayWords = map[string]string{
	"context": "collection", "contexts": "collections",
	"primary": "original", "a primary": "an original", "primaries": "originals",
	"IRI": "address", "IRIs": "addresses",
}

// quotedOrTerm also matches what is in quotes or brackets, so that a term in there is
// passed over: it is a user's text. A term must follow a space, and is matched with the character
// after it, which tells whether it is only the start of a name.
var quotedOrTerm = regexp.MustCompile("\"(?:[^\"\\\\]|\\\\.)*\"|`[^`]*`|<[^ >]*>|" + `(?:^| )(?:a primary|primary|primaries|contexts?|IRIs?)\b[^ ]?`)

// everyday rewords a message of the node's as a sentence for the pages.
func everyday(message string) string {
	return Sentence(quotedOrTerm.ReplaceAllStringFunc(withCommands(message), func(match string) string {
		term := strings.Trim(match, " ,.:;'")
		if word, known := everydayWords[term]; known {
			return strings.Replace(match, term, word, 1)
		}
		return match
	}))
}

// withCommands spells the operations that a message advises as commands, since the
// console's admin has a command line too.
func withCommands(message string) string {
	return fault.Respell(message, func(a fault.Advice) string {
		if a.Operation == "" || a.Option != "" {
			return a.String()
		}
		return "`melnode " + string(a.Operation) + "`"
	})
}

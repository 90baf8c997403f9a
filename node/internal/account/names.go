package account

import (
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/store/fault"
)

// MaxName is the most characters of a name, and of a public name.
const MaxName = 64

// reservedName is how logs and pages name the holder of the admin's token.
const reservedName = "admin"

// The reasons for which a name is refused. A page has its own words for each.
var (
	ErrName       = fault.New(fault.Usage, "a user's name is up to %d letters, digits, dots, dashes and underscores", MaxName)
	ErrPublicName = fault.New(fault.Usage, "a public name has 1 to %d characters, and is no e-mail address", MaxName)
	ErrNameTaken  = fault.New(fault.Conflict, "someone else has that name")
)

// nonJoiner cannot be seen, but Persian names need it.
const nonJoiner = '\u200c'

var userName = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[\pL\pN][\pL\pM\pN._-]*$`) })

// nameKey is the same for names that differ only in case, or in how Unicode spells them.
func nameKey(name string) string {
	return cases.Fold().String(norm.NFKC.String(strings.TrimSpace(strings.ReplaceAll(name, string(nonJoiner), ""))))
}

func checkName(name string) error {
	switch {
	case strings.Contains(name, "@"):
		return fault.New(fault.Usage, "%w: it is shown beside their changes, so it cannot be an e-mail address", ErrName)
	case !userName().MatchString(name) || utf8.RuneCountInString(name) > MaxName:
		return fault.New(fault.Usage, "%w, not %.100q", ErrName, name)
	}
	return nil
}

// cleanPublicName returns a name with single spaces. It refuses characters that cannot be
// seen, by which one name could pass for another or turn the text around it.
func cleanPublicName(name string) (string, error) {
	isText := utf8.ValidString(name)
	name = norm.NFC.String(strings.Join(strings.Fields(name), " "))
	isHidden := func(r rune) bool { return !unicode.IsPrint(r) && r != nonJoiner }
	key := nameKey(name)
	if !isText || key == "" || utf8.RuneCountInString(name) > MaxName || strings.Contains(key, "@") || strings.ContainsFunc(name, isHidden) {
		return "", ErrPublicName
	}
	return name, nil
}

// isTaken reports whether a user other than self, who may be nil, goes by a name.
func (d *Directory) isTaken(name string, self *Person) bool {
	key, own := nameKey(name), ""
	if self != nil {
		own = self.ID()
	}
	return d.find(func(s *state) bool { return s.ID != own && (s.nameKey == key || s.publicNameKey == key) }) != nil
}

// publicNameFor cleans the name that a user has chosen. Nobody can choose to pass for the admin,
// though the admin may give a user that name.
func (d *Directory) publicNameFor(p *Person, chosen string) (string, error) {
	name, err := cleanPublicName(chosen)
	if err != nil {
		return "", err
	}
	passesForAdmin := nameKey(name) == reservedName && (p == nil || p.state.Load().nameKey != reservedName)
	if passesForAdmin || d.isTaken(name, p) {
		return "", ErrNameTaken
	}
	return name, nil
}

package entry

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/melnode/melnode/store/fault"
)

// The most bytes of what people write beside a change.
const (
	MaxName   = 256  // of a person's id, and of the name
	MaxRemark = 2000 // of a proposer's reason, and of a reviewer's comment
)

// Person is somebody at the node that signs the statement in which the person stands. It
// has no origin of its own, so no node can name a person of another.
type Person struct {
	ID   string `cbor:"1,keyasint,omitempty"` // never given to another person
	Name string `cbor:"2,keyasint,omitempty"`
}

// Check reports why a person cannot stand in a journal, if so.
func (p Person) Check() error {
	for _, text := range []string{p.ID, p.Name} {
		if len(text) > MaxName || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
			return fault.New(fault.Invalid, "an author's id and name are each one line of UTF-8 with at most %d bytes", MaxName)
		}
	}
	return nil
}

// CheckRemark reports why a reason or a comment cannot be kept, if so.
func CheckRemark(text string) error {
	if len(text) > MaxRemark || !utf8.ValidString(text) {
		return fault.New(fault.Invalid, "a reason or a comment is UTF-8 with at most %d bytes, and this one has %d", MaxRemark, len(text))
	}
	return nil
}

package store

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode"

	"github.com/google/uuid"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

const urnUUID = "urn:uuid:"

// Origin is the UUID of a node that asserts statements.
type Origin [16]byte

// OriginOf derives a node's UUID from its public key: the first 16 bytes of
// the key's SHA-256, marked as version 8. A signature thus proves an origin.
func OriginOf(key ed25519.PublicKey) Origin {
	sum := sha256.Sum256(key)
	o := Origin(sum[:16])
	o[6] = o[6]&0x0f | 0x80
	o[8] = o[8]&0x3f | 0x80
	return o
}

// ParseOrigin reads a whole UUID, with or without "urn:uuid:".
func ParseOrigin(text string) (Origin, error) {
	id, err := uuid.Parse(text)
	if err != nil {
		return Origin{}, fault.New(fault.Invalid, "%.60q is not a UUID", text)
	}
	return Origin(id), nil
}

// String returns the UUID in its usual spelling.
func (o Origin) String() string { return uuid.UUID(o).String() }

// Compare orders origins as their spellings are ordered.
func (o Origin) Compare(other Origin) int { return bytes.Compare(o[:], other[:]) }

// IRI returns the term urn:uuid:ORIGIN.
func (o Origin) IRI() rdf.Term { return rdf.IRI(urnUUID + o.String()) }

// MarshalText spells the origin as [Origin.String] does.
func (o Origin) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText reads what [ParseOrigin] reads.
func (o *Origin) UnmarshalText(text []byte) (err error) {
	*o, err = ParseOrigin(string(text))
	return err
}

// DefaultName names the context that an origin writes where none is named.
const DefaultName = "default"

// Context names a set of statements that one origin asserts.
type Context struct {
	Origin Origin
	Name   string // a short name, or an IRI
}

// maxNameSize keeps a context's name within a key of the store.
const maxNameSize = 2048

// ParseContext reads the form ORIGIN/NAME, with a whole UUID.
func ParseContext(text string) (Context, error) {
	head, name, _ := strings.Cut(text, "/")
	origin, err := ParseOrigin(head)
	if err != nil {
		return Context{}, fmt.Errorf("context %.100q: %w", text, err)
	}
	c := Context{origin, name}
	return c, c.Check()
}

// Check reports why the origin cannot own a context of this name, if so. A
// short name has letters, digits, '.', '-' and '_'. An IRI may be any but one
// under an origin's urn:uuid:, because those belong to short names.
func (c Context) Check() error {
	switch {
	case c.Name == "" || len(c.Name) > maxNameSize:
		return fault.New(fault.Invalid, "a context's name must have 1 to %d bytes", maxNameSize)
	case rdf.HasScheme(c.Name):
		if owned, ok := ContextOfIRI(c.Name); ok {
			return fault.New(fault.Invalid, "the IRI %s is reserved for the origin %s: use a short name", c.Name, owned.Origin)
		}
		if err := rdf.IRI(c.Name).Check(); err != nil {
			return fault.New(fault.Invalid, "a context's name: %w", err)
		}
	case strings.ContainsFunc(c.Name, notInShortName):
		return fault.New(fault.Invalid, "%q is no name for a context: use letters, digits, '.', '-' and '_', or an IRI", c.Name)
	}
	return nil
}

func notInShortName(r rune) bool {
	return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) && !strings.ContainsRune(".-_", r)
}

// ContextOfIRI takes an IRI of the form urn:uuid:ORIGIN#name apart. Only a
// version 8 UUID can be an origin. The name is not checked, and may be empty.
func ContextOfIRI(iri string) (Context, bool) {
	const end = len(urnUUID) + 36
	if len(iri) < end || !strings.EqualFold(iri[:len(urnUUID)], urnUUID) {
		return Context{}, false
	}
	origin, err := ParseOrigin(iri[len(urnUUID):end])
	if err != nil || uuid.UUID(origin).Version() != 8 {
		return Context{}, false
	}
	return Context{origin, strings.TrimPrefix(iri[end:], "#")}, true
}

// String returns ORIGIN/NAME.
func (c Context) String() string { return c.Origin.String() + "/" + c.Name }

// Compare orders contexts by origin and then by name.
func (c Context) Compare(other Context) int {
	return cmp.Or(c.Origin.Compare(other.Origin), cmp.Compare(c.Name, other.Name))
}

// IRI returns the context's name as a graph: urn:uuid:ORIGIN#name for a short
// name, and otherwise the name itself, which another origin may use too.
func (c Context) IRI() rdf.Term {
	if rdf.HasScheme(c.Name) {
		return rdf.IRI(c.Name)
	}
	return rdf.IRI(urnUUID + c.Origin.String() + "#" + c.Name)
}

// MarshalText spells the context as [Context.String] does.
func (c Context) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads what [ParseContext] reads.
func (c *Context) UnmarshalText(text []byte) (err error) {
	*c, err = ParseContext(string(text))
	return err
}

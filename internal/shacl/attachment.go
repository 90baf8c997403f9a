package shacl

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"sync"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// Both tables are keyed by a context. They are the node's own, and are not replicated.
const (
	attachmentTable store.Table = "shapes"        // an Attachment in JSON, which every write reads
	graphTable      store.Table = "shapes/graphs" // N-Triples, unless a profile is attached
)

// Attachment says which shapes a context has.
type Attachment struct {
	Profile  string `json:"profile,omitempty"` // its name, or "" for the shapes of a file
	Digest   string `json:"digest,omitempty"`  // of those
	Enforced bool   `json:"enforced,omitempty"`
	// HidesFailing keeps the records that have a violation out of the catalogue.
	HidesFailing bool `json:"hidesFailing,omitempty"`
}

// Rows is a snapshot or a transaction.
type Rows interface {
	Get(table store.Table, key []byte) []byte
}

func keyOf(c store.Context) []byte { return append(c.Origin[:], c.Name...) }

// AttachmentOf returns that of a context, or nil. Attachments that are equal have the same shapes.
func AttachmentOf(rows Rows, c store.Context) (*Attachment, error) {
	value := rows.Get(attachmentTable, keyOf(c))
	if value == nil {
		return nil, nil
	}
	a := new(Attachment)
	if err := json.Unmarshal(value, a); err != nil {
		return nil, fault.New(fault.Storage, "the record of the shapes of %s is damaged: %w", c, err)
	}
	return a, nil
}

// AttachedContexts lists the contexts that have shapes, by origin and name.
func AttachedContexts(snap *store.Snapshot) (all []store.Context) {
	for key := range snap.Scan(attachmentTable, nil, nil) {
		all = append(all, store.Context{Origin: store.Origin(key), Name: string(key[len(store.Origin{}):])})
	}
	return all
}

// Attach gives a context shapes, in place of any that it had. They are ignored if the attachment names a profile.
func Attach(tx *store.Tx, c store.Context, a Attachment, s *Shapes) error {
	if err := Detach(tx, c); err != nil {
		return err
	}
	if a.Profile == "" {
		var text bytes.Buffer
		if err := s.Write(&text, syntax.NTriples); err != nil {
			return err
		}
		sum := sha256.Sum256(text.Bytes())
		a.Digest = hex.EncodeToString(sum[:])
		if err := tx.Put(graphTable, keyOf(c), text.Bytes()); err != nil {
			return err
		}
	}
	value, err := json.Marshal(a)
	if err != nil {
		return err
	}
	return tx.Put(attachmentTable, keyOf(c), value)
}

// Detach takes a context's shapes away, if it has any.
func Detach(tx *store.Tx, c store.Context) error {
	if err := tx.Delete(graphTable, keyOf(c)); err != nil {
		return err
	}
	return tx.Delete(attachmentTable, keyOf(c))
}

// Attached returns the shapes of a context, or nil if it has none.
func Attached(snap *store.Snapshot, c store.Context) (*Shapes, error) {
	a, err := AttachmentOf(snap, c)
	if a == nil {
		return nil, err
	}
	return a.Shapes(snap, c)
}

// Shapes returns the shapes of the attachment that a context has in a snapshot.
func (a Attachment) Shapes(snap *store.Snapshot, c store.Context) (*Shapes, error) {
	if a.Profile != "" {
		return Profile(a.Profile)
	}
	if s := parsed.get(a.Digest); s != nil {
		return s, nil
	}
	s, err := Read(bytes.NewReader(snap.Get(graphTable, keyOf(c))), syntax.Options{Format: syntax.NTriples})
	if err != nil {
		return nil, fault.New(fault.Storage, "the shapes of %s cannot be read, so attach them again: %w", c, err)
	}
	parsed.put(a.Digest, s)
	return s, nil
}

// parsed spares each write the parsing of its shapes. Its keys are digests, so all nodes of a process can share it.
var parsed shapesCache

// shapesCache keeps shapes of [MaxTriples] statements in all, and starts afresh when it is full.
type shapesCache struct {
	mu       sync.Mutex
	byDigest map[string]*Shapes
	triples  int
}

func (c *shapesCache) get(digest string) *Shapes {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byDigest[digest]
}

func (c *shapesCache) put(digest string, s *Shapes) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byDigest == nil || c.triples+len(s.Triples()) > MaxTriples {
		c.byDigest, c.triples = map[string]*Shapes{}, 0
	}
	c.byDigest[digest] = s
	c.triples += len(s.Triples())
}

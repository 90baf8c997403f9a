package discussion

import (
	"github.com/melnode/melnode/store"
)

const (
	// hiddenTable maps the digests of an annotation's IRI and of its context to a [Hidden].
	hiddenTable store.Table = "hidden-annotations"
	// hiddenOnTable has the digest of a resource, followed by a key of hiddenTable.
	hiddenOnTable store.Table = "hidden-annotations-on"
)

// Hidden is an annotation that a reviewer has hidden.
type Hidden struct {
	Note Note   `json:"note"`
	JSON string `json:"json"` // from which it is restored
}

func hiddenKey(c store.Context, iri string) string { return digest(iri) + digest(c.String()) }

// HiddenList is the hidden annotations of a snapshot, and ends with that. The zero list is empty.
type HiddenList struct{ Snapshot *store.Snapshot }

// Has reports whether an annotation of a context is hidden.
func (h HiddenList) Has(c store.Context, iri string) bool {
	return h.Snapshot != nil && h.Snapshot.Get(hiddenTable, []byte(hiddenKey(c, iri))) != nil
}

// On returns the hidden annotations on a resource, in whatever context.
func (h HiddenList) On(resource string) (list []Hidden, err error) {
	prefix := digest(resource)
	for _, key := range h.Snapshot.Scan(hiddenOnTable, []byte(prefix), nil) {
		row, err := decode[Hidden](hiddenTable, h.Snapshot.Get(hiddenTable, key))
		if err != nil {
			return nil, err
		}
		row.Note.IsHidden = true
		list = append(list, row)
	}
	return list, nil
}

// Hide adds an annotation to the hidden ones.
func (r *Records) Hide(h Hidden) error {
	key := hiddenKey(h.Note.Context, h.Note.IRI)
	return r.store.Write(func(tx *store.Tx) error {
		if err := put(tx, hiddenTable, key, h); err != nil {
			return err
		}
		return tx.Put(hiddenOnTable, []byte(digest(h.Note.Resource)+key), []byte(key))
	})
}

// Unhide takes an annotation from the hidden ones.
func (r *Records) Unhide(n Note) error {
	key := hiddenKey(n.Context, n.IRI)
	return r.store.Write(func(tx *store.Tx) error {
		if err := tx.Delete(hiddenTable, []byte(key)); err != nil {
			return err
		}
		return tx.Delete(hiddenOnTable, []byte(digest(n.Resource)+key))
	})
}

// Discard forgets what a hidden annotation said. It stays hidden, since a journal may still have it.
func (r *Records) Discard(n Note) error {
	key := hiddenKey(n.Context, n.IRI)
	return r.store.Write(func(tx *store.Tx) error {
		if err := put(tx, hiddenTable, key, Hidden{}); err != nil {
			return err
		}
		return tx.Delete(hiddenOnTable, []byte(digest(n.Resource)+key))
	})
}

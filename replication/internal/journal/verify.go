package journal

import (
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/store"
)

// Verify checks every entry's signature and body, that the entries form one
// chain, that each effect gives its digest, and that the last is the store's.
func (c *Copy) Verify(snap *store.Snapshot) error {
	var last *entry.Head
	var digest store.Digest
	for r, err := range c.Records(snap, 0) {
		if err != nil {
			return err
		}
		h := &r.Head.Is
		if err := entry.CheckHead(r.Head, c.Context()); err != nil {
			return damaged("%w", err)
		}
		starts := last == nil && h.Seq == c.First && (h.Seq == 1 || h.Kind == entry.KindCheckpoint)
		if !starts && (last == nil || h.Seq != last.Is.Seq+1 || h.Prev != last.Hash()) {
			return damaged("entry %d of %s does not follow the one before", h.Seq, c.Context())
		}
		if digest, err = c.digestAfter(snap, r, digest); err != nil {
			return err
		}
		if digest != h.Digest {
			return damaged("entry %d of %s does not give its digest", h.Seq, c.Context())
		}
		last = r.Head
	}
	if last.Hash() != c.Head.Hash() || digest != snap.Info(c.Context()).Digest {
		return damaged("the statements of %s are not those of its last entry", c.Context())
	}
	return c.verifyVersions(snap)
}

func (c *Copy) digestAfter(snap *store.Snapshot, r Record, digest store.Digest) (store.Digest, error) {
	e, err := c.Entry(snap, r)
	if err != nil {
		return digest, err
	}
	effect, err := e.Body.Effect()
	if err != nil {
		return digest, damaged("entry %d of %s: %w", r.Head.Is.Seq, c.Context(), err)
	}
	if r.Head.Is.Kind == entry.KindCheckpoint {
		digest = store.Digest{}
	}
	digest.Subtract(store.DigestOf(effect.Removed))
	digest.Add(store.DigestOf(effect.Added))
	return digest, nil
}

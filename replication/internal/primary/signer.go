// Package primary is what only a context's origin can do: sign the entries of its journal.
//
// The [Signer] appends one entry within a transaction of the caller's; package write
// journals changes of statements with it. The other kinds of entry each have a type that
// opens its own transactions: [Policies], [Checkpoints], [Versions] and [Forks]. Only a
// checkpoint takes the lock of its context, so nothing else waits for a change that is being
// evaluated. The [Gate] holds writers back while a primary may have an old disk.
package primary

import (
	"cmp"
	"crypto/ed25519"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/followers"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// maxOrigins keeps a notice within a frame.
const maxOrigins = 5000

// maxNarrowBytes keeps a policy within what a replica takes.
const maxNarrowBytes = 512 << 10

// Signer appends entries to the journals of a node's own contexts. Each of its methods
// leaves the copy saved.
type Signer struct {
	// Run names this process in the entries that it signs: see [entry.RunStart].
	Run uint64

	copies    *journal.Store
	followers *followers.Registry
	key       ed25519.PrivateKey
}

// NewSigner returns the signer of the node with a key.
func NewSigner(copies *journal.Store, followers *followers.Registry, key ed25519.PrivateKey) *Signer {
	return &Signer{Run: rand.Uint64(), copies: copies, followers: followers, key: key}
}

// append journals an entry without triples.
func (s *Signer) append(tx *store.Tx, cp *journal.Copy, h entry.Header, body entry.Body) error {
	if body.Policy != nil {
		s.announce(cp, h, body.Policy)
	}
	return s.appendBody(tx, cp, h, journal.Encode(body, store.Effect{}))
}

// announce gives a policy the notice for the next entry, which has the header.
func (s *Signer) announce(cp *journal.Copy, h entry.Header, policy *entry.Policy) {
	policy.Announce(s.key, cp.Name, nextPosition(cp, h), cp.Notices.Answered().Applied)
}

func nextPosition(cp *journal.Copy, h entry.Header) entry.Position {
	last := cp.Position()
	return entry.Position{Epoch: cmp.Or(h.Epoch, last.Epoch, 1), Seq: last.Seq + 1}
}

// appendBody signs and appends the next entry. The caller gives the header's kind, and
// whatever is not to be as in the entry before. A policy must have been announced.
func (s *Signer) appendBody(tx *store.Tx, cp *journal.Copy, h entry.Header, body *journal.StoredBody) error {
	// What is wrong in one place may be wrong in others, and the journal has the truth.
	if damage := s.copies.DB.Damage(); damage != nil && h.Base > cp.First {
		return fmt.Errorf("%s is not pruned while damage is known: %w", cp.Name, damage)
	}
	var last entry.Header
	if cp.Head != nil {
		last = cp.Head.Claims
	}
	now, err := s.copies.Clock.Stamp(tx, last.Time)
	if err != nil {
		return err
	}
	info, at := tx.Info(cp.Context()), nextPosition(cp, h)
	h.Name, h.Epoch, h.Seq, h.Prev, h.Run, h.Time = cp.Name, at.Epoch, at.Seq, cp.Head.Hash(), s.Run, now
	h.Base, h.Digest, h.Triples, h.Body = max(h.Base, last.Base), info.Digest, info.Triples, body.Sum
	if body.Outline.Policy != nil {
		cp.Notices = cp.Notices.Answered()
	}
	if err := cp.Append(tx, entry.Sign(s.key, h), body, s.copies.Clock.Arrival(tx)); err != nil {
		// The entry is the node's own, so no peer is to blame for damage.
		return fmt.Errorf("journal a change to %s: %w", cp.Name, s.copies.Noting(err))
	}
	return s.copies.Save(tx, cp)
}

// AppendChange journals an effect that the statements show already. The header and the
// body have what is to be told of its message. The copy must be writable, and
// [Signer.AnswerNotice] must have been called before the statements were changed.
func (s *Signer) AppendChange(tx *store.Tx, cp *journal.Copy, effect store.Effect, h entry.Header, body entry.Body) error {
	return s.AppendSpooled(tx, cp, journal.Encode(body, effect), h)
}

// AppendSpooled is [Signer.AppendChange] with a body from [journal.Store.Spool].
func (s *Signer) AppendSpooled(tx *store.Tx, cp *journal.Copy, body *journal.StoredBody, h entry.Header) error {
	h.Kind, h.Removed, h.Added = entry.KindChange, body.Removed, body.Added
	return s.appendBody(tx, cp, h, body)
}

// AppendPolicy journals a policy, unless it is the present one.
func (s *Signer) AppendPolicy(tx *store.Tx, cp *journal.Copy, next entry.Policy) error {
	return s.appendPolicyBy(tx, cp, next, entry.Person{})
}

func (s *Signer) appendPolicyBy(tx *store.Tx, cp *journal.Copy, next entry.Policy, author entry.Person) error {
	if cp.State() == journal.Forked {
		return s.announceWithdrawal(tx, cp, next)
	}
	if err := cmp.Or(cp.Writable(), checkSize(next)); err != nil {
		return err
	}
	sameRights := !next.Exceeds(&cp.Policy) && !cp.Policy.Exceeds(&next)
	if sameRights && next.View == cp.Policy.View && cp.Notices.Pending == nil {
		return nil
	}
	return s.append(tx, cp, entry.Header{Kind: entry.KindPolicy}, entry.Body{Policy: &next, Author: author})
}

// announceWithdrawal takes rights away while a fork keeps the journal shut. The notice
// travels by itself, and the entry that resolves the fork answers it.
func (s *Signer) announceWithdrawal(tx *store.Tx, cp *journal.Copy, next entry.Policy) error {
	now, err := s.EffectivePolicy(tx.Snapshot, cp)
	if err != nil {
		return err
	}
	if next.Exceeds(&now) {
		return cp.Writable()
	}
	// It must count on both branches, so its position is above all that is known.
	known := []entry.Position{cp.Position(), entry.PositionOf(cp.Conflict.Head), entry.NoticePosition(cp.Notices.Pending)}
	at := slices.MaxFunc(known, entry.Position.Compare)
	at.Seq++
	next.Announce(s.key, cp.Name, at, cp.Notices.Applied)
	cp.Notices.Pending = next.Notice
	return s.copies.Save(tx, cp)
}

// AnswerNotice journals the withdrawal that a pending notice tells of, if there is one.
// That must come before any other entry, or the former audience would get that entry.
func (s *Signer) AnswerNotice(tx *store.Tx, cp *journal.Copy) error {
	if cp.Notices.Pending == nil {
		return nil
	}
	policy, err := s.EffectivePolicy(tx.Snapshot, cp)
	if err != nil {
		return err
	}
	return s.AppendPolicy(tx, cp, policy)
}

// EffectivePolicy returns a primary's policy, less the rights that it has withdrawn by
// an entry that it lacks. An old disk thus revives no right that a replica knows
// to have ended.
func (s *Signer) EffectivePolicy(snap *store.Snapshot, cp *journal.Copy) (entry.Policy, error) {
	return s.narrow(snap, cp, cp.Policy, cp.Notices.Pending)
}

// narrow returns a policy without the rights that a notice, if any, lacks.
func (s *Signer) narrow(snap *store.Snapshot, cp *journal.Copy, p entry.Policy, n *entry.Notice) (entry.Policy, error) {
	if n == nil {
		return p, nil
	}
	// A notice lists nobody, so its audience is found by trying all who are known.
	replicas, err := s.followers.Origins(snap, cp.Context())
	known := slices.Concat(p.Writers, replicas, []store.Origin{cp.Conflict.Witness})
	for _, g := range p.Narrow {
		known = append(known, g.Origin)
	}
	return p.Within(n, originSet(known)), err
}

func checkSize(p entry.Policy) error {
	if len(p.Audience) > maxOrigins || len(p.Writers)+len(p.Narrow) > maxOrigins {
		return fault.New(fault.Limit, "a context may name at most %d readers and as many writers", maxOrigins)
	}
	if len(wire.Encode(p.Narrow)) > maxNarrowBytes {
		return fault.New(fault.Limit, "the narrow grants of a context may take at most %d KiB with the IRIs of their properties", maxNarrowBytes>>10)
	}
	return nil
}

func originSet(origins []store.Origin) []store.Origin {
	return slices.Compact(slices.SortedFunc(slices.Values(origins), store.Origin.Compare))
}

// Package signature checks Ed25519 signatures, and is quicker for a key that signs many.
//
// A check computes [s]B - [k]A, for the base point B and the key A, and most of that is
// doubling. A table of the multiples of a point leaves one addition for every seven bits.
// The equation and the encodings are those of [ed25519.Verify], so both accept the same
// signatures. All that is computed on is public, so its timing tells nothing.
package signature

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"sync"

	"filippo.io/edwards25519"
)

// Verify is [ed25519.Verify], but reports false for a key of the wrong size.
func Verify(key ed25519.PublicKey, message, signature []byte) bool {
	if len(key) != ed25519.PublicKeySize {
		return false
	}
	if v := seats[int(key[0])%len(seats)].verifierFor(publicKey(key)); v != nil {
		return v.verify(message, signature)
	}
	return ed25519.Verify(key, message, signature)
}

type publicKey [ed25519.PublicKeySize]byte

// seats bound the tables, which take 370 KiB each.
var seats [16]seat

// worthATable is how many checks in a row win a key the seat. A table costs about ten
// checks to make, so no order of keys can make checking much slower.
const worthATable = 32

type seat struct {
	mu     sync.Mutex
	holder *verifier
	last   publicKey
	streak int
}

// verifierFor returns nil unless the key holds the seat.
func (s *seat) verifierFor(key publicKey) *verifier {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.last != key {
		s.last, s.streak = key, 0
	}
	if s.holder != nil && s.holder.key == key {
		return s.holder
	}
	if s.streak++; s.streak == worthATable {
		s.holder = newVerifier(key)
	}
	return nil
}

type verifier struct {
	key     publicKey
	negated *table
}

// newVerifier returns nil for a key that is no point.
func newVerifier(key publicKey) *verifier {
	point, err := new(edwards25519.Point).SetBytes(key[:])
	if err != nil {
		return nil
	}
	return &verifier{key, tableOf(point.Negate(point))}
}

var base = sync.OnceValue(func() *table { return tableOf(edwards25519.NewGeneratorPoint()) })

func (v *verifier) verify(message, signature []byte) bool {
	if len(signature) != ed25519.SignatureSize {
		return false
	}
	r := signature[:32]
	s, err := edwards25519.NewScalar().SetCanonicalBytes(signature[32:])
	if err != nil {
		return false
	}
	hash := sha512.Sum512(append(append(append(make([]byte, 0, 128), r...), v.key[:]...), message...))
	k, _ := edwards25519.NewScalar().SetUniformBytes(hash[:]) // it takes any 64 bytes
	sum := edwards25519.NewIdentityPoint()
	base().addTimes(sum, s)
	v.negated.addTimes(sum, k)
	return bytes.Equal(sum.Bytes(), r)
}

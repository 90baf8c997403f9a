package signature

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"filippo.io/edwards25519"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func keyOf(n byte) (ed25519.PublicKey, ed25519.PrivateKey) {
	private := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{n}, ed25519.SeedSize))
	return private.Public().(ed25519.PublicKey), private
}

func randomScalar(r *rand.ChaCha8) *edwards25519.Scalar {
	var wide [64]byte
	must(r.Read(wide[:]))
	return must(edwards25519.NewScalar().SetUniformBytes(wide[:]))
}

// agree holds a verifier against the standard library, and returns their verdict.
func agree(t *testing.T, v *verifier, message, signature []byte) bool {
	t.Helper()
	want := ed25519.Verify(v.key[:], message, signature)
	if v.verify(message, signature) != want {
		t.Fatalf("key %x, message %x, signature %x: the standard library says %t", v.key, message, signature, want)
	}
	return want
}

func TestATableMultipliesAsTheLibraryDoes(t *testing.T) {
	r, one := rand.NewChaCha8([32]byte{1}), must(edwards25519.NewScalar().SetCanonicalBytes(append([]byte{1}, make([]byte, 31)...)))
	scalars := []*edwards25519.Scalar{edwards25519.NewScalar(), one, edwards25519.NewScalar().Negate(one)}
	for b := range 256 { // every digit, with carries all along
		scalars = append(scalars, randomScalar(r), must(edwards25519.NewScalar().SetCanonicalBytes(append(bytes.Repeat([]byte{byte(b)}, 31), 0x0f))))
	}
	for _, s := range scalars {
		sum := edwards25519.NewIdentityPoint()
		if base().addTimes(sum, s); sum.Equal(new(edwards25519.Point).ScalarBaseMult(s)) != 1 {
			t.Fatalf("wrong for %x", s.Bytes())
		}
	}
}

func TestEveryChangedBitIsRefused(t *testing.T) {
	public, private := keyOf(1)
	v, message := newVerifier(publicKey(public)), []byte("entry")
	sound := slices.Concat(ed25519.Sign(private, message), message)
	if !agree(t, v, sound[64:], sound[:64]) || agree(t, v, message, sound[:63]) || agree(t, v, message, sound[:65]) {
		t.Fatal("a sound signature is refused, or one of the wrong size is taken")
	}
	for bit := range 8 * len(sound) {
		changed := bytes.Clone(sound)
		if changed[bit/8] ^= 1 << (bit % 8); agree(t, v, changed[64:], changed[:64]) {
			t.Fatalf("bit %d does not count", bit)
		}
	}
	// The group's order, added to s, leaves the equation true.
	carry := 0
	for i, b := range must(hex.DecodeString("edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010")) {
		carry += int(sound[32+i]) + int(b)
		sound[32+i], carry = byte(carry), carry>>8
	}
	if agree(t, v, message, sound[:64]) {
		t.Fatal("an s that is not reduced is taken")
	}
}

// Libraries disagree on points with a part of small order. If replicas did, an origin could split them.
func TestPointsOfSmallOrderGetTheStandardVerdict(t *testing.T) {
	eighth := must(new(edwards25519.Point).SetBytes(must(hex.DecodeString("26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05"))))
	small := []*edwards25519.Point{edwards25519.NewIdentityPoint()}
	for i := range 7 {
		small = append(small, new(edwards25519.Point).Add(small[i], eighth))
	}
	r, verdicts := rand.NewChaCha8([32]byte{2}), map[bool]int{}
	for _, secret := range []*edwards25519.Scalar{randomScalar(r), edwards25519.NewScalar()} {
		for _, inKey := range small {
			key := new(edwards25519.Point).ScalarBaseMult(secret)
			v := newVerifier(publicKey(key.Add(key, inKey).Bytes()))
			for _, inNonce := range slices.Repeat(small, 4) {
				nonce := randomScalar(r)
				point := new(edwards25519.Point).ScalarBaseMult(nonce)
				point.Add(point, inNonce)
				hash := sha512.Sum512(slices.Concat(point.Bytes(), v.key[:]))
				s := edwards25519.NewScalar().MultiplyAdd(must(edwards25519.NewScalar().SetUniformBytes(hash[:])), secret, nonce)
				verdicts[agree(t, v, nil, slices.Concat(point.Bytes(), s.Bytes()))]++
			}
		}
	}
	if verdicts[true] < 20 || verdicts[false] < 20 {
		t.Errorf("the cases lack one kind: %v", verdicts)
	}
}

func TestOnlyAKeyThatSignsManyInARowGetsATable(t *testing.T) {
	first, _ := keyOf(1)
	second, _ := keyOf(2)
	a, b, s := publicKey(first), publicKey(second), new(seat)
	for range 2 * worthATable {
		if s.verifierFor(a) != nil || s.verifierFor(b) != nil {
			t.Fatal("keys that take turns have a table")
		}
	}
	for _, key := range []publicKey{a, b} {
		for range worthATable {
			if s.verifierFor(key) != nil {
				t.Fatal("a key has a table too soon, or that of another")
			}
		}
		if v := s.verifierFor(key); v == nil || v.key != key {
			t.Fatal("a busy key lacks its table")
		}
	}
}

func TestVerdictsStayOnceAKeyHasATable(t *testing.T) {
	public, private := keyOf(3)
	noPoint := append([]byte{2}, make([]byte, 31)...)
	for i := range 2 * worthATable {
		message := []byte{byte(i)}
		signature := ed25519.Sign(private, message)
		if !Verify(public, message, signature) || Verify(public, nil, signature) || Verify(noPoint, message, signature) || Verify(nil, message, signature) {
			t.Fatalf("check %d is wrong", i)
		}
	}
}

func FuzzVerify(f *testing.F) {
	public, private := keyOf(4)
	f.Add([]byte(public), []byte("entry"), ed25519.Sign(private, []byte("entry")))
	// The neutral point, with a y that is not reduced, signs everything.
	f.Add(slices.Concat([]byte{0xee}, bytes.Repeat([]byte{0xff}, 30), []byte{0x7f}), []byte{}, append([]byte{1}, make([]byte, 63)...))
	f.Fuzz(func(t *testing.T, key, message, signature []byte) {
		if len(key) != ed25519.PublicKeySize {
			return
		}
		if v := newVerifier(publicKey(key)); v != nil {
			agree(t, v, message, signature)
		} else if ed25519.Verify(key, message, signature) {
			t.Errorf("the key %x is taken for no point", key)
		}
	})
}

func BenchmarkVerify(b *testing.B) {
	public, private := keyOf(5)
	message := make([]byte, 32)
	signature := ed25519.Sign(private, message)
	for name, verify := range map[string]func(ed25519.PublicKey, []byte, []byte) bool{"standard": ed25519.Verify, "table": Verify} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				verify(public, message, signature)
			}
		})
	}
	b.Run("making a table", func(b *testing.B) {
		for b.Loop() {
			newVerifier(publicKey(public))
		}
	})
}

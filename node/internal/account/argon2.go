package account

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"time"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
)

// The costs of argon2id, which are the least that OWASP advises. Each hash keeps its own, so
// they can be raised.
const (
	argonMemory = 19 << 10 // KiB
	argonPasses = 2
	saltSize    = 16
	keySize     = 32
)

// hashTimeout is how long an attempt waits for its turn.
const hashTimeout = 10 * time.Second

// ErrBusy is the failure of an attempt that did not get its turn.
var ErrBusy = fault.New(fault.Unavailable, "the node is too busy to check a password: try again")

// passwordHash is a password by argon2id, with one thread.
type passwordHash struct {
	Memory uint32 `json:"memory"`
	Passes uint32 `json:"passes"`
	Salt   []byte `json:"salt"`
	Key    []byte `json:"key"`
}

// newSalt returns a hash that no password matches yet.
func newSalt() passwordHash {
	h := passwordHash{Memory: argonMemory, Passes: argonPasses, Salt: make([]byte, saltSize)}
	_, _ = rand.Read(h.Salt) // it never fails
	return h
}

// hasher hashes one password at a time. However many strangers try to sign in, they then take
// one core and the memory of one hash, which is drawn from the node's budget.
type hasher struct {
	pool *memory.Pool
	turn chan struct{}
}

func newHasher(pool *memory.Pool) *hasher { return &hasher{pool, make(chan struct{}, 1)} }

func (h *hasher) derive(ctx context.Context, with passwordHash, password string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, hashTimeout)
	defer cancel()
	select {
	case h.turn <- struct{}{}:
		defer func() { <-h.turn }()
	case <-ctx.Done():
		return nil, ErrBusy
	}
	held, err := h.pool.Reserve(ctx, memory.Queries, int64(with.Memory)<<10)
	if err != nil {
		return nil, ErrBusy
	}
	defer held.Release()
	// Keyboards differ in whether they send an umlaut as one character or as two.
	return argon2.IDKey([]byte(norm.NFKC.String(password)), with.Salt, with.Passes, with.Memory, 1, keySize), nil
}

func (h *hasher) matches(ctx context.Context, hash passwordHash, password string) (bool, error) {
	key, err := h.derive(ctx, hash, password)
	return err == nil && subtle.ConstantTimeCompare(key, hash.Key) == 1, err
}

package node

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"regexp"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// tokenTable maps the SHA-256 of a secret to its [Token] as JSON. A secret has 130
// random bits, so a slow hash would add nothing.
const tokenTable store.Table = "tokens"

// Token is the rights of a caller other than the owner. With a Context it reads that
// and what the public does, and writes that alone. Without one it reads everything.
type Token struct {
	Name     string        `json:"name"`
	Context  store.Context `json:"context,omitzero"`
	ReadOnly bool          `json:"readOnly"`
	Created  time.Time     `json:"created"`
}

// pass is a token as a reader holds it.
type pass struct {
	Token
	hash string // "" for the owner and the public
}

var (
	tokenName       = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN._-]*$`)
	errUnknownToken = fault.New(fault.Denied, "this node has no such token: it is mistyped, or was revoked")
)

// CreateToken stores a token, and returns its secret, which is not kept.
func (n *Node) CreateToken(t Token) (secret string, err error) {
	switch {
	case !tokenName.MatchString(t.Name) || utf8.RuneCountInString(t.Name) > 64:
		return "", fault.New(fault.Usage, "a token's name is up to 64 letters, digits, dots, dashes and underscores, not %.100q", t.Name)
	case t.Context == store.Context{} && !t.ReadOnly:
		return "", fault.New(fault.Usage, "a token is read-only, or for one context, or both: give --read-only or --context")
	case t.Context != store.Context{}:
		if err := t.Context.Check(); err != nil {
			return "", err
		}
	}
	t.Created, secret = time.Now().UTC().Truncate(time.Second), "melnode_"+rand.Text()
	row, err := json.Marshal(t)
	if err != nil {
		return "", err
	}
	return secret, n.changeToken(t.Name, func(tx *store.Tx, old pass) error {
		if old.hash != "" {
			return fault.New(fault.Conflict, "there is a token named %s: revoke it first, or choose another name", t.Name)
		}
		return tx.Put(tokenTable, hashOf(secret), row)
	})
}

// RevokeToken ends a token, also for the readers that were made from it.
func (n *Node) RevokeToken(name string) error {
	return n.changeToken(name, func(tx *store.Tx, old pass) error {
		if old.hash == "" {
			return fault.New(fault.NotFound, "there is no token named %.100q: `melnode token list` lists them", name)
		}
		return tx.Delete(tokenTable, []byte(old.hash))
	})
}

// changeToken calls fn with the pass of that name, or the zero one.
func (n *Node) changeToken(name string, fn func(*store.Tx, pass) error) error {
	return n.store.Write(func(tx *store.Tx) error {
		all, err := passes(tx.Snapshot)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(all, func(p pass) bool { return p.Name == name }); i >= 0 {
			return fn(tx, all[i])
		}
		return fn(tx, pass{})
	})
}

// Tokens lists the tokens by name.
func (n *Node) Tokens() ([]Token, error) {
	list := []Token{}
	err := n.store.Read(func(snap *store.Snapshot) error {
		all, err := passes(snap)
		for _, p := range all {
			list = append(list, p.Token)
		}
		return err
	})
	slices.SortFunc(list, func(a, b Token) int { return cmp.Compare(a.Name, b.Name) })
	return list, err
}

func passes(snap *store.Snapshot) (all []pass, err error) {
	for hash, row := range snap.Scan(tokenTable, nil, nil) {
		p, err := decodePass(hash, row)
		if err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}

func decodePass(hash, row []byte) (pass, error) {
	p := pass{hash: string(hash)}
	if err := json.Unmarshal(row, &p.Token); err != nil {
		return p, store.Damaged("a token cannot be read: %w", err)
	}
	return p, nil
}

func hashOf(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// Bearer returns the reader for a secret: the owner's, or that of a [Token]. For any
// other the error is [fault.Denied].
func (n *Node) Bearer(secret string) (Reader, error) {
	r, hash := n.Public(), hashOf(secret)
	if subtle.ConstantTimeCompare(hash, hashOf(n.token)) == 1 {
		return n.Owner(), nil
	}
	err := n.store.Read(func(snap *store.Snapshot) (err error) {
		row := snap.Get(tokenTable, hash)
		if row == nil {
			return errUnknownToken
		}
		r.pass, err = decodePass(hash, row)
		return err
	})
	if err != nil {
		return n.Public(), err
	}
	if r.pass.Context == (store.Context{}) {
		r.who = n.origin
	}
	return r, nil
}

// check fails once the token is revoked.
func (p pass) check(snap *store.Snapshot) error {
	if p.hash != "" && snap.Get(tokenTable, []byte(p.hash)) == nil {
		return errUnknownToken
	}
	return nil
}

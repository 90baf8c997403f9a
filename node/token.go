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

	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// tokenTable maps the SHA-256 of a secret to its [storedToken] as JSON. A secret has 130
// random bits, so a slow hash would add nothing.
const tokenTable store.Table = "tokens"

// storedToken is a row of [tokenTable].
type storedToken struct {
	Token
	// UserID stands for Token.User, so that a later user of that name gets nothing.
	UserID string `json:"userId,omitempty"`
	hash   string
}

// excludes reports whether the token is for one context, and that is not c.
func (p storedToken) excludes(c store.Context) bool {
	return p.Context != store.Context{} && p.Context != c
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
	case t.Context == store.Context{} && !t.ReadOnly && t.User == "":
		return "", fault.New(fault.Usage, "a token is read-only, or for one context, or for a user: give %s or %s, or %s", fault.Option("read-only"), fault.Option("context"), fault.Option("user"))
	case t.Context != store.Context{}:
		if err := t.Context.Check(); err != nil {
			return "", err
		}
	}
	t.Created, secret = time.Now().UTC().Truncate(time.Second), "melnode_"+rand.Text()
	stored := storedToken{Token: t}
	var person *account.Person
	if t.User != "" {
		person, err = n.accounts.ByName(t.User)
		if err != nil {
			return "", err
		}
		stored.User, stored.UserID = person.User().Name, person.ID()
	}
	row, err := json.Marshal(stored)
	if err != nil {
		return "", err
	}
	return secret, n.store.Write(func(tx *store.Tx) error {
		if person != nil && person.IsRemoved() {
			return account.ErrRemoved
		}
		_, taken, err := tokenNamed(tx.Snapshot, t.Name)
		if err != nil {
			return err
		}
		if taken {
			return fault.New(fault.Conflict, "there is a token named %s: revoke it first, or choose another name", t.Name)
		}
		return tx.Put(tokenTable, hashOf(secret), row)
	})
}

// RevokeToken ends a token, also for the readers that were made from it. It cancels the
// token's running writes, and does not wait for them: none commits after it has returned.
// Its change requests that are still queued are cancelled in place of being sent.
func (n *Node) RevokeToken(name string) error {
	var token storedToken
	var found bool
	err := n.store.Read(func(snap *store.Snapshot) (err error) {
		token, found, err = tokenNamed(snap, name)
		return err
	})
	if err != nil {
		return err
	}
	if !found {
		return fault.New(fault.NotFound, "there is no token named %.100q: %s lists them", name, fault.Operation("token list"))
	}
	// The lifetime ends first. A write checks it under the store's lock, so one that has
	// passed that check commits before the row is deleted, and every other fails. If the
	// deletion fails, the token still cannot write until the node is restarted.
	n.lifetimes.of(token.hash).end()
	return n.store.Write(func(tx *store.Tx) error { return tx.Delete(tokenTable, []byte(token.hash)) })
}

func deleteTokensOf(tx *store.Tx, userID string) error {
	all, err := storedTokens(tx.Snapshot)
	for _, t := range all {
		if err == nil && t.UserID == userID {
			err = tx.Delete(tokenTable, []byte(t.hash))
		}
	}
	return err
}

func tokenNamed(snap *store.Snapshot, name string) (token storedToken, found bool, err error) {
	all, err := storedTokens(snap)
	i := slices.IndexFunc(all, func(t storedToken) bool { return t.Name == name })
	if i < 0 {
		return token, false, err
	}
	return all[i], true, nil
}

// Tokens lists the tokens by name.
func (n *Node) Tokens() ([]Token, error) {
	list := []Token{}
	err := n.store.Read(func(snap *store.Snapshot) error {
		all, err := storedTokens(snap)
		for _, p := range all {
			list = append(list, p.Token)
		}
		return err
	})
	slices.SortFunc(list, func(a, b Token) int { return cmp.Compare(a.Name, b.Name) })
	return list, err
}

func storedTokens(snap *store.Snapshot) (all []storedToken, err error) {
	for hash, row := range snap.Scan(tokenTable, nil, nil) {
		p, err := decodeToken(hash, row)
		if err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}

func decodeToken(hash, row []byte) (storedToken, error) {
	p := storedToken{hash: string(hash)}
	if err := json.Unmarshal(row, &p); err != nil {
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
	hash := hashOf(secret)
	if subtle.ConstantTimeCompare(hash, hashOf(n.token)) == 1 {
		return n.Owner(), nil
	}
	return n.bearerOf(hash)
}

func (n *Node) bearerOf(hash []byte) (Reader, error) {
	r := n.Public()
	err := n.store.Read(func(snap *store.Snapshot) (err error) {
		row := snap.Get(tokenTable, hash)
		if row == nil {
			return errUnknownToken
		}
		r.token, err = decodeToken(hash, row)
		return err
	})
	if err == nil && r.token.UserID != "" {
		r.person, err = n.accounts.ByID(r.token.UserID)
	}
	if err != nil {
		return n.Public(), err
	}
	return r, nil
}

// check fails once the token is revoked.
func (p storedToken) check(snap *store.Snapshot) error {
	if p.hash != "" && snap.Get(tokenTable, []byte(p.hash)) == nil {
		return errUnknownToken
	}
	return nil
}

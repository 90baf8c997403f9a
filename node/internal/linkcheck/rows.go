package linkcheck

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"slices"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
)

const (
	settingTable store.Table = "link checks" // context → setting
	linkTable    store.Table = "links"       // context, URL → link
)

// setting says that the links of a context are checked, and how far that has come.
type setting struct {
	Context      store.Context `json:"context"`
	Every        time.Duration `json:"every,omitempty"`
	AllowPrivate bool          `json:"allowPrivate,omitempty"`
	// Round counts the checks that were begun. While the last is Unfinished, it goes on with
	// the links that it has not met.
	Round      int       `json:"round"`
	Unfinished bool      `json:"unfinished,omitempty"`
	Last       time.Time `json:"last,omitzero"`
}

func (s setting) isDue(now time.Time) bool {
	return s.Unfinished || s.Every > 0 && (now.Sub(s.Last) >= s.Every || s.Last.After(now))
}

func digest(text string) []byte {
	sum := sha256.Sum256([]byte(text))
	return sum[:12:12]
}

func contextKey(c store.Context) []byte { return digest(c.String()) }

func linkKey(c store.Context, url string) []byte { return append(contextKey(c), digest(url)...) }

// decode returns the zero value for a missing row.
func decode[T setting | link](row []byte) (value T, err error) {
	if row == nil {
		return value, nil
	}
	if err := json.Unmarshal(row, &value); err != nil {
		return value, store.Damaged("the result of a check of links cannot be read: %w", err)
	}
	return value, nil
}

func put[T setting | link](tx *store.Tx, table store.Table, key []byte, value T) error {
	row, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return tx.Put(table, key, row)
}

// IsInUse reports whether the links of any context are checked.
func IsInUse(snap *store.Snapshot) bool {
	for range snap.Scan(settingTable, nil, nil) {
		return true
	}
	return false
}

// IsDead reports whether the check of a context has found a URL dead.
func IsDead(snap *store.Snapshot, c store.Context, url string) (bool, error) {
	l, err := decode[link](snap.Get(linkTable, linkKey(c, url)))
	return l.State == dead, err
}

// Report returns what is known of a context's links, with so many of the dead ones. It is nil if they are not checked.
func Report(snap *store.Snapshot, c store.Context, limit int) (*apitypes.LinkReport, error) {
	s, err := decode[setting](snap.Get(settingTable, contextKey(c)))
	if err != nil || s.Round == 0 {
		return nil, err
	}
	r := &apitypes.LinkReport{Last: s.Last, Unfinished: s.Unfinished, AllowPrivate: s.AllowPrivate, Dead: []apitypes.DeadLink{}}
	if s.Every > 0 {
		r.Every = s.Every.String()
	}
	counts := map[state]int{}
	for _, row := range snap.Scan(linkTable, contextKey(c), nil) {
		l, err := decode[link](row)
		if err != nil {
			return nil, err
		}
		counts[l.State]++
		if l.Reason == private.reason {
			r.Private++
		}
		if l.State == dead && len(r.Dead) < limit {
			r.Dead = append(r.Dead, apitypes.DeadLink{URL: l.URL, Record: l.Record, Reason: l.Reason, Since: l.Since})
		}
	}
	r.Alive, r.DeadCount, r.Failing, r.Unchecked = counts[alive], counts[dead], counts[failing], counts[unchecked]
	slices.SortFunc(r.Dead, func(a, b apitypes.DeadLink) int { return cmp.Compare(a.URL, b.URL) })
	return r, nil
}

package node

import (
	"cmp"
	"context"
	"slices"

	"github.com/melnode/melnode/node/internal/rivalry"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/results"
)

// trustTable maps an origin to one byte.
const trustTable store.Table = "trust"

const (
	fullTrust    = 100 // the node's own origin has this until it is given another
	defaultTrust = 50
)

// Trust is how far the node's owner believes an origin, from 0 to 100.
type Trust struct {
	UUID  store.Origin `json:"uuid"`
	Name  string       `json:"name"`
	Level int          `json:"level"`
}

type levels map[store.Origin]int

func (l levels) of(origin store.Origin) int {
	if level, ok := l[origin]; ok {
		return level
	}
	return defaultTrust
}

func (n *Node) levels(snap *store.Snapshot) levels {
	l := levels{n.origin: fullTrust}
	for origin, level := range snap.Scan(trustTable, nil, nil) {
		l[store.Origin(origin)] = int(level[0])
	}
	return l
}

func (n *Node) loadLevels() (l levels, err error) {
	err = n.store.Read(func(snap *store.Snapshot) error {
		l = n.levels(snap)
		return nil
	})
	return l, err
}

func checkLevel(level int) error {
	if level < 0 || level > fullTrust {
		return fault.New(fault.Usage, "a level of trust is from 0 to %d, not %d", fullTrust, level)
	}
	return nil
}

// SetTrust sets an origin's level. It is the owner's opinion, and no peer learns it.
func (n *Node) SetTrust(origin store.Origin, level int) error {
	if err := checkLevel(level); err != nil {
		return err
	}
	return n.store.Write(func(tx *store.Tx) error { return tx.Put(trustTable, origin[:], []byte{byte(level)}) })
}

// Trust lists every known origin, the most trusted first.
func (n *Node) Trust() (list []Trust, err error) {
	known, err := n.Owner().origins()
	if err != nil {
		return nil, err
	}
	l, err := n.loadLevels()
	for origin, name := range known {
		list = append(list, Trust{origin, name, l.of(origin)})
	}
	slices.SortFunc(list, func(a, b Trust) int { return cmp.Or(b.Level-a.Level, slices.Compare(a.UUID[:], b.UUID[:])) })
	return list, err
}

// Disagreement is a subject to which origins give different values of a
// functional property.
type Disagreement struct {
	Subject  results.Term `json:"subject"`
	Property results.Term `json:"property"`
	Claims   []Claim      `json:"claims"` // the most trusted first
}

// Claim is one context's side of a disagreement.
type Claim struct {
	Value     results.Term  `json:"value"`
	Context   store.Context `json:"context"`
	Trust     int           `json:"trust"`
	Preferred bool          `json:"preferred"` // whether [Query.PreferTrusted] keeps the value
}

// Disagreements lists those among the named contexts, or with none among all.
// The properties are as for [Query.Functional].
func (n *Node) Disagreements(ctx context.Context, contexts, functional []string) ([]Disagreement, error) {
	only, err := n.Owner().held(ctx, contexts)
	if err != nil {
		return nil, err
	}
	named, err := properties(functional)
	if err != nil {
		return nil, err
	}
	ctx, cancel := within(ctx, n.cfg.Budget)
	defer cancel()
	list, room := []Disagreement{}, allowance(n.cfg.Budget)
	err = n.Owner().read(only, func(snap *store.Snapshot, visible []store.Context) error {
		src := snap.Source(visible)
		judge, err := rivalry.New(src, n.levels(snap).of, named)
		if err != nil {
			return err
		}
		return judge.Disputes(ctx, func(claims []rivalry.Claim) error {
			d, err := disagreementOf(src, claims, &room)
			list = append(list, d)
			return err
		})
	})
	slices.SortFunc(list, func(a, b Disagreement) int {
		return cmp.Or(cmp.Compare(a.Subject.Key(), b.Subject.Key()), cmp.Compare(a.Property.Key(), b.Property.Key()))
	})
	return list, err
}

func disagreementOf(src store.Source, claims []rivalry.Claim, room *allowance) (d Disagreement, err error) {
	for _, c := range claims {
		t, err := store.TripleOf(src, c.Quad)
		if err == nil {
			err = room.spend(t)
		}
		if err != nil {
			return d, err
		}
		d.Subject.Term, d.Property.Term = t.S, t.P
		d.Claims = append(d.Claims, Claim{results.Term{Term: t.O}, src.Context(c.C), c.Trust, c.Preferred})
	}
	slices.SortStableFunc(d.Claims, func(a, b Claim) int { return b.Trust - a.Trust })
	return d, nil
}

// allowance is what is left of a budget's memory for triples held outside the engine.
type allowance engine.Budget

func (a *allowance) spend(t rdf.Triple) error {
	const overhead = 200 // a guess at its share of tables and indexes
	if a.Memory -= int64(overhead + len(t.O.Key())); a.Memory < 0 {
		return fault.New(fault.Limit, "the query passed its memory budget: narrow it with --context, or raise the budget")
	}
	return nil
}

func properties(texts []string) (terms []rdf.Term, err error) {
	terms = make([]rdf.Term, len(texts))
	for i := 0; i < len(texts) && err == nil; i++ {
		terms[i], err = property(texts[i])
	}
	return terms, err
}

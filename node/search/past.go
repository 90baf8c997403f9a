package search

import (
	"context"
	"errors"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Lack says why the freshest copy of a context does not have the state that was asked for.
type Lack struct {
	Reason    string `cbor:"1,keyasint" json:"reason"`
	NoVersion bool   `cbor:"2,keyasint,omitempty" json:"noVersion,omitempty"` // the context has none of that name
}

// whenOf reads a moment as it travels, where "" is the present.
func whenOf(text string) (at replication.When, err error) {
	if text == replication.AllTimes.String() {
		return replication.AllTimes, nil
	}
	if text != "" {
		at, err = replication.ParseWhen(text)
	}
	return at, err
}

// sourceAt shows those holdings that have a state for the moment, and says why the others have none.
func sourceAt(ctx context.Context, snap *store.Snapshot, held []replication.Holding, at replication.When) (store.Source, map[store.Context]*Lack, error) {
	if at == replication.AllTimes {
		contexts := make([]store.Context, len(held))
		for i, h := range held {
			contexts[i] = h.Context
		}
		src, err := replication.Chronicle(ctx, snap, contexts)
		return src, nil, err
	}
	var moments []store.Moment
	lacks := map[store.Context]*Lack{}
	for _, h := range held {
		switch m, err := replication.MomentOf(snap, h.Context, at); {
		case err == nil:
			moments = append(moments, m)
		case fault.KindOf(err) == fault.NotFound:
			lacks[h.Context] = &Lack{err.Error(), errors.Is(err, replication.ErrNoVersion)}
		default:
			return nil, nil, err
		}
	}
	return snap.SourceAt(moments), lacks, nil
}

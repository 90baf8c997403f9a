package node

import (
	"context"

	"github.com/melnode/melnode/node/harvest"
)

// Harvest is [harvest.Harvester.Harvest] for a reader that may write the context and make
// the node contact another host. That is the owner alone, whose rights never end, so the
// pages and the later harvests of a schedule are written as the node's own.
func (r Reader) Harvest(ctx context.Context, o harvest.Request) (harvest.Result, error) {
	if err := r.mayHarvest(o); err != nil {
		return harvest.Result{}, err
	}
	return r.node.harvester.Harvest(ctx, o)
}

// StartHarvest is [harvest.Harvester.Start] for such a reader.
func (r Reader) StartHarvest(ctx context.Context, o harvest.Request) error {
	if err := r.mayHarvest(o); err != nil {
		return err
	}
	return r.node.harvester.Start(ctx, o)
}

func (r Reader) mayHarvest(o harvest.Request) error {
	if err := r.mayFetch(); err != nil {
		return err
	}
	return r.MayWrite(o.Context)
}

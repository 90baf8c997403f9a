package api

import (
	"cmp"
	"context"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
)

const syncTimeout = 30 * time.Second

// sharingHandler serves who may read and write the node's contexts, and which of
// other origins' it replicates.
type sharingHandler struct{ node *node.Node }

// withOwn calls fn with the name of one of the node's contexts.
func withOwn(c *call, t Target, fn func(name string) error) error {
	target, err := c.reader.OwnContext(c.ctx, t.Context)
	if err != nil {
		return err
	}
	return fn(target.Name)
}

func (h sharingHandler) publish(c *call, p Publish) (result Published, err error) {
	err = withOwn(c, p.Target, func(name string) (err error) {
		result.SharesDeleted, err = h.node.By(c.reader).Publish(name, replication.Publication{To: p.To, WithoutHistory: p.WithoutHistory})
		return err
	})
	return result, err
}

func (h sharingHandler) unpublish(c *call, p Target) (None, error) {
	return None{}, withOwn(c, p, h.node.By(c.reader).Unpublish)
}

func (h sharingHandler) revoke(c *call, p Grant) (None, error) {
	return None{}, withOwn(c, p.Target, func(name string) error { return h.node.By(c.reader).Revoke(name, p.Origin) })
}

func (h sharingHandler) view(c *call, p apitypes.ViewOver) (None, error) {
	if len(p.Sources) == 0 {
		p.Sources = []string{node.DefaultContext}
	}
	sources := make([]replication.Pattern, len(p.Sources))
	for i, text := range p.Sources {
		source, err := c.reader.Pattern(c.ctx, text)
		if err != nil {
			return None{}, err
		}
		sources[i] = source
	}
	query, err := c.text(qel.MaxText)
	if err != nil {
		return None{}, err
	}
	return None{}, withOwn(c, p.Target, func(name string) error {
		return h.node.Journals().DefineViewOver(c.ctx, name, sources, query)
	})
}

// foreign reads the name of a context that must be another origin's, or a pattern of such.
func (h sharingHandler) foreign(c *call, t Target) (replication.Pattern, error) {
	target, err := c.reader.Pattern(c.ctx, t.Context)
	if err == nil && target.Origin == h.node.Journals().Origin() {
		err = fault.New(fault.Usage, "%s would be this node's own context: name another's as ORIGIN/NAME", cmp.Or(target.Name, t.Context))
	}
	return target, err
}

func (h sharingHandler) replicate(c *call, p Replicate) (replication.Pattern, error) {
	target, err := h.foreign(c, p.Target)
	if err != nil {
		return target, err
	}
	return target, h.node.Replicate(c.ctx, target, p.Every)
}

func (h sharingHandler) unreplicate(c *call, p apitypes.Unreplicate) (replication.Pattern, error) {
	target, err := h.foreign(c, p.Target)
	switch one, isOne := target.Context(); {
	case err != nil:
	case !isOne:
		err = h.node.Journals().Unsubscribe(c.ctx, target, p.Keep)
	case p.Keep:
		err = fault.New(fault.Usage, "%s is for a pattern, and %s is one context", fault.Option("keep"), one)
	default:
		err = h.node.Journals().Unreplicate(c.ctx, one)
	}
	return target, err
}

func (h sharingHandler) sync(c *call, p Sync) (None, error) {
	ctx, cancel := h.syncContext(c.ctx, p)
	defer cancel()
	gaps, err := h.node.Sync(ctx, p.Replicas)
	return None{}, cmp.Or(err, Lacking(gaps))
}

// syncContext keeps to a timeout that the caller has given. The default one waits for large entries.
func (h sharingHandler) syncContext(ctx context.Context, p Sync) (context.Context, context.CancelFunc) {
	if p.Timeout != 0 {
		return context.WithTimeout(ctx, p.Timeout)
	}
	return h.node.Journals().WithIdleTimeout(ctx, syncTimeout, p.Replicas)
}

package api

import (
	"cmp"
	"context"
	"time"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const syncPatience = 30 * time.Second

// amend calls fn with the name of one of the node's contexts.
func (c *call) amend(t Target, fn func(j *replication.Journals, name string) error) error {
	target, err := c.own(t.Context)
	if err != nil {
		return err
	}
	return fn(c.node.Journals(), target.Name)
}

func (c *call) publish(p Publish) (result Published, err error) {
	err = c.amend(p.Target, func(j *replication.Journals, name string) (err error) {
		result.SharesDeleted, err = j.Publish(name, replication.Publication{To: p.To, WithoutHistory: p.WithoutHistory})
		return err
	})
	return result, err
}

func (c *call) unpublish(p Target) (None, error) {
	return None{}, c.amend(p, (*replication.Journals).Unpublish)
}

func (c *call) grant(p Grant) (None, error) {
	return None{}, c.amend(p.Target, func(j *replication.Journals, name string) error { return j.Grant(name, p.Origin) })
}

func (c *call) revoke(p Grant) (None, error) {
	return None{}, c.amend(p.Target, func(j *replication.Journals, name string) error { return j.Revoke(name, p.Origin) })
}

func (c *call) view(p View) (None, error) {
	source, err := c.own(p.Source)
	if err != nil {
		return None{}, err
	}
	query, err := c.text(qel.MaxText)
	if err != nil {
		return None{}, err
	}
	return None{}, c.amend(p.Target, func(j *replication.Journals, name string) error {
		return j.DefineView(c.ctx, name, replication.View{Source: source.Name, Query: query})
	})
}

// foreign reads the name of a context that must be another origin's.
func (c *call) foreign(t Target) (store.Context, error) {
	target, err := c.reader.Context(c.ctx, t.Context)
	if err == nil && target.Origin == c.node.Journals().Origin() {
		err = fault.New(fault.Usage, "%s would be this node's own context: name another's as ORIGIN/NAME", target.Name)
	}
	return target, err
}

func (c *call) replicate(p Replicate) (store.Context, error) {
	target, err := c.foreign(p.Target)
	if err != nil {
		return target, err
	}
	return target, c.node.Journals().Replicate(target, p.Every)
}

func (c *call) unreplicate(p Target) (store.Context, error) {
	target, err := c.foreign(p)
	if err != nil {
		return target, err
	}
	return target, c.node.Journals().Unreplicate(c.ctx, target)
}

func (c *call) sync(p Sync) (None, error) {
	ctx, cancel := context.WithTimeout(c.ctx, cmp.Or(p.Timeout, syncPatience))
	defer cancel()
	gaps, err := c.node.Sync(ctx, p.Replicas)
	return None{}, cmp.Or(err, Lacking(gaps))
}

package node

import (
	"context"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/linkcheck"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/store"
)

// CheckLinks follows the link of each record of a context, and marks those that are dead.
func (s Sources) CheckLinks(ctx context.Context, p apitypes.CheckLinks) (found apitypes.LinkReport, err error) {
	n := s.reader.node
	request, err := s.linkRequest(ctx, p)
	if err != nil {
		return found, err
	}
	if err := n.links.Check(ctx, request); err != nil {
		return found, err
	}
	err = n.store.Read(func(snap *store.Snapshot) error {
		r, err := linkcheck.Report(snap, request.Context, report.MostListed)
		if r != nil { // unless the checks were stopped meanwhile
			found = *r
		}
		return err
	})
	return found, err
}

// StartLinkCheck is [Sources.CheckLinks] that does not wait. The check runs while the node serves.
func (s Sources) StartLinkCheck(ctx context.Context, p apitypes.CheckLinks) error {
	request, err := s.linkRequest(ctx, p)
	if err != nil {
		return err
	}
	return s.reader.node.links.Start(ctx, request)
}

// StopLinkChecks ends those of a context, and takes their marks away.
func (s Sources) StopLinkChecks(ctx context.Context, name string) error {
	if err := s.reader.mayFetch(); err != nil {
		return err
	}
	c, err := s.reader.Context(ctx, name)
	if err != nil {
		return err
	}
	return s.reader.node.links.Stop(ctx, c)
}

func (s Sources) linkRequest(ctx context.Context, p apitypes.CheckLinks) (linkcheck.Request, error) {
	if err := s.reader.mayFetch(); err != nil {
		return linkcheck.Request{}, err
	}
	status, err := s.status(ctx, p.Context)
	return linkcheck.Request{Context: status.Context, Every: p.Every, AllowPrivate: p.AllowPrivate}, err
}

// markDeadLinks goes by the contexts that describe a work, which the caller sees. So it tells
// nothing of the checks of any other.
func markDeadLinks(snap *store.Snapshot, works []apitypes.Work) error {
	if !linkcheck.IsInUse(snap) {
		return nil
	}
	for i, w := range works {
		for _, source := range w.Sources {
			for _, c := range source.Contexts {
				isDead, err := linkcheck.IsDead(snap, c, w.URL)
				if err != nil {
					return err
				}
				works[i].DeadLink = works[i].DeadLink || isDead
			}
		}
	}
	return nil
}

// markDeadLinks marks the works of an answer, unless that has failed.
func (c *catalogueCall) markDeadLinks(works []apitypes.Work, err error) error {
	if err != nil {
		return err
	}
	return c.reader.node.store.Read(func(snap *store.Snapshot) error { return markDeadLinks(snap, works) })
}

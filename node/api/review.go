package api

import (
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// listedStatements is how many a difference in a list has on each side.
const listedStatements = 100

func changeOptions(p apitypes.Sending) node.ChangeOptions {
	return node.ChangeOptions{Propose: p.Propose, Reason: p.Reason, Expiry: p.Expires}
}

func propertiesOf(texts []string) (properties []rdf.Term, err error) {
	for _, text := range texts {
		p, err := node.Property(text)
		if err != nil {
			return nil, err
		}
		properties = append(properties, p)
	}
	return properties, nil
}

func (h sharingHandler) grant(c *call, p apitypes.GrantRight) (None, error) {
	properties, err := propertiesOf(p.Properties)
	if err != nil {
		return None{}, err
	}
	right := replication.Right{Propose: p.Propose}
	for _, property := range properties {
		right.Properties = append(right.Properties, property.Value())
	}
	return None{}, withOwn(c, p.Target, func(name string) error { return h.node.By(c.reader).Grant(name, p.Origin, right) })
}

func (h sharingHandler) protect(c *call, p apitypes.Protect) (None, error) {
	if p.Percent < 1 || p.Percent > 100 {
		return None{}, fault.New(fault.Usage, "%s is a number from 1 to 100, and not %d", fault.Option("percent"), p.Percent)
	}
	return None{}, withOwn(c, p.Target, func(name string) error { return h.node.By(c.reader).Protect(name, p.Percent) })
}

func (h sharingHandler) unprotect(c *call, p Target) (None, error) {
	return None{}, withOwn(c, p, func(name string) error { return h.node.By(c.reader).Protect(name, 0) })
}

func serveProposals(c *call, p apitypes.Proposals) ([]replication.Proposal, error) {
	f := replication.ProposalFilter{ID: p.ID, Decided: p.Decided, Offset: p.Offset, Limit: p.Limit, Statements: listedStatements}
	if p.ID != "" {
		f.Statements = node.AllStatements
	}
	return listProposals(c, p.Context, f)
}

func listProposals(c *call, context string, f replication.ProposalFilter) (list []replication.Proposal, err error) {
	if context != "" {
		f.Context, err = c.reader.OwnContext(c.ctx, context)
		if err != nil {
			return nil, err
		}
		if err := c.reader.May(node.Review, f.Context); err != nil {
			return nil, err
		}
	}
	list, _, err = c.reader.Inbox().List(c.ctx, f)
	return list, err
}

// proposalID returns the id of the proposal that a decision names.
func proposalID(c *call, p apitypes.Decision) (string, error) {
	if p.Context == "" {
		return p.ID, nil
	}
	list, err := listProposals(c, p.Context, replication.ProposalFilter{ID: p.ID})
	if err != nil {
		return "", err
	}
	return list[0].ID, nil
}

func serveAccept(c *call, p apitypes.Decision) (Modified, error) {
	id, err := proposalID(c, p)
	if err != nil {
		return Modified{}, err
	}
	r, err := c.reader.Inbox().Accept(c.ctx, id, p.Comment)
	if err != nil {
		return Modified{}, err
	}
	return answerChange(c, replication.Result{Response: r}, false), nil
}

func serveReject(c *call, p apitypes.Decision) (None, error) {
	id, err := proposalID(c, p)
	if err != nil {
		return None{}, err
	}
	return None{}, c.reader.Inbox().Reject(c.ctx, id, p.Comment)
}

func serveRevert(c *call, p apitypes.Revert) (Modified, error) {
	if p.Seq < 1 {
		return Modified{}, fault.New(fault.Usage, "entries are numbered from 1: %s lists them", fault.Operation("log"))
	}
	target, err := c.reader.Context(c.ctx, p.Context)
	if err != nil {
		return Modified{}, err
	}
	r, err := c.reader.Revert(c.ctx, node.Reversion{
		Context: target, Seq: uint64(p.Seq), ChangeOptions: changeOptions(p.Sending), DryRun: p.DryRun, Timeout: p.Timeout,
	})
	if err != nil {
		return Modified{}, err
	}
	return answerChange(c, r, p.DryRun), nil
}

func serveProspect(c *call, p apitypes.Prospect) (replication.Prospect, error) {
	target, err := c.reader.Context(c.ctx, p.Context)
	if err != nil {
		return replication.Prospect{}, err
	}
	properties, err := propertiesOf(p.Properties)
	if err != nil {
		return replication.Prospect{}, err
	}
	return c.reader.Prospect(target, properties...)
}

func selectRequests(c *call, p Requests) (list []replication.Request, err error) {
	f := replication.RequestFilter{ID: p.ID, Shown: p.Open}
	switch {
	case !p.ID.IsZero():
		f.Statements = node.AllStatements
	case p.Open:
		f.Statements = listedStatements
	}
	if p.Context != "" {
		f.Context, err = c.reader.Context(c.ctx, p.Context)
		if err != nil {
			return nil, err
		}
	}
	return c.reader.Outbox().List(c.ctx, f)
}

func serveCancel(c *call, p apitypes.Cancel) (replication.Request, error) {
	return c.reader.Outbox().Cancel(c.ctx, p.ID, p.Timeout)
}

func serveRetry(c *call, p apitypes.Retry) (Modified, error) {
	r, err := c.reader.Outbox().Retry(c.ctx, p.ID, p.Timeout, p.Expires)
	if err != nil {
		return Modified{}, err
	}
	return answerChange(c, replication.Result{Response: r}, false), nil
}

func serveDismiss(c *call, p apitypes.RequestID) (replication.Request, error) {
	return c.reader.Outbox().Dismiss(c.ctx, p.ID)
}

func serveExpire(c *call, p apitypes.Expire) (replication.Request, error) {
	return c.reader.Outbox().SetExpiry(c.ctx, p.ID, p.After)
}

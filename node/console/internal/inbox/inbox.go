// Package inbox has the pages on which people judge changes: the reviewer's inbox of proposals,
// and the page that undoes an entry.
package inbox

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	proposalsOnPage = 10
	// A proposal shows so many removed statements, and as many added: in the list, and on its own page.
	statementsInList = 30
	statementsOnPage = 2000
)

type inboxPage struct {
	Decided, IsSingle bool
	Context           string // the only one that is listed, or ""
	Queues            []queue
	Waiting           int
	Proposals         []proposal
	Pager             page.Pager
	Page              string
	// Problem and Comment are those of a decision that failed.
	Problem *page.Problem
	Comment string
}

// queue is a context in which proposals wait.
type queue struct {
	Name, Context string
	Waiting       int
}

type proposal struct {
	replication.Proposal
	In                 page.Place
	Proposer, Decider  *journal.Person
	Subjects           []journal.Subject
	Later              []journal.LaterEntry
	Unshown            int
	IsOpen, IsAccepted bool
	IsRejected         bool
}

// Show lists the proposals that the caller may review, or shows the one that the address names.
func Show(v *page.Visit) error { return show(v, inboxPage{}) }

func show(v *page.Visit, p inboxPage) error {
	c, err := reviewedContext(v)
	if err != nil {
		return err
	}
	p.Decided, p.IsSingle, p.Page = v.Param("decided") != "", v.Param("id") != "", v.Param("page")
	if c != (store.Context{}) {
		p.Context = c.String()
	}
	for _, q := range v.NodeStatus.Proposals {
		p.Queues = append(p.Queues, queue{q.Context.Name, q.Context.String(), q.Requests})
		p.Waiting += q.Requests
	}
	var list []replication.Proposal
	list, p.Pager, err = find(v, replication.ProposalFilter{ID: v.Param("id"), Context: c, Decided: p.Decided})
	if err != nil {
		return err
	}
	err = graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		for _, found := range list {
			p.Proposals = append(p.Proposals, proposalOf(v, g, found))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return v.Render("inbox", page.Frame{Title: v.Locale.Say("Inbox"), Section: "inbox", Translated: true}, p)
}

// reviewedContext returns the context that the request names, or zero.
func reviewedContext(v *page.Visit) (c store.Context, err error) {
	if v.Param("context") == "" {
		return c, nil
	}
	c, err = v.Context(v.Ctx, v.Param("context"))
	if err != nil {
		return c, err
	}
	return c, v.May(node.Review, c)
}

func find(v *page.Visit, f replication.ProposalFilter) (list []replication.Proposal, p page.Pager, err error) {
	if f.ID != "" {
		f.Statements = statementsOnPage
		list, _, err = v.Inbox().List(v.Ctx, f)
		return list, p, worded(v, err)
	}
	f.Offset, f.Limit, f.Statements = v.Offset(proposalsOnPage), proposalsOnPage, statementsInList
	list, total, err := v.Inbox().List(v.Ctx, f)
	p = v.Pager(total, proposalsOnPage)
	if err == nil && p.Start != f.Offset { // the last proposal of the last page has been decided
		f.Offset = p.Start
		list, _, err = v.Inbox().List(v.Ctx, f)
	}
	return list, p, err
}

func worded(v *page.Visit, err error) error {
	if fault.KindOf(err) == fault.NotFound {
		return v.Refuse(fault.NotFound, "Your inbox has no such proposal.")
	}
	return err
}

func proposalOf(v *page.Visit, g *graph.Graph, found replication.Proposal) proposal {
	p := proposal{
		Proposal: found, In: v.Origins.Place(found.Context), Proposer: journal.PersonOf(v, found.Author), Decider: journal.PersonOf(v, found.Reviewer),
		Subjects: journal.SubjectsOf(v, g, found.Effect, statementsOnPage), Later: journal.Later(v, g, found.Meanwhile),
		Unshown: found.RemovedCount + found.AddedCount - len(found.Removed) - len(found.Added),
		IsOpen:  found.Status == mel.Proposed, IsAccepted: found.Status == mel.Applied, IsRejected: found.Status == mel.Rejected,
	}
	if len(p.Subjects) == 1 { // which the proposal names already
		for _, later := range p.Later {
			if len(later.Subjects) == 1 && later.Subjects[0].Resource == p.Subjects[0].Resource {
				later.Subjects[0].Name = graph.Value{}
			}
		}
	}
	return p
}

// Decide accepts or rejects a proposal, and leads back to the list. A decision that fails shows the
// proposal as it is by now, with the comment that was typed.
func Decide(v *page.Visit) error {
	if _, err := reviewedContext(v); err != nil {
		return err
	}
	id, comment, action := v.Param("id"), strings.TrimSpace(page.AsSent(v.Param("comment"))), v.Param("action")
	var err error
	switch {
	case id == "":
		return v.Refuse(fault.NotFound, "Your inbox has no such proposal.")
	case action == "accept":
		err = accept(v, id, comment)
	case action == "reject":
		err = v.Inbox().Reject(v.Ctx, id, comment)
	default:
		return fault.New(fault.Usage, "there is no action %.40q", action)
	}
	if err == nil {
		list := page.Link("/inbox", "context", v.Param("context"), "page", cmp.Or(v.Param("page"), "1"))
		return v.Redirect(list, action+"-proposal")
	}
	if kind := fault.KindOf(err); kind == fault.Conflict {
		err = v.Refuse(fault.Conflict, "Nothing was changed: this proposal is decided already, or cannot be accepted as things are.")
	} else if !slices.Contains([]fault.Kind{fault.Invalid, fault.Limit, fault.Usage}, kind) {
		return worded(v, err)
	}
	return show(v, inboxPage{Problem: v.Fail(err), Comment: comment})
}

func accept(v *page.Visit, id, comment string) error {
	response, err := v.Inbox().Accept(v.Ctx, id, comment)
	if err != nil {
		return err
	}
	return refusalOf(response)
}

// refusalOf returns nil for a change that is made, or on its way.
func refusalOf(r mel.Response) error {
	switch r.Status {
	case mel.Applied, mel.Duplicate, mel.Proposed, mel.Queued:
		return nil
	case mel.Conflict:
		return fault.New(fault.Conflict, "%s", r.Reason)
	case mel.Invalid:
		return fault.New(fault.Invalid, "%s", r.Reason)
	default:
		return fault.New(fault.Denied, "%s", r.Reason)
	}
}

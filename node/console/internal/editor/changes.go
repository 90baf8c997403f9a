package editor

import (
	"slices"
	"strconv"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/pending"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const changesOnPage = 20

type changesPage struct {
	Changes []pending.Change
	Pager   page.Pager
	Problem *page.Problem
}

// ShowChanges lists the caller's requests and proposals, the newest first.
func ShowChanges(v *page.Visit) error { return showChanges(v, nil) }

func showChanges(v *page.Visit, problem *page.Problem) error {
	requests, err := v.Outbox().Shown(v.Ctx, store.Context{})
	if err != nil {
		return err
	}
	p := changesPage{Pager: v.Pager(len(requests), changesOnPage), Problem: problem}
	err = graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		p.Changes = pending.Show(v, g, requests[len(requests)-p.Pager.End:len(requests)-p.Pager.Start])
		slices.Reverse(p.Changes)
		return nil
	})
	if err != nil {
		return err
	}
	return v.Render("changes", page.Frame{Title: v.Locale.Say("My changes"), Section: "changes", Translated: true}, p)
}

// ManageChange takes the buttons of that page.
func ManageChange(v *page.Visit) error {
	notice, refusal := manage(v)
	if refusal != nil {
		return showChanges(v, v.Fail(refusal))
	}
	return v.Redirect("/changes?", notice)
}

func manage(v *page.Visit) (notice string, err error) {
	r, err := ownRequest(v)
	if err != nil {
		return "", err
	}
	expiry, err := expiryOf(v)
	if err != nil {
		return "", err
	}
	id, outbox := r.Response.InResponseTo, v.Outbox()
	switch v.Param("action") {
	case "cancel":
		return cancel(v, id)
	case "dismiss":
		_, err = outbox.Dismiss(v.Ctx, id)
		return "dismissed", err
	case "expire":
		_, err = outbox.SetExpiry(v.Ctx, id, expiry)
		return "saved", err
	case "retry":
		response, err := outbox.Retry(v.Ctx, id, requestTimeout, expiry)
		if err != nil {
			return "", err
		}
		return outcomeOf(v, r.Context, response)
	case "insist":
		return resolve(v, r, form.Insist)
	case "yield":
		return resolve(v, r, form.Yield)
	default:
		return "", v.Refuse(fault.Usage, "The form is not whole. Please open it again.")
	}
}

func ownRequest(v *page.Visit) (replication.Request, error) {
	id, err := mel.ParseMessageID(v.Param("id"))
	if err != nil || id.IsZero() {
		return replication.Request{}, v.Refuse(fault.Usage, "The form is not whole. Please open it again.")
	}
	outbox := v.Outbox()
	found, err := outbox.List(v.Ctx, replication.RequestFilter{ID: id, Shown: true, Keep: outbox.IsOwn, Statements: node.AllStatements})
	if err != nil && fault.KindOf(err) != fault.NotFound {
		return replication.Request{}, err
	}
	if len(found) == 0 {
		return replication.Request{}, v.Refuse(fault.NotFound, "That change is no longer in your list.")
	}
	return found[len(found)-1], nil
}

func cancel(v *page.Visit, id mel.MessageID) (notice string, err error) {
	r, err := v.Outbox().Cancel(v.Ctx, id, requestTimeout)
	switch {
	case err != nil:
		return "", err
	case r.Response.Status == mel.Applied:
		return "", v.Refuse(fault.Conflict, "It is too late: that change has been applied.")
	case r.MayBeApplied:
		return "maybe-cancelled", nil
	}
	return "cancelled", nil
}

// resolution makes a new change of one that has met a conflict.
type resolution func(*lookup.Graph, store.ContextID, *record.Mapping, *replication.Difference) (c form.Change, isSafe bool)

// resolve sends a change again, with or without the values that others have changed meanwhile, as far as the page has shown those.
func resolve(v *page.Visit, r replication.Request, how resolution) (notice string, err error) {
	requests, err := pending.Of(v, r.Context)
	if err != nil {
		return "", err
	}
	settled := []mel.MessageID{r.Response.InResponseTo}
	var shown pending.Change
	var change form.Change
	isSafe := false
	err = graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		shown = pending.Show(v, g, []replication.Request{r})[0]
		if c, isHeld := g.ContextID(r.Context); isHeld && shown.MayInsist() {
			change, isSafe = how(&g.Graph, c, v.Node.CatalogueMapping(), r.Difference)
			settled = append(settled, supersededBy(g, c, r, requests)...)
		}
		return nil
	})
	switch {
	case err != nil:
		return "", err
	case strconv.FormatUint(shown.Contested, 10) != v.Param("contested"):
		return "", v.Refuse(fault.Conflict, "Someone has changed it again. Please look at it once more.")
	case !isSafe:
		return "", v.Refuse(fault.Conflict, "Too much has changed around it. Please edit the resource again.")
	}
	// The old one must be out of the way first, or the new one would build on it.
	if r.IsPending() {
		if _, err := cancel(v, r.Response.InResponseTo); err != nil {
			return "", err
		}
	}
	notice = "dismissed"
	if !change.IsEmpty() {
		notice, err = send(v, r.Context, change.String(), r.Reason)
	}
	for _, id := range settled {
		if err == nil {
			_, err = v.Outbox().Dismiss(v.Ctx, id)
		}
	}
	return notice, err
}

// supersededBy returns the earlier conflicts whose values a request has replaced. Someone who has corrected
// one title twice then decides once, and is not offered their first correction again.
func supersededBy(g *graph.Graph, c store.ContextID, r replication.Request, requests []replication.Request) (ids []mel.MessageID) {
	isIt := func(other replication.Request) bool { return other.Response.InResponseTo == r.Response.InResponseTo }
	replaced := slices.Collect(r.Difference.Effect.Removed.All())
	for _, earlier := range slices.Backward(requests[:max(slices.IndexFunc(requests, isIt), 0)]) {
		if earlier.Response.Status == mel.Conflict && earlier.Difference != nil && form.IsSuperseded(&g.Graph, c, earlier.Difference.Effect, replaced) {
			ids = append(ids, earlier.Response.InResponseTo)
			replaced = slices.AppendSeq(replaced, earlier.Difference.Effect.Removed.All())
		}
	}
	return ids
}

package editor

import (
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/pending"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// outlook is a context, and what will become of the caller's changes to it.
type outlook struct {
	In page.Place
	replication.Prospect
}

func outlookOf(v *page.Visit, c store.Context) (outlook, error) {
	prospect, err := v.Prospect(c)
	return outlook{v.Origins.Place(c), prospect}, err
}

// IsDenied reports whether the caller can neither change the context nor propose that.
func (o outlook) IsDenied() bool { return o.Status == mel.Denied }

// Proposes reports whether a change will wait for a reviewer.
func (o outlook) Proposes() bool { return o.Status == mel.Proposed }

// collection is all that the forms of one context need beside its statements.
type collection struct {
	outlook
	requests []replication.Request // the caller's own
	options  form.Options
}

// openCollection refuses a caller who may not even propose. It must not be called while a graph is read.
func openCollection(v *page.Visit, c store.Context) (*collection, error) {
	if err := v.May(node.Propose, c); err != nil {
		return nil, err
	}
	o, err := outlookOf(v, c)
	if err != nil {
		return nil, err
	}
	if o.IsDenied() {
		return nil, fault.New(fault.Denied, "%s", o.Reason)
	}
	opened := &collection{outlook: o, options: form.Options{Mapping: v.Node.CatalogueMapping(), Allowed: o.Properties}}
	shapes, err := v.Shapes().Of(c)
	if err == nil {
		opened.options.Shapes = shapes.Forms()
	} else if fault.KindOf(err) != fault.NotFound {
		return nil, err
	}
	opened.requests, err = pending.Of(v, c)
	return opened, err
}

// form returns that of a resource, as the effects of the caller's pending changes leave it.
func (c *collection) form(g *graph.Graph, resource rdf.Term, waiting []store.Effect) (*form.Form, error) {
	id, _ := g.ContextID(c.In.Context)
	d, err := form.Read(&g.Graph, id, resource, waiting)
	if err != nil {
		return nil, err
	}
	options := c.options
	options.Example = form.Example(&g.Graph, id)
	return form.New(d, options), nil
}

func (c *collection) enforcesShapes(v *page.Visit) (bool, error) {
	attached, err := v.Shapes().List()
	return slices.ContainsFunc(attached, func(a apitypes.AttachedShapes) bool { return a.Context == c.In.Context && a.Enforced }), err
}

// expiryOf reads how long a request may wait. Zero is for ever.
func expiryOf(v *page.Visit) (time.Duration, error) {
	const day = 24 * time.Hour
	expiry, isOffered := map[string]time.Duration{"": 0, "day": day, "week": 7 * day, "month": 30 * day}[v.Param("expiry")]
	if !isOffered {
		return 0, v.Refuse(fault.Usage, "The form is not whole. Please open it again.")
	}
	return expiry, nil
}

// sending is what a form says about a change, beside the change itself.
type sending struct {
	Note, Expiry string // the note is the reason of the change
}

func sendingOf(v *page.Visit) sending {
	return sending{Note: strings.TrimSpace(v.Param("reason")), Expiry: v.Param("expiry")}
}

// send submits a message with a reason and the form's expiry, and returns the key of a notice. A refusal
// is an error. The page tells of that at once, and so it is not kept among the person's changes.
func send(v *page.Visit, c store.Context, text, reason string) (notice string, err error) {
	expiry, err := expiryOf(v)
	if err != nil {
		return "", err
	}
	prospect, err := v.Prospect(c)
	if err != nil {
		return "", err
	}
	timeout := requestTimeout
	if prospect.Waits { // the form has said so, and nobody should wait to be told again
		timeout = 100 * time.Millisecond
	}
	result, err := v.Modify(v.Ctx, node.Modification{
		Text: text, Language: mel.Native, Context: c.String(), Timeout: timeout, ChangeOptions: node.ChangeOptions{Reason: reason, Expiry: expiry},
	})
	if err != nil {
		return "", err
	}
	notice, refusal := outcomeOf(v, c, result.Response)
	if refusal != nil && c.Origin != v.NodeStatus.UUID {
		_, _ = v.Outbox().Dismiss(v.Ctx, result.InResponseTo) // or else it is only listed too
	}
	return notice, refusal
}

func outcomeOf(v *page.Visit, c store.Context, r mel.Response) (notice string, refusal error) {
	switch r.Status {
	case mel.Applied:
		if c.Origin != v.NodeStatus.UUID && !arrives(v, c, r.Seq) {
			return "accepted", nil
		}
		return "saved", nil
	case mel.Queued:
		return "waiting", nil
	case mel.Proposed:
		return "proposed", nil
	case mel.Conflict:
		return "", v.Refuse(fault.Conflict, "Someone has just changed the same value, so nothing was saved. Try again to see both.")
	case mel.Invalid:
		return "", fault.New(fault.Invalid, "%s", r.Reason)
	default:
		return "", fault.New(fault.Denied, "%s has refused the change: %s", v.Origins.Of(c.Origin).Name, r.Reason)
	}
}

// arrives waits a moment for the replica to have an entry, so that the next page shows it.
func arrives(v *page.Visit, c store.Context, seq uint64) bool {
	const moment, pause = 2 * time.Second, 20 * time.Millisecond
	for end := time.Now().Add(moment); time.Now().Before(end) && v.Ctx.Err() == nil; time.Sleep(pause) {
		var last uint64
		err := v.ReadUnion(func(u node.Union) error {
			last = lastEntry(u, c)
			return nil
		})
		if err != nil || last == 0 || last >= seq {
			return last >= seq
		}
	}
	return false
}

// lastEntry returns zero for a context that the node does not show.
func lastEntry(u node.Union, c store.Context) uint64 {
	past, err := u.Timeline(c)
	if err != nil {
		return 0
	}
	_, last := past.Span()
	return last
}

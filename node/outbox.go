package node

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Outbox is the changes that were not applied at once, as far as a reader may see them: the
// requests to other origins, and the proposals that were made at this node.
//
// A user sees and manages their own. A token of no user manages its own, and sees those of the admin
// and of other such tokens to the contexts that it reads. The admin sees and manages all.
type Outbox struct {
	reader Reader
	caller replication.Caller
}

// Outbox returns the reader's.
func (r Reader) Outbox() Outbox { return Outbox{r, r.caller()} }

// Requests lists what the reader's [Outbox] has, or with an id that one request.
func (r Reader) Requests(id mel.MessageID) ([]replication.Request, error) {
	return r.Outbox().List(context.Background(), replication.RequestFilter{ID: id})
}

// IsOwn reports whether the reader has made a request.
func (o Outbox) IsOwn(r replication.Request) bool {
	return !o.reader.IsPublic() && o.caller.Owns(replication.Person{ID: r.Author.ID}, r.Key)
}

func (o Outbox) manages(r replication.Request) bool { return o.reader.IsOwner() || o.IsOwn(r) }

func (o Outbox) sees(r replication.Request) bool {
	self := o.reader.node.origin
	// A difference has statements of the context, which a user may have ceased to read.
	if o.reader.in(r.Context) != self {
		return false
	}
	_, isUser := o.reader.User()
	isAmongPrograms := !isUser && r.Author.ID == "" && r.Context.Origin != self
	return isAmongPrograms || o.manages(r)
}

// List returns requests, the oldest first.
func (o Outbox) List(ctx context.Context, f replication.RequestFilter) ([]replication.Request, error) {
	keep := f.Keep
	f.Keep = func(r replication.Request) bool { return o.sees(r) && (keep == nil || keep(r)) }
	list, err := o.reader.node.journals.Outbox().List(ctx, f)
	if fault.KindOf(err) == fault.NotFound {
		err = fault.New(fault.NotFound, "this node shows no request %s: %s lists them", f.ID, fault.Operation("requests"))
	}
	return append([]replication.Request{}, list...), err
}

// Shown returns the reader's own requests that are pending, or whose outcome is not dismissed yet,
// with their differences. With the zero context it returns those to all contexts.
func (o Outbox) Shown(ctx context.Context, c store.Context) ([]replication.Request, error) {
	return o.List(ctx, replication.RequestFilter{Context: c, Shown: true, Keep: o.IsOwn, Statements: AllStatements})
}

// Pending returns the reader's own requests to a context that are queued or proposed. Each
// difference builds on those before it, so a page shows the context with all of them, in order.
func (o Outbox) Pending(ctx context.Context, c store.Context) ([]replication.Request, error) {
	isPending := func(r replication.Request) bool { return r.IsPending() && o.IsOwn(r) }
	return o.List(ctx, replication.RequestFilter{Context: c, Shown: true, Keep: isPending, Statements: AllStatements})
}

// find returns the latest request with an id, which the reader must manage.
func (o Outbox) find(ctx context.Context, id mel.MessageID) (replication.Request, error) {
	if id.IsZero() {
		return replication.Request{}, fault.New(fault.Usage, "give the id of a request: %s lists them", fault.Operation("requests"))
	}
	list, err := o.List(ctx, replication.RequestFilter{ID: id})
	if err != nil {
		return replication.Request{}, err
	}
	list = slices.DeleteFunc(list, func(r replication.Request) bool { return !o.manages(r) })
	if len(list) == 0 {
		return replication.Request{}, fault.New(fault.Denied, "request %s is another's: only its author and the admin manage it", id)
	}
	return list[len(list)-1], nil
}

// manage calls fn with the context of a request, and returns the request as it is afterwards.
func (o Outbox) manage(ctx context.Context, id mel.MessageID, fn func(replication.Outbox, store.Context) error) (replication.Request, error) {
	r, err := o.find(ctx, id)
	if err != nil {
		return r, err
	}
	if err := o.reader.May(Propose, r.Context); err != nil {
		return replication.Request{}, err
	}
	if err := fn(o.reader.node.journals.Outbox(), r.Context); err != nil {
		return r, err
	}
	return o.find(ctx, id)
}

// Cancel takes a queued request or a proposal back, and returns it. If its primary may have it,
// Cancel waits for the timeout, by default 10 s, to withdraw it there. Look at the result: it says
// whether the request MayBeApplied, and its status is applied if the primary was first.
func (o Outbox) Cancel(ctx context.Context, id mel.MessageID, timeout time.Duration) (replication.Request, error) {
	return o.manage(ctx, id, func(all replication.Outbox, c store.Context) error {
		ctx, cancel := context.WithTimeout(ctx, cmp.Or(timeout, requestTimeout))
		defer cancel()
		return all.Cancel(ctx, c, id)
	})
}

// Dismiss takes a request that is no longer pending out of [Outbox.Shown].
func (o Outbox) Dismiss(ctx context.Context, id mel.MessageID) (replication.Request, error) {
	return o.manage(ctx, id, func(all replication.Outbox, c store.Context) error { return all.Dismiss(c, id) })
}

// SetExpiry says how long from now a queued request may stay so. Zero is for ever.
func (o Outbox) SetExpiry(ctx context.Context, id mel.MessageID, after time.Duration) (replication.Request, error) {
	return o.manage(ctx, id, func(all replication.Outbox, c store.Context) error { return all.SetExpiry(c, id, after) })
}

// Retry sends a queued request now. One that was refused, rejected, cancelled or has expired is
// dismissed, and sent again under a new id. The timeout and the expiry are as for a [Modification].
func (o Outbox) Retry(ctx context.Context, id mel.MessageID, timeout, expiry time.Duration) (response mel.Response, err error) {
	r, err := o.find(ctx, id)
	if err != nil {
		return response, err
	}
	err = o.reader.writeAs(ctx, Propose, r.Context, func(ctx context.Context, w replication.Writer) (err error) {
		ctx, cancel := context.WithTimeout(ctx, cmp.Or(timeout, requestTimeout))
		defer cancel()
		response, err = w.Expiring(expiry).Retry(ctx, r.Context, id)
		return err
	})
	return response, err
}

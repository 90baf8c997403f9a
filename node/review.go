package node

import (
	"context"
	"maps"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// AllStatements is a number of statements at which no difference of a proposal or a request is cut.
const AllStatements = 1 << 16

// By returns the journals' admin that names a reader's user in its entries. Like [Node.Journals] it
// acts with the owner's rights, so the caller must know the reader to have those.
func (n *Node) By(r Reader) replication.Admin { return n.journals.By(r.caller().Person) }

// Inbox is the proposals for those of the node's contexts that a reader may review.
type Inbox struct{ reader Reader }

// Inbox returns the reader's. It is empty for one who reviews nothing.
func (r Reader) Inbox() Inbox { return Inbox{r} }

// asking returns the reader's writer for questions alone. A change goes through [Reader.writeAs].
func (r Reader) asking() replication.Writer {
	return r.node.journals.As(func(c store.Context) error { return r.May(Propose, c) }).For(r.caller())
}

// List returns proposals, and how many there are without the filter's Offset and Limit.
func (in Inbox) List(ctx context.Context, f replication.ProposalFilter) (list []replication.Proposal, total int, err error) {
	return in.reader.asking().Inbox().List(ctx, f)
}

// Get returns one proposal, open or decided, with all its statements.
func (in Inbox) Get(ctx context.Context, id string) (replication.Proposal, error) {
	c, err := in.reader.asking().Inbox().ContextOf(id)
	if err != nil {
		return replication.Proposal{}, err
	}
	list, _, err := in.List(ctx, replication.ProposalFilter{ID: id, Context: c, Statements: AllStatements})
	if err != nil {
		return replication.Proposal{}, err
	}
	return list[0], nil
}

// Count returns how many proposals await review in each context.
func (in Inbox) Count() (map[store.Context]int, error) { return in.reader.asking().Inbox().Count() }

// Accept applies a proposal, as one entry that names its proposer and the reader. The comment
// is for the proposer alone. One that no longer applies, or is decided, is a [mel.Conflict], and
// one that breaks enforced shapes is [mel.Invalid]. Nothing has then changed.
func (in Inbox) Accept(ctx context.Context, id, comment string) (mel.Response, error) {
	var result replication.Result
	err := in.decide(ctx, id, func(ctx context.Context, inbox replication.Inbox) (err error) {
		result, err = inbox.Accept(ctx, id, comment)
		return err
	})
	return result.Response, err
}

// Reject turns a proposal down. The comment is for the proposer alone.
func (in Inbox) Reject(ctx context.Context, id, comment string) error {
	return in.decide(ctx, id, func(ctx context.Context, inbox replication.Inbox) error { return inbox.Reject(ctx, id, comment) })
}

// counts is [Inbox.Count] as a status lists it.
func (in Inbox) counts() (list []Queue, err error) {
	counts, err := in.Count()
	for _, c := range slices.SortedFunc(maps.Keys(counts), store.Context.Compare) {
		list = append(list, Queue{Context: c, Requests: counts[c]})
	}
	return list, err
}

func (in Inbox) decide(ctx context.Context, id string, fn func(context.Context, replication.Inbox) error) error {
	c, err := in.reader.asking().Inbox().ContextOf(id)
	if err != nil {
		return err
	}
	return in.reader.writeAs(ctx, Review, c, func(ctx context.Context, w replication.Writer) error { return fn(ctx, w.Inbox()) })
}

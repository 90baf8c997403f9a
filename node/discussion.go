package node

import (
	"context"
	"slices"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Discussion is how a reader writes annotations. It serves package annotation, which
// sees to it that a message writes nothing but what the reader may.
type Discussion struct{ reader Reader }

// Discussion returns the reader's. It serves this module.
func (r Reader) Discussion() Discussion { return Discussion{r} }

// Records returns the node's, which check no rights.
func (d Discussion) Records() *discussion.Records { return d.reader.node.discussion }

// Author returns the reader as an annotation names it. One who is no user is the node itself.
func (d Discussion) Author() replication.Author {
	user, _ := d.reader.User()
	return replication.Author{Origin: d.reader.node.origin, ID: user.ID, Name: user.PublicName}
}

// discussions lists the contexts that the reader's user reads and comments in without a role
// by name: the public discussion, and that of each context in which they have a role.
func (r Reader) discussions() (list []store.Context) {
	for _, b := range r.person.Roles() {
		if b.Context != (store.Context{}) {
			list = append(list, store.Context{Origin: r.node.origin, Name: discussion.PrivateName(b.Context)})
		}
	}
	if len(list) == 0 {
		return nil // they have no role, or one in all contexts
	}
	return append(list, r.node.publicDiscussion())
}

// takesPartIn reports whether c is among [Reader.discussions].
func (r Reader) takesPartIn(c store.Context) bool {
	return discussion.IsName(c.Name) && slices.Contains(r.discussions(), c)
}

func (n *Node) publicDiscussion() store.Context {
	return store.Context{Origin: n.origin, Name: discussion.PublicName}
}

// ContextFor returns the context for an annotation on a resource, or for a reply to an
// annotation. Nobody reads that context who cannot read of the subject.
func (d Discussion) ContextFor(subject rdf.Term) (store.Context, error) {
	r := d.reader
	public, err := r.node.Public().describing(subject)
	if err != nil || len(public) > 0 {
		return r.node.publicDiscussion(), err
	}
	private, err := r.describing(subject)
	switch {
	case err != nil:
		return store.Context{}, err
	case len(private) == 0 && !r.SeesAll():
		return store.Context{}, fault.New(fault.NotFound, "this node shows no statement about %.200s", subject)
	case len(private) == 0: // the reader has found it at another peer
		return r.node.publicDiscussion(), nil
	}
	c := private[0]
	if c.Origin == r.node.origin && discussion.IsName(c.Name) {
		return c, nil
	}
	return store.Context{Origin: r.node.origin, Name: discussion.PrivateName(c)}, nil
}

// describing lists the reader's contexts that have a statement about a subject.
func (r Reader) describing(subject rdf.Term) (list []store.Context, err error) {
	err = r.ReadUnion(func(u Union) error {
		list, err = u.Describing(subject)
		return err
	})
	return list, err
}

// Describing lists the contexts that have a statement about a subject, in order.
func (u Union) Describing(subject rdf.Term) (list []store.Context, err error) {
	g := lookup.New(u.Source)
	for _, id := range u.Contexts() {
		if g.Has(store.Quad{S: g.ID(subject), C: id}) {
			list = append(list, u.Context(id))
		}
	}
	slices.SortFunc(list, store.Context.Compare)
	return list, g.Err
}

// Hidden returns the annotations that reviewers have hidden. It serves this module.
func (u Union) Hidden() discussion.HiddenList { return discussion.HiddenList{Snapshot: u.snap} }

// Hidden is [Union.Hidden].
func (c ContextSnapshot) Hidden() discussion.HiddenList {
	return discussion.HiddenList{Snapshot: c.snap}
}

// Submit is [Reader.Submit] for a message that writes the reader's own annotation, and so needs no review.
func (d Discussion) Submit(ctx context.Context, c store.Context, m *mel.Message, timeout time.Duration) (mel.Response, error) {
	if user, isUser := d.reader.User(); isUser && d.reader.MayWrite(c) != nil {
		if err := d.Records().CountWrite(user.ID); err != nil {
			return mel.Response{}, err
		}
	}
	return d.submit(ctx, c, m, timeout, func(w replication.Writer) replication.Writer { return w })
}

// Moderate is [Discussion.Submit] for a reviewer who takes an annotation out of one of the node's
// contexts, or puts it back. The entry names the given person: a restored annotation is
// still its author's.
func (d Discussion) Moderate(ctx context.Context, c store.Context, m *mel.Message, by replication.Person, reason string) (mel.Response, error) {
	caller := d.reader.caller()
	caller.Person, caller.Right = by, nil
	return d.submit(ctx, c, m, 0, func(w replication.Writer) replication.Writer { return w.For(caller).Because(reason) })
}

func (d Discussion) submit(ctx context.Context, c store.Context, m *mel.Message, timeout time.Duration, adjust func(replication.Writer) replication.Writer) (mel.Response, error) {
	r := d.reader
	var result replication.Result
	err := r.writeAs(ctx, Comment, c, func(ctx context.Context, w replication.Writer) (err error) {
		isNew, err := r.node.isNewPublicDiscussion(c)
		if err != nil {
			return err
		}
		result, err = r.runScript(ctx, adjust(w).CountsOnly(), r.confine(m.Script(c)), timeout)
		// It is published this once, so that the admin can take that back for good.
		if err == nil && isNew && result.Status == mel.Applied {
			_, err = r.node.journals.Publish(c.Name, replication.Publication{})
		}
		return err
	})
	return result.Response, err
}

func (n *Node) isNewPublicDiscussion(c store.Context) (isNew bool, err error) {
	if c != n.publicDiscussion() {
		return false, nil
	}
	err = n.store.Read(func(snap *store.Snapshot) error {
		isNew = snap.Info(c) == store.ContextInfo{}
		return nil
	})
	return isNew, err
}

// ReaderOfFeed returns the user whose feed of activity has a secret. It serves this module.
func (n *Node) ReaderOfFeed(secret string) (Reader, error) {
	id, err := n.discussion.UserOfFeed(secret)
	if err != nil {
		return n.Public(), err
	}
	if id == "" {
		return n.Public(), fault.New(fault.NotFound, "there is no such feed: its address is mistyped, or was revoked")
	}
	person, err := n.accounts.ByID(id)
	return Reader{node: n, person: person}, err
}

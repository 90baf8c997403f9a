package history

import (
	"context"

	"github.com/melnode/melnode/replication/internal/entry"
)

// Outline is an entry for a list, in which a large one must cost little more than a small.
type Outline struct {
	*Entry
	Removed, Added int
	// Abridged says that the entry has no effect, text or policy. It has a requester, an author
	// and a reviewer only if it removes statements and is of moderate size.
	Abridged bool
}

// Outline returns an entry within [Timeline.Span].
func (t *Timeline) Outline(seq uint64) (o Outline, err error) {
	const mostTriples, mostBytes, mostBytesForAuthor = 2000, 64 << 10, 4 << 20
	r, err := t.copy.Record(t.snap, seq)
	if err != nil {
		return o, err
	}
	h := &r.Head.Claims
	o = Outline{Removed: h.Removed, Added: h.Added, Abridged: h.Removed+h.Added > mostTriples || h.Body.Size > mostBytes}
	if !o.Abridged {
		o.Entry, err = loadEntry(t.snap, t.copy, r, false)
		return o, err
	}
	o.Entry = bare(t.copy.Context(), r.Head)
	// The author is at the end of the body. Who has removed much is worth reading it for.
	if h.Removed == 0 || h.Body.Size > mostBytesForAuthor {
		return o, nil
	}
	stored, err := t.copy.Entry(context.Background(), entry.InMemory, t.snap, r)
	if err != nil {
		return o, err
	}
	defer stored.Close()
	heading := headingOf(t.copy.Context(), stored, false)
	o.Requester, o.Author, o.Reviewer = heading.Requester, heading.Author, heading.Reviewer
	return o, nil
}

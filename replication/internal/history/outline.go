package history

// Outline is an entry for a list, in which a large one must cost no more than a small.
type Outline struct {
	*Entry
	Removed, Added int
	// Abridged says that the body was not read: the entry has no effect, text,
	// requester, author or policy.
	Abridged bool
}

// Outline returns an entry within [Timeline.Span].
func (t *Timeline) Outline(seq uint64) (o Outline, err error) {
	const mostTriples, mostBytes = 2000, 64 << 10
	r, err := t.copy.Record(t.snap, seq)
	if err != nil {
		return o, err
	}
	h := &r.Head.Claims
	o = Outline{Removed: h.Removed, Added: h.Added, Abridged: h.Removed+h.Added > mostTriples || h.Body.Size > mostBytes}
	if o.Abridged {
		o.Entry = bare(t.copy.Context(), r.Head)
		return o, nil
	}
	o.Entry, err = loadEntry(t.snap, t.copy, r, false)
	return o, err
}

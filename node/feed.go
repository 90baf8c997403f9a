package node

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Selection chooses entries of the journals.
type Selection struct {
	// Contexts are the journals to read. None means all, also those made later.
	Contexts []string
	// Since is a position, after which every journal is read, or what
	// [Feed.Cursor] returned. Without it a feed starts at the beginning.
	Since string
	// FromNow starts a feed without Since at the end instead.
	FromNow bool
	// Patterns are triple patterns in QEL. With any, an effect is cut down to the
	// triples that match one, and an entry that has none is left out.
	Patterns []string
}

// Feed reads journals, and knows how far it has come. It belongs to one
// goroutine, and holds no transaction while it yields.
type Feed struct {
	reader   Reader
	only     []store.Context
	patterns patterns
	start    replication.Position // of the journals that are not in reached
	reached  map[store.Context]replication.Position
}

// Feed checks a selection, and returns a feed at its start.
func (r Reader) Feed(ctx context.Context, s Selection) (f *Feed, err error) {
	f = &Feed{reader: r, reached: map[store.Context]replication.Position{}}
	if f.only, err = r.held(ctx, s.Contexts); err != nil {
		return nil, err
	}
	if f.patterns, err = parsePatterns(s.Patterns); err != nil {
		return nil, err
	}
	switch {
	case s.Since != "":
		if err = f.seek(s.Since); err == nil && len(f.only) == 1 {
			err = f.checkReached(f.only[0])
		}
	case s.FromNow:
		var copies []replication.Status
		copies, err = r.copies(f.only...)
		for _, c := range copies {
			f.reached[c.Context] = replication.Position{Epoch: c.Epoch, Seq: c.Seq}
		}
	}
	return f, err
}

// Cursor returns where the feed stands: EPOCH.SEQ for a feed of one context, and
// otherwise a line with a position for each.
func (f *Feed) Cursor() string {
	if len(f.only) == 1 {
		return f.position(f.only[0]).String()
	}
	parts := make([]string, 0, len(f.reached)+1)
	for c, p := range f.reached {
		parts = append(parts, c.Origin.String()+"/"+url.QueryEscape(c.Name)+"="+p.String())
	}
	slices.Sort(parts)
	return strings.Join(append(parts, f.start.String()), ",")
}

func (f *Feed) seek(cursor string) (err error) {
	parts := strings.Split(cursor, ",")
	for _, part := range parts[:len(parts)-1] {
		escaped, position, _ := strings.Cut(part, "=")
		name, _ := url.QueryUnescape(escaped) // "" is no context either
		c, err := store.ParseContext(name)
		if err != nil {
			return fault.New(fault.Usage, "%.100q is no position: give a sequence number, or the id of an event", cursor)
		}
		if f.reached[c], err = replication.ParsePosition(position); err != nil {
			return err
		}
	}
	f.start, err = replication.ParsePosition(parts[len(parts)-1])
	return err
}

// checkReached refuses a position beyond a primary's last entry, before which the
// feed would pass over changes. A replica may merely not be there yet.
func (f *Feed) checkReached(c store.Context) error {
	copies, err := f.reader.copies(c)
	for _, s := range copies {
		at := f.position(c)
		if s.Role == replication.Primary && s.State == replication.Current && at.Seq > s.Seq && (at.Epoch == 0 || at.Epoch >= s.Epoch) {
			return fault.New(fault.NotFound, "the journal of %s ends at entry %d, before the position given: give an earlier one", c, s.Seq)
		}
	}
	return err
}

func (f *Feed) position(c store.Context) replication.Position {
	if p, ok := f.reached[c]; ok {
		return p
	}
	return f.start
}

// Read yields the entries that are there now, a context at a time.
func (f *Feed) Read(ctx context.Context, yield func(*replication.Entry) error) (err error) {
	copies, err := f.reader.copies(f.only...)
	if err != nil {
		return err
	}
	for _, c := range f.only {
		if !slices.ContainsFunc(copies, func(s replication.Status) bool { return s.Context == c }) {
			return fault.New(fault.NotFound, "this node no longer shows the context %s", c)
		}
	}
	for _, s := range copies {
		c := s.Context
		if f.position(c) == (replication.Position{Epoch: s.Epoch, Seq: s.Seq}) {
			continue
		}
		err := f.reader.node.journals.Entries(c, f.reader.in(c), f.position(c), func(e *replication.Entry) error {
			f.reached[c] = e.Position
			if err := ctx.Err(); err != nil || !f.patterns.narrow(e) {
				return err
			}
			return yield(e)
		})
		// One of all the contexts may go away meanwhile.
		if err != nil && (len(f.only) > 0 || fault.KindOf(err) != fault.NotFound) {
			return err
		}
	}
	return nil
}

// Follow is [Feed.Read] until ctx ends. It also yields nil once in each period,
// so that the caller can show signs of life. A slow yield holds nobody up.
func (f *Feed) Follow(ctx context.Context, period time.Duration, yield func(*replication.Entry) error) error {
	wake, cancel := f.reader.node.journals.Changes()
	defer cancel()
	tick := time.NewTicker(period)
	defer tick.Stop()
	err := f.Read(ctx, yield)
	for err == nil {
		select {
		case <-wake:
			err = f.Read(ctx, yield)
		case <-tick.C:
			err = yield(nil)
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

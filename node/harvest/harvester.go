// Package harvest mirrors sources of metadata in a node's own contexts: OAI-PMH repositories, web
// sites with a sitemap, feeds, files, and the courses of Moodle and Canvas.
//
// A harvest finds out once what is at an address. From then on that kind's package, beneath
// internal, asks for what has changed, and gives records to the one mirror. The mirror merges them
// with what people have changed here, and commits them together with the source's position, so a
// harvest that is cut short loses nothing.
package harvest

import (
	"cmp"
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"github.com/melnode/melnode/internal/wake"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/harvest/internal/detect"
	"github.com/melnode/melnode/node/harvest/internal/lms"
	"github.com/melnode/melnode/node/harvest/internal/mirror"
	"github.com/melnode/melnode/node/harvest/internal/oaipmh"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/fetch"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Harvester is a node's sources. It is safe for concurrent use.
type Harvester struct {
	store    *store.Store
	journals *replication.Journals
	log      *slog.Logger
	tokens   tokens
	contexts fetch.Contexts
	backoff  []time.Duration
	wake     chan struct{} // of Run
	turns    turns
}

// New returns the harvester of the journals in a store. It keeps no token, so each harvest of an
// LMS must bring its own.
func New(s *store.Store, j *replication.Journals, log *slog.Logger) *Harvester {
	h := &Harvester{store: s, journals: j, log: log, wake: make(chan struct{}, 1)}
	// Together they are well under a minute, which is all that some resumption tokens last.
	h.backoff = []time.Duration{time.Second, 2 * time.Second, 4 * time.Second, 8 * time.Second, 15 * time.Second}
	h.turns = turns{left: h.wakeScheduler, held: map[string]*turn{}}
	return h
}

// NewIn is [New] for a node's folder, where it keeps tokens and finds JSON-LD contexts.
func NewIn(dir string, s *store.Store, j *replication.Journals, log *slog.Logger) *Harvester {
	h := New(s, j, log)
	h.tokens, h.contexts = tokens(filepath.Join(dir, "source-tokens")), fetch.ContextsIn(dir)
	return h
}

func (h *Harvester) wakeScheduler() { wake.Poke(h.wake) }

// sources returns those whose keys have a prefix.
func (h *Harvester) sources(prefix []byte) (all []state, err error) {
	err = h.store.Read(func(snap *store.Snapshot) error {
		for _, row := range snap.Scan(sourceTable, prefix, nil) {
			s, err := decodeState(row)
			if err != nil {
				return err
			}
			all = append(all, s)
		}
		return nil
	})
	return all, err
}

func (h *Harvester) save(ctx context.Context, s state) error {
	_, err := h.journals.Write(ctx, s.save)
	return err
}

// named returns the source that a request names, as it would be if it were new.
func (h *Harvester) named(ctx context.Context, o *Request) (state, error) {
	u, isOAI, err := o.check()
	if err != nil {
		return state{}, err
	}
	// An empty dry run finds out whether the context can be written, before anything is fetched.
	if _, err := h.journals.As(nil).DryWrite(ctx, func(t *replication.Transaction) error { return t.Apply(o.Context, new(mel.Message)) }); err != nil {
		return state{}, err
	}
	s := state{Context: o.Context, URL: u.String(), Set: o.Set, Found: detect.Found{Kind: source.Unknown}}
	if isOAI {
		s.Kind = source.OAIPMH
	}
	// A source is also named as its status shows it, and a repository with any order of its arguments.
	known, err := h.sources(source.Digest(o.Context.Name))
	if slices.ContainsFunc(known, func(k state) bool { return k.URL == s.URL && k.Set == s.Set }) {
		return s, err
	}
	for _, k := range known {
		if k.Set == s.Set && k.hasURL(o.URL) {
			s.URL = k.URL
		}
	}
	return s, err
}

func (s state) hasURL(text string) bool {
	given, err := parseURL(text)
	own, _ := parseURL(s.URL) // it was checked before it was stored
	if err != nil || own == nil {
		return false
	}
	if s.Kind == source.OAIPMH {
		given, own = oaipmh.BaseURL(given), oaipmh.BaseURL(own)
	}
	return given.String() == own.String() || given.String() == shown(own)
}

// settle returns a source as it is stored, with the settings of a request. The caller has its turn.
func (h *Harvester) settle(s state, o Request) (state, error) {
	known, err := h.sources(s.key())
	if err != nil {
		return s, err
	}
	isOAI := s.Kind == source.OAIPMH
	if len(known) > 0 {
		s = known[0]
	}
	isLMS := s.Kind == source.Moodle || s.Kind == source.Canvas
	switch {
	case s.Kind == source.Unknown && isOAI:
		s.Kind = source.OAIPMH
	case s.Kind == source.Unknown:
	case isOAI && s.Kind != source.OAIPMH:
		return s, fault.New(fault.Usage, "the source is %s, so the options of OAI-PMH do not go with it", detect.Name(s.Kind))
	case o.Token != "" && !isLMS:
		return s, fault.New(fault.Usage, "the source is %s, and a token is for Moodle or Canvas", detect.Name(s.Kind))
	}
	s.Prefix = cmp.Or(s.Prefix, o.MetadataPrefix) // another takes its place only with the first records
	if o.Every > 0 {
		s.Every, s.Full = o.Every, o.Full
	}
	s.Rate = cmp.Or(o.Rate, s.Rate)
	return s, nil
}

// Harvest brings a mirror up to date, after any harvest of the same source that is under
// way. The pages before a failure stay, and so does the schedule.
func (h *Harvester) Harvest(ctx context.Context, o Request) (Result, error) {
	s, err := h.named(ctx, &o)
	if err != nil {
		return Result{}, err
	}
	ctx, leave, err := h.turns.take(ctx, s, nil)
	if err != nil {
		return Result{}, err
	}
	defer leave()
	s, err = h.settle(s, o)
	if err == nil && o.Every > 0 {
		err = h.save(ctx, s)
	}
	if err != nil {
		return Result{}, err
	}
	return h.run(ctx, s, o)
}

// Start is [Harvester.Harvest] for a caller who cannot wait. It stores the source as due, for
// [Harvester.Run] to harvest, and [Harvester.Status] tells how that goes.
func (h *Harvester) Start(ctx context.Context, o Request) error {
	if o.Record != "" || !o.From.IsZero() {
		return fault.New(fault.Usage, "%s and %s are only for a harvest that is waited for", fault.Option("record"), fault.Option("from"))
	}
	return h.edit(ctx, o, func(s *state, o Request) error {
		s.Queued = &queued{Full: o.Full, AcceptShrink: o.AcceptShrink, Prefix: o.MetadataPrefix}
		if o.Token == "" {
			return nil
		}
		return h.tokens.put(*s, lms.Token(o.Token))
	})
}

// Unschedule ends the schedule of the source that a request names, and keeps the source.
func (h *Harvester) Unschedule(ctx context.Context, o Request) error {
	return h.edit(ctx, Request{Context: o.Context, URL: o.URL, Set: o.Set}, func(s *state, _ Request) error {
		if s.Every == 0 {
			return fault.New(fault.NotFound, "%s has no such schedule: %s lists them", o.Context.Name, fault.Operation("status"))
		}
		s.Every, s.Full = 0, false
		return nil
	})
}

// edit changes a source and stores it. It does not wait for a harvest, which may take hours.
func (h *Harvester) edit(ctx context.Context, o Request, change func(s *state, checked Request) error) error {
	s, err := h.named(ctx, &o)
	if err != nil {
		return err
	}
	if h.turns.isTaken(s) {
		return fault.New(fault.Conflict, "a harvest of that source is under way")
	}
	ctx, leave, err := h.turns.take(ctx, s, nil)
	if err != nil {
		return err
	}
	defer leave()
	s, err = h.settle(s, o)
	if err == nil {
		err = change(&s, o)
	}
	if err != nil {
		return err
	}
	return h.save(ctx, s)
}

// End stops and forgets the sources of a context, or those of them that have a URL, and
// returns how many there were. The statements stay.
func (h *Harvester) End(ctx context.Context, c store.Context, url string) (int, error) {
	all, err := h.sources(source.Digest(c.Name))
	if err != nil {
		return 0, err
	}
	if url != "" {
		if _, err := parseURL(url); err != nil {
			return 0, err
		}
		all = slices.DeleteFunc(all, func(s state) bool { return !s.hasURL(url) })
	}
	if len(all) == 0 {
		return 0, fault.New(fault.NotFound, "%s has no such harvest: %s lists them", c.Name, fault.Operation("status"))
	}
	for _, s := range all {
		if err := h.forget(ctx, s); err != nil {
			return 0, err
		}
	}
	return len(all), nil
}

func (h *Harvester) forget(ctx context.Context, s state) error {
	ctx, leave, err := h.turns.take(ctx, s, fault.New(fault.Conflict, "%s has ended it", fault.Operation("unharvest")))
	if err != nil {
		return err
	}
	defer leave()
	// The source's own row goes last, so that what a crash leaves can be ended again.
	if err := h.tokens.remove(s); err != nil {
		return err
	}
	if err := mirror.New(h.mirrorOf(s), s.At).Forget(ctx); err != nil {
		return err
	}
	_, err = h.journals.Write(ctx, func(t *replication.Transaction) error {
		return cmp.Or(report.Forget(t, s.inReport()), t.Delete(sourceTable, s.key()))
	})
	return err
}

func (h *Harvester) mirrorOf(s state) mirror.Config {
	return mirror.Config{Store: h.store, Journals: h.journals, Source: s.inReport(), Digest: s.digest(), Released: s.Released}
}

// Status describes the sources, by context, URL and set.
func (h *Harvester) Status() ([]Status, error) {
	all, err := h.sources(nil)
	list := make([]Status, len(all))
	for i, s := range all {
		list[i] = s.status()
		list[i].Running = list[i].Running || h.turns.isTaken(s)
	}
	slices.SortFunc(list, func(a, b Status) int {
		return cmp.Or(cmp.Compare(a.Context.Name, b.Context.Name), cmp.Compare(a.URL, b.URL), cmp.Compare(a.Set, b.Set))
	})
	return list, err
}

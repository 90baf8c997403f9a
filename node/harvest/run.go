package harvest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/detect"
	"github.com/melnode/melnode/node/harvest/internal/document"
	"github.com/melnode/melnode/node/harvest/internal/lms"
	"github.com/melnode/melnode/node/harvest/internal/mirror"
	"github.com/melnode/melnode/node/harvest/internal/oaipmh"
	"github.com/melnode/melnode/node/harvest/internal/sitemap"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
)

const maxWarnings = 20

// runner is one harvest of one source, of whatever kind.
type runner struct {
	state   state // but for its position, which the mirror has
	request Request
	url     *url.URL
	token   lms.Token
	mirror  *mirror.Mirror
	run     *source.Run
}

// run harvests a source whose turn the caller has, and keeps how that ended.
func (h *Harvester) run(ctx context.Context, s state, o Request) (Result, error) {
	started := time.Now()
	r, err := h.newRunner(ctx, s, o)
	if err != nil {
		return Result{}, err
	}
	defer r.run.Client.Close()
	kept, err := h.tokens.get(s)
	r.token = cmp.Or(lms.Token(o.Token), kept)
	// A first token is kept at once, so that a schedule goes on after a kill. One that replaces
	// another is kept only once it has worked.
	if err == nil && kept == "" && r.token != "" {
		err = h.tokens.put(s, r.token)
	}
	if err == nil {
		err = r.update(ctx)
	}
	if err == nil && kept != "" && kept != r.token {
		err = h.tokens.put(s, r.token)
	}
	if err != nil {
		err = cmp.Or(context.Cause(ctx), err)
	}
	r.end(err)
	if r.mirror.Counts.Commits == 0 && s.Prefix != "" {
		r.state.Prefix, r.state.FillsIn, r.state.At = s.Prefix, s.FillsIn, s.At // a mistyped prefix must not break a schedule
	}
	result := r.result()
	// A first harvest that fetched nothing, as of a mistyped URL, leaves no source behind.
	isWorthKeeping := r.mirror.Counts.Commits > 0 || s.Every > 0 || s.Queued != nil || !s.Last.IsZero() || s.At.Token != ""
	switch {
	case !isWorthKeeping:
		err = cmp.Or(err, h.tokens.remove(s))
	case ctx.Err() == nil && o.Record == "":
		err = cmp.Or(err, h.saveRun(ctx, r.state, started, result))
	}
	return result, r.explain(ctx, err)
}

func (h *Harvester) newRunner(ctx context.Context, s state, o Request) (*runner, error) {
	u, err := parseURL(s.URL)
	if err != nil {
		return nil, err
	}
	if o.MetadataPrefix != "" && o.MetadataPrefix != s.Prefix {
		// Every record is read again in the new format, and its statements replace the old.
		s.Prefix, s.FillsIn, s.At = o.MetadataPrefix, false, source.Position{Round: s.At.Round}
	}
	r := &runner{state: s, request: o, url: u, run: &source.Run{
		Client: polite.New(polite.Config{Site: u, Rate: s.Rate, Backoff: h.backoff, Log: h.log}),
		Space:  h.store.Space(), Full: o.Full, AcceptShrink: o.AcceptShrink,
	}}
	if h.contexts != "" {
		r.run.Contexts = func(iri string) ([]byte, error) { return h.contexts.Get(ctx, iri, false) }
	}
	cfg := h.mirrorOf(s)
	cfg.AcceptShrink, cfg.Warn = o.AcceptShrink, r.run.Warn
	cfg.Save = func(t *replication.Transaction, at source.Position) error {
		next := r.state
		next.At, next.Failure = at, "" // a schedule then knows a kill from a failure
		return next.save(t)
	}
	r.mirror = mirror.New(cfg, s.At)
	r.run.Mirror = r.mirror
	return r, nil
}

func (r *runner) update(ctx context.Context) error {
	if err := r.mirror.Open(ctx); err != nil {
		return err
	}
	if r.state.Kind == source.Unknown {
		find := detect.Source
		if r.token != "" {
			find = detect.LMS
		}
		found, err := find(ctx, r.run, r.url)
		if err != nil {
			return err
		}
		r.state.Found = found
	}
	from, err := r.source(ctx)
	if err != nil {
		return err
	}
	return from.Update(ctx, r.run)
}

// source is the one place that knows all the kinds.
func (r *runner) source(ctx context.Context) (source.Source, error) {
	at, err := r.address(ctx)
	if err != nil {
		return nil, err
	}
	switch kind := r.state.Kind; kind {
	case source.OAIPMH:
		return r.repository(ctx)
	case source.Sitemap:
		if r.state.ByRobots {
			at = nil
		}
		return sitemap.Site{URL: r.url, Sitemap: at, Beneath: r.state.Beneath}, nil
	case source.Feed:
		return document.Feed{URL: at}, nil
	case source.File:
		return document.File{URL: at}, nil
	case source.Moodle:
		return lms.Moodle{Service: at, Token: r.token}, r.checkToken()
	case source.Canvas:
		return lms.Canvas{URL: at, Token: r.token}, r.checkToken()
	default:
		return nil, fault.New(fault.Invalid, "the source is of the kind %.40q, which a later version has stored", kind)
	}
}

// address returns where the source is read.
func (r *runner) address(ctx context.Context) (*url.URL, error) {
	if r.state.Address == "" {
		return r.url, nil
	}
	at, err := parseURL(r.state.Address)
	if err == nil && r.run.Client.Admit(at) != nil {
		// It is at the port of https to which the site redirects, as this client has yet to learn.
		_, err = r.run.Client.Robots(ctx, r.url)
	}
	return at, err
}

func (r *runner) repository(ctx context.Context) (_ source.Source, err error) {
	if r.url.Query().Has("set") {
		return nil, errSetInURL
	}
	repository := oaipmh.Repository{Base: oaipmh.BaseURL(r.url), Set: r.state.Set, From: r.request.From, Record: r.request.Record}
	if r.state.Prefix == "" {
		r.state.Prefix, err = repository.RichestPrefix(ctx, r.run)
		r.state.FillsIn = err == nil && r.state.Prefix != oaipmh.DublinCore
	}
	repository.Prefix, repository.FillsIn = r.state.Prefix, r.state.FillsIn
	r.run.Full = r.run.Full || r.run.AcceptShrink // only the whole list shows what is gone
	return repository, err
}

func (r *runner) checkToken() error {
	if r.token == "" {
		return fault.New(fault.Usage, "the node does not have the source's token, as after a restore: give it with %s", fault.Option("token-file"))
	}
	if r.url.Scheme == "http" && !polite.IsLoopback(r.url.Hostname()) {
		r.run.Warn("the token is sent without encryption: give the address with https")
	}
	return nil
}

// end notes how the harvest has ended.
func (r *runner) end(err error) {
	s := &r.state
	s.At, s.Last, s.Queued, s.Failure, s.Withheld = r.mirror.Position(), time.Now().UTC(), nil, "", 0
	if err != nil {
		s.Failure = display.Line(r.token.Redact(err.Error()), 1000)
	}
	if shrinkage, ok := errors.AsType[*source.Shrinkage](err); ok {
		s.Withheld = shrinkage.Gone
	}
}

func (r *runner) result() Result {
	n := r.mirror.Counts
	warnings := slices.Compact(r.run.Warnings.Lines()) // each page of a list may give the same
	if len(warnings) > maxWarnings {
		warnings = append(warnings[:maxWarnings], "there are more warnings than these")
	}
	result := Result{
		Kind: string(r.state.Kind), Format: r.state.Prefix, Pages: r.run.Pages, Records: n.Records, Unchanged: n.Unchanged, Skipped: n.Skipped,
		Changed: n.Changed, Deleted: n.Deleted, Conflicts: n.Conflicts, Removed: n.Removed, Added: n.Added,
	}
	for _, warning := range warnings {
		result.Warnings = append(result.Warnings, r.token.Redact(warning))
	}
	return result
}

// explain adds to a failure what becomes of the harvest.
func (r *runner) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if r.token != "" && strings.Contains(err.Error(), string(r.token)) {
		err = fault.New(fault.KindOf(err), "%s", r.token.Redact(err.Error()))
	}
	if r.state.At.Token != "" {
		err = fmt.Errorf("%w; the pages so far are kept, and the next harvest goes on from there", err)
	}
	if r.request.Every > 0 && ctx.Err() == nil {
		err = fmt.Errorf("%w; the schedule stands until %s ends it", err, fault.Operation("unharvest"))
	}
	return fmt.Errorf("harvest %s: %w", shown(r.url), err)
}

func (h *Harvester) saveRun(ctx context.Context, s state, started time.Time, r Result) error {
	_, err := h.journals.Write(ctx, func(t *replication.Transaction) error {
		return cmp.Or(s.save(t), report.Save(t, s.inReport(), report.Run{
			Started: started, Ended: s.Last, Records: r.Records, Changed: r.Changed, Deleted: r.Deleted, Added: r.Added, Removed: r.Removed,
			Conflicts: r.Conflicts, Failure: s.Failure, Warnings: r.Warnings,
		}))
	})
	return err
}

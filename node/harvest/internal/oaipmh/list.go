package oaipmh

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/store/fault"
)

const (
	maxRestarts   = 2    // of a list whose token has expired
	maxEmptyPages = 1000 // in a row
	maxToken      = 64 << 10
	maxRetries    = 1000 // of skipped records, in one harvest

	// IndexingLag is how long after its datestamp a record may first be shown, although a later
	// one is shown already. Some repositories index once a night.
	IndexingLag = 48 * time.Hour
)

// harvest is one harvest of a repository.
type harvest struct {
	Repository
	run    *source.Run
	failed map[string]bool // the IDs that were skipped before, and that no list has shown since
	read   int             // records
}

// Update implements [source.Source].
func (r Repository) Update(ctx context.Context, run *source.Run) error {
	h := &harvest{Repository: r, run: run, failed: map[string]bool{}}
	if r.Record != "" {
		return h.fetchOne(ctx, r.Record)
	}
	failed, err := run.Mirror.Failed(maxRetries)
	if err != nil {
		return err
	}
	for _, id := range failed {
		h.failed[id] = true
	}
	err = h.fetchAll(ctx)
	if isRefusal(err, "cannotDisseminateFormat") {
		if prefixes := r.offer(ctx, run); len(prefixes) > 0 {
			return fmt.Errorf("%w; give %s, one of %.500q", err, fault.Option("metadata-prefix"), strings.Join(prefixes, " "))
		}
	}
	if err != nil || run.Full {
		return err
	}
	return h.retry(ctx, failed)
}

// fetchOne mirrors one record, and moves no position.
func (h *harvest) fetchOne(ctx context.Context, identifier string) error {
	record, err := h.get(ctx, identifier, true)
	if err != nil {
		return err
	}
	return h.commit(ctx, []source.Record{record}, h.run.Mirror.Position())
}

// retry asks for the records that were skipped, since a repair need not give them a new datestamp.
func (h *harvest) retry(ctx context.Context, ids []string) error {
	for _, id := range ids {
		if !h.failed[id] {
			continue
		}
		record, err := h.get(ctx, h.identifierOf(id), false)
		if source.IsFatal(ctx, err) {
			return err
		} else if err != nil {
			continue // it stays in the report
		}
		if err := h.commit(ctx, []source.Record{record}, h.run.Mirror.Position()); err != nil {
			return err
		}
	}
	return nil
}

// fetchAll goes on with an unfinished list, or begins one.
func (h *harvest) fetchAll(ctx context.Context) error {
	at := h.run.Mirror.Position()
	wantsOtherList := !h.From.IsZero() || h.run.Full && !at.Full
	if at.Token == "" || wantsOtherList {
		return h.begin(ctx, source.List{Full: h.run.Full, From: h.from(ctx)})
	}
	err := h.follow(ctx, at)
	// Repositories refuse a token that has lain for days in all manner of ways.
	isStale := err != nil && h.read == 0 && !source.IsFatal(ctx, err) && h.run.Mirror.Position().Token != ""
	switch {
	case isStale || isRefusal(err, "badResumptionToken"):
		h.run.Warn(begunAgain)
		return h.begin(ctx, source.List{From: at.From, Full: at.Full})
	case err == nil && h.read == 0:
		// The token was one past the last record, and says nothing of what is new.
		return h.begin(ctx, source.List{Full: h.run.Full, From: h.from(ctx)})
	}
	return err
}

const begunAgain = "the list was begun again, because the repository did not take its token back"

// begin reads a list from its start, and again if its token expires.
func (h *harvest) begin(ctx context.Context, list source.List) error {
	for restarts := 0; ; restarts++ {
		at := h.between()
		at.List = list
		err := h.follow(ctx, at)
		if day, _, hasTime := strings.Cut(list.From, "T"); hasTime && isRefusal(err, "badArgument") {
			list.From = day // some repositories name a granularity that they do not take
			continue
		}
		if !isRefusal(err, "badResumptionToken") || restarts == maxRestarts {
			return err
		}
		h.run.Warn(begunAgain)
	}
}

// between returns the committed position without its unfinished list.
func (h *harvest) between() source.Position {
	at := h.run.Mirror.Position()
	at.Token, at.List = "", source.List{}
	return at
}

// from returns the argument of that name for a new list.
func (h *harvest) from(ctx context.Context) string {
	switch since := h.run.Mirror.Position().Since; {
	case !h.From.IsZero():
		layout, _ := h.granularity(ctx)
		return h.From.UTC().Format(layout)
	case h.run.Full || since.IsZero():
		return ""
	default:
		return h.stampBefore(ctx, since)
	}
}

// stampBefore reaches back one step before a position, for what changed while that was taken.
func (h *harvest) stampBefore(ctx context.Context, position time.Time) string {
	layout, step := h.granularity(ctx)
	return position.Add(-step).UTC().Format(layout)
}

// granularity returns the finest that the repository takes.
func (h *harvest) granularity(ctx context.Context) (layout string, step time.Duration) {
	request := h.request("Identify")
	request.Once = true
	if answer, err := ask(ctx, h.run, request); err == nil && strings.Contains(answer.granularity, "T") {
		return time.RFC3339, time.Second
	}
	return time.DateOnly, 24 * time.Hour // which every repository must take
}

// follow commits page after page, to the end of the list.
func (h *harvest) follow(ctx context.Context, at source.Position) error {
	met, empty := map[string]bool{}, 0
	for {
		before := at
		records, err := h.page(ctx, &at)
		// Some repositories give a token after their last record, and then refuse it, or go on giving one.
		hasAll := before.Size > 0 && before.Seen >= before.Size
		switch {
		case isRefusal(err, "noRecordsMatch"), hasAll && isRefusal(err, "badResumptionToken"):
			return h.finish(ctx, nil, at, hasAll)
		case err != nil:
			return err
		case at.Token == "", hasAll && len(records) == 0:
			return h.finish(ctx, records, at, true)
		}
		mark := at.Token
		empty++
		if len(records) > 0 {
			empty = 0
			// Some repositories keep the place themselves, and give one token for all pages.
			mark += " " + records[0].ID
		}
		mark = string(source.Digest(mark))
		if met[mark] || empty > maxEmptyPages {
			return h.leaveCircle(ctx, before, len(records) == 0)
		}
		met[mark] = true
		if err := h.commit(ctx, records, at); err != nil {
			return err
		}
	}
}

// leaveCircle ends a list whose tokens lead to no end. The token is never kept, or every later
// harvest would run into it too.
func (h *harvest) leaveCircle(ctx context.Context, at source.Position, isEmpty bool) error {
	hasAll := at.Size > 0 && at.Seen >= at.Size
	if hasAll || isEmpty && at.Size == 0 {
		h.run.Warn("the repository goes on giving a token after its last record")
		return h.finish(ctx, nil, at, hasAll)
	}
	if _, err := h.run.Mirror.Commit(ctx, nil, h.between()); err != nil {
		return err
	}
	return fault.New(fault.Invalid, "the repository's resumption tokens lead to no end; the pages so far are kept, and the next harvest begins a new list")
}

// page fetches the page at a position, and moves the position past it.
func (h *harvest) page(ctx context.Context, at *source.Position) ([]source.Record, error) {
	arguments, first := []string{"resumptionToken", at.Token}, at.Token == ""
	if first {
		arguments = []string{"metadataPrefix", h.Prefix, "set", h.Set, "from", at.From}
	}
	request := h.request("ListRecords", arguments...)
	answer, err := ask(ctx, h.run, request)
	// A proxy may send its own page, or half of the repository's, with the status 200.
	isBroken := answer == nil && fault.KindOf(err) == fault.Invalid
	if isBroken && !first && h.run.Client.Pause(ctx) {
		answer, err = ask(ctx, h.run, request)
	}
	switch {
	case err != nil:
		return nil, err
	case !answer.hasList:
		return nil, fault.New(fault.Invalid, "the answer to ListRecords has neither a list of records nor an error")
	case len(answer.token) > maxToken:
		return nil, fault.New(fault.Limit, "a resumption token has more than %d KiB", maxToken>>10)
	case first && at.Full:
		at.Round++
	}
	if first {
		at.Began = answer.date
	}
	records := h.records(h.run, answer)
	for _, r := range records {
		if r.State != source.Deleted {
			at.Live++
		}
		if r.Version.Stamp.After(at.Newest) {
			at.Newest = r.Version.Stamp
		}
	}
	if size, err := strconv.Atoi(answer.size); err == nil {
		at.Size = size
	}
	at.Token = answer.token
	at.Seen += len(answer.records)
	return records, nil
}

// finish commits the last page. A list without records moves no position: a repository
// that was empty by mistake comes back with its old datestamps. Nor does one that began
// after the position, or what changed in between would never be fetched.
func (h *harvest) finish(ctx context.Context, records []source.Record, at source.Position, isComplete bool) error {
	next := source.Position{Since: at.Since, Newest: at.Newest, Filled: at.Filled, Round: at.Round}
	leavesGap := !at.Since.IsZero() && at.From > at.Since.Format(time.RFC3339) // both are in UTC
	if at.Seen > 0 && isComplete && !leavesGap {
		next.Since = cmp.Or(nextSince(at), at.Since)
	}
	if at.Seen == 0 && at.Since.IsZero() && h.Set != "" {
		h.checkSet(ctx)
	}
	if at.Full && at.Began.IsZero() && at.Seen == 0 {
		next.Round++ // no page has begun the round
	}
	if err := h.commit(ctx, records, next); err != nil {
		return err
	}
	if err := h.fill(ctx, at.Full); err != nil || !at.Full {
		return err
	}
	// Deleting what a list lacks is safe only if the list is known to be whole.
	isWhole := isComplete && at.Live > 0 && at.Seen >= at.Size
	if !isWhole && !h.run.AcceptShrink {
		h.run.Warn("the list was empty or cut short, so the records that it lacks are kept: %s deletes them", fault.Option("accept-shrink"))
		return nil
	}
	return h.run.Mirror.Sweep(ctx)
}

// nextSince returns where the list after this one begins. The time at which this one began will
// not do, since a record may be shown long after its datestamp. Nor will the newest datestamp
// alone, which may lie in the future, or belong to a record that was shown sooner than others.
func nextSince(at source.Position) time.Time {
	if at.Newest.IsZero() || at.Began.IsZero() {
		return at.Began
	}
	return slices.MinFunc([]time.Time{at.Newest, at.Began.Add(-IndexingLag)}, time.Time.Compare)
}

// checkSet warns if the repository lists all its sets, and the source's is not among them.
func (h *harvest) checkSet(ctx context.Context) {
	answer, err := ask(ctx, h.run, h.request("ListSets"))
	hasAllSets := err == nil && len(answer.sets) > 0 && answer.token == ""
	if hasAllSets && !slices.Contains(answer.sets, h.Set) {
		h.run.Warn("the repository has no set %q; it has %.1000q", h.Set, strings.Join(answer.sets, " "))
	}
}

func (h *harvest) commit(ctx context.Context, records []source.Record, at source.Position) error {
	if _, err := h.run.Mirror.Commit(ctx, records, at); err != nil {
		return err
	}
	for _, r := range records {
		delete(h.failed, r.ID)
	}
	h.run.Pages++
	h.read += len(records)
	return nil
}

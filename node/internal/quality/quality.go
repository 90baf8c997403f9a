// Package quality examines the records of one context: which fail their shapes, and how
// complete each field is. It keeps nothing, so a report is always of the present statements.
package quality

import (
	"cmp"
	"context"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const (
	mostProblems = 20  // that are listed of one record
	mostLength   = 500 // characters of a text
)

// Check is what to examine, and how.
type Check struct {
	Mapping *record.Mapping
	Budget  engine.Budget
	Query   apitypes.ReportQuery // with its limit set
}

// Fill adds the records' counts, problems and completeness to the report of a context.
func (c Check) Fill(ctx context.Context, snap *store.Snapshot, r *apitypes.SourceReport) error {
	attachment, err := shacl.AttachmentOf(snap, r.Context)
	if err != nil {
		return err
	}
	attachment = cmp.Or(attachment, &shacl.Attachment{Profile: shacl.Basic})
	shapes, err := attachment.Shapes(snap, r.Context)
	if err != nil {
		return err
	}
	r.Profile, r.HidesFailing = attachment.Profile, attachment.HidesFailing
	src := snap.Source([]store.Context{r.Context})
	found := findings{
		Check: c, source: src, account: c.Budget.Account(), failing: roaring.New(),
		kinds: map[problemKind]*problemCount{}, listed: map[store.ID]*apitypes.CheckedRecord{},
	}
	defer found.account.Close()
	if err := shapes.Validate(ctx, src, c.Budget, found.add); err != nil {
		return err
	}
	extractor := c.Mapping.Extractor(src)
	r.Problems, r.FailingCount = found.problems(), int(found.failing.GetCardinality())
	r.Failing, err = found.records(extractor)
	if err != nil {
		return err
	}
	return countFields(ctx, extractor, r)
}

// problemKind is the same for the results of one constraint.
type problemKind struct{ shape, component, constraint rdf.Term }

type problemCount struct {
	apitypes.ProblemCount
	records *roaring.Bitmap
}

// findings gathers the results of a validation.
type findings struct {
	Check
	source  store.Source
	account *engine.Account

	failing *roaring.Bitmap
	kinds   map[problemKind]*problemCount
	listed  map[store.ID]*apitypes.CheckedRecord
	// Each kind of record has the limit to itself, so that warnings crowd no failing record out.
	listedFailing, listedWarned int
}

func (f *findings) add(result shacl.Result) error {
	id, err := f.source.Lookup(result.Target)
	if err != nil {
		return err
	}
	problem := apitypes.RecordProblem{Reason: display.Line(result.Messages.In(f.Query.Locale), mostLength), Warning: !result.IsViolation()}
	if result.Value.Kind() != rdf.KindBlank && result.Value != result.Target {
		problem.Value = display.Line(result.Value.Value(), mostLength)
	}
	kind := problemKind{result.Shape, result.Component, result.Constraint}
	if f.kinds[kind] == nil {
		f.kinds[kind] = &problemCount{apitypes.ProblemCount{Reason: problem.Reason, Warning: problem.Warning}, roaring.New()}
	}
	f.kinds[kind].records.Add(uint32(id))
	isFirstViolation := !problem.Warning && f.failing.CheckedAdd(uint32(id))
	if problem.Warning && !f.Query.Warnings {
		return nil
	}
	if f.listed[id] == nil && f.hasRoom(isFirstViolation, problem.Warning) {
		f.listed[id] = &apitypes.CheckedRecord{ID: idOf(result.Target)}
	}
	r := f.listed[id]
	if r == nil || len(r.Problems) >= mostProblems && !isFirstViolation || slices.Contains(r.Problems, problem) {
		return nil
	}
	const problemBytes = 200
	r.Problems = append(r.Problems, problem)
	return f.account.Charge(problemBytes + len(r.ID) + len(problem.Reason) + len(problem.Value))
}

// hasRoom counts a record that is about to be listed.
func (f *findings) hasRoom(isFirstViolation, isWarning bool) bool {
	switch {
	case isFirstViolation:
		f.listedFailing++
		return f.listedFailing <= f.Query.Limit
	case isWarning:
		f.listedWarned++
		return f.listedWarned <= f.Query.Limit
	}
	return false
}

func idOf(t rdf.Term) string {
	if t.Kind() == rdf.KindBlank {
		return t.String()
	}
	return t.Value()
}

// problems joins the constraints that have one reason, as several of one shape often do.
func (f *findings) problems() []apitypes.ProblemCount {
	records := map[apitypes.ProblemCount]*roaring.Bitmap{}
	for _, k := range f.kinds {
		records[k.ProblemCount] = roaring.Or(k.records, cmp.Or(records[k.ProblemCount], roaring.New()))
	}
	all := []apitypes.ProblemCount{}
	for p, set := range records {
		p.Records = int(set.GetCardinality())
		all = append(all, p)
	}
	slices.SortFunc(all, func(a, b apitypes.ProblemCount) int {
		return cmp.Or(warningsLast(a.Warning, b.Warning), cmp.Compare(b.Records, a.Records), cmp.Compare(a.Reason, b.Reason))
	})
	return all
}

func warningsLast(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// records returns the listed ones with their titles, the failing ones first.
func (f *findings) records(extractor *record.Extractor) ([]apitypes.CheckedRecord, error) {
	all := []apitypes.CheckedRecord{}
	for id, r := range f.listed {
		described, err := extractor.Record(id)
		if err != nil {
			return nil, err
		}
		if described != nil {
			r.Name = display.Line(record.Best(described.Names, f.Query.Locale).Value, mostLength)
		}
		slices.SortFunc(r.Problems, func(a, b apitypes.RecordProblem) int {
			return cmp.Or(warningsLast(a.Warning, b.Warning), cmp.Compare(a.Reason, b.Reason), cmp.Compare(a.Value, b.Value))
		})
		all = append(all, *r)
	}
	slices.SortFunc(all, func(a, b apitypes.CheckedRecord) int {
		return cmp.Or(warningsLast(a.Problems[0].Warning, b.Problems[0].Warning), cmp.Compare(a.ID, b.ID))
	})
	return all[:min(len(all), f.Query.Limit)], nil
}

// fields are named as in the catalogue's JSON.
var fields = []struct {
	name  string
	isSet func(*record.Record) bool
}{
	{"name", func(r *record.Record) bool { return len(r.Names) > 0 }},
	{"description", func(r *record.Record) bool { return len(r.Descriptions) > 0 }},
	{"url", func(r *record.Record) bool { return r.URL != "" }},
	{"creator", func(r *record.Record) bool { return len(r.Creators) > 0 }},
	{"publisher", func(r *record.Record) bool { return len(r.Publishers) > 0 }},
	{"datePublished", func(r *record.Record) bool { return r.Published != "" }},
	{"license", func(r *record.Record) bool { return len(r.Licenses) > 0 }},
	{"inLanguage", func(r *record.Record) bool { return len(r.Languages) > 0 }},
	{"about", func(r *record.Record) bool { return len(r.Subjects) > 0 }},
	{"keywords", func(r *record.Record) bool { return len(r.Keywords) > 0 }},
	{"learningResourceType", func(r *record.Record) bool { return len(r.Types) > 0 }},
	{"educationalLevel", func(r *record.Record) bool { return len(r.Levels) > 0 }},
	{"image", func(r *record.Record) bool { return r.Image != "" }},
}

func countFields(ctx context.Context, extractor *record.Extractor, report *apitypes.SourceReport) error {
	report.Completeness = make([]apitypes.FieldCount, len(fields))
	for i, field := range fields {
		report.Completeness[i].Field = field.name
	}
	err := extractor.Range(0, func(_ store.ID, r *record.Record) bool {
		if r.Kind != record.KindResource {
			return true
		}
		report.Records++
		for i, field := range fields {
			if field.isSet(r) {
				report.Completeness[i].Records++
			}
		}
		return ctx.Err() == nil
	})
	return cmp.Or(err, context.Cause(ctx))
}

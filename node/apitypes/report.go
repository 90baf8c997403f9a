package apitypes

import (
	"cmp"
	"time"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/store"
)

type (
	// SourceRun is the last import into a context, or the last harvest of one Address.
	SourceRun = report.Run
	// SkippedRecord is a Record that could not be read, and the Reason.
	SkippedRecord = report.Skipped
)

// SourceKind says how a context gets its records.
type SourceKind string

// The kinds of source.
const (
	FromHarvest SourceKind = "harvest"
	FromImport  SourceKind = "import"
	FromPeer    SourceKind = "replica"
	FromEdits   SourceKind = "edits" // or an import by the first release, which left no run
)

// SourceStatus is a context, with what fills it and how that last went.
type SourceStatus struct {
	Context store.Context `json:"context"`
	Kind    SourceKind    `json:"kind"`
	Triples int           `json:"triples"`
	Changed time.Time     `json:"changed,omitzero"`
	// Problem says why a replica is not up to date.
	Problem      string           `json:"problem,omitempty"`
	Harvests     []harvest.Status `json:"harvests,omitempty"`
	Runs         []SourceRun      `json:"runs,omitempty"` // the latest first
	SkippedCount int              `json:"skippedCount"`
}

// LastRun returns when the context was last filled, and why the last run of any of its sources failed, if one did.
func (s SourceStatus) LastRun() (at time.Time, failure string) {
	if len(s.Runs)+len(s.Harvests) == 0 {
		return s.Changed, s.Problem
	}
	for _, run := range s.Runs {
		failure = cmp.Or(failure, run.Failure)
		if run.Ended.After(at) {
			at = run.Ended
		}
	}
	for _, h := range s.Harvests {
		failure = cmp.Or(failure, h.Failure)
		if h.Last.After(at) {
			at = h.Last
		}
	}
	return at, cmp.Or(failure, s.Problem)
}

// ReportQuery is the parameters of a source's report.
type ReportQuery struct {
	Context  string `param:"context,required" doc:"NAME or ORIGIN/NAME"`
	Limit    int    `param:"limit" doc:"the most failing records and dead links to list, by default 1000 and at most 100000"`
	Warnings bool   `param:"warnings" doc:"true also lists the records that only lack something recommended"`
	Locale   string `param:"locale" doc:"the language of the reasons where the shapes have several, such as de; the default is en"`
}

// SourceReport says what is wrong with the records of one context. Each list may be shorter than its count.
type SourceReport struct {
	SourceStatus
	Made    time.Time `json:"made"`
	Records int       `json:"records"` // the learning resources that the context describes

	Skipped []SkippedRecord `json:"skipped"`

	// Profile is the name of the one that was checked, or empty for shapes from a file.
	Profile      string          `json:"profile,omitempty"`
	HidesFailing bool            `json:"hidesFailing,omitempty"` // the catalogue leaves the failing records out
	Problems     []ProblemCount  `json:"problems"`               // the most frequent first
	Failing      []CheckedRecord `json:"failing"`
	FailingCount int             `json:"failingCount"`

	Conflicts     []MergeConflict `json:"conflicts"`
	ConflictCount int             `json:"conflictCount"`

	Completeness []FieldCount `json:"completeness"`
	Links        *LinkReport  `json:"links,omitempty"` // nil unless they are checked
}

// RecordProblem is one way in which a record does not meet its shapes.
type RecordProblem struct {
	Reason string `json:"reason"`
	Value  string `json:"value,omitempty"` // the one at fault, cut to a line
	// Warning says that the record does not fail for this.
	Warning bool `json:"warning,omitempty"`
}

// ProblemCount is a problem, and the number of records that have it.
type ProblemCount struct {
	Reason  string `json:"reason"`
	Warning bool   `json:"warning,omitempty"`
	Records int    `json:"records"`
}

// CheckedRecord is a record and its problems.
type CheckedRecord struct {
	ID       string          `json:"id"`
	Name     string          `json:"name,omitempty"`
	Problems []RecordProblem `json:"problems"`
}

// FieldCount is a field, named as in [Work], and the number of records that have it.
type FieldCount struct {
	Field   string `json:"field"`
	Records int    `json:"records"`
}

// Percent returns the share of so many records. It is 100 only for all, and 0 only for none.
func (f FieldCount) Percent(of int) int {
	if f.Records <= 0 || of <= 0 {
		return 0
	}
	return max(100*f.Records/of, 1)
}

// CheckLinks is the parameters of a check of a context's links.
type CheckLinks struct {
	Context      string        `param:"context,required" doc:"NAME or ORIGIN/NAME"`
	Every        time.Duration `param:"every" doc:"repeats the check while the node serves, such as 7d"`
	AllowPrivate bool          `param:"allow-private" doc:"true also follows links to private and local addresses"`
}

// LinkReport is what the checks of a context's links have found.
type LinkReport struct {
	Last         time.Time `json:"last,omitzero"` // when a check last ended
	Unfinished   bool      `json:"unfinished,omitempty"`
	Every        string    `json:"every,omitempty"`
	AllowPrivate bool      `json:"allowPrivate,omitempty"`

	Alive     int `json:"alive"`
	DeadCount int `json:"deadCount"`
	Failing   int `json:"failing"`   // not for long enough to count as dead
	Unchecked int `json:"unchecked"` // private, forbidden by robots.txt, or behind a login
	Private   int `json:"private"`   // those of them that lead to a private or local address

	Dead []DeadLink `json:"dead"`
}

// DeadLink is the link of a record that leads nowhere.
type DeadLink struct {
	URL    string    `json:"url"`
	Record string    `json:"record"`
	Reason string    `json:"reason"`
	Since  time.Time `json:"since"`
}

// SharedReport is a report on one of the node's contexts, which another node has made.
type SharedReport struct {
	From store.Origin `json:"from"`
	SourceReport
}

// SharedReports is those that could be had.
type SharedReports struct {
	Reports []SharedReport `json:"reports"`
	Gaps    []Gap          `json:"gaps,omitempty"`
}

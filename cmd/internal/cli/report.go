package cli

import (
	"fmt"
	"strings"
	"time"

	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/cmd/internal/table"
	"github.com/melnode/melnode/node/apitypes"
)

// reportPrinter writes a source's report as text that can be sent on.
type reportPrinter struct{ *output.Output }

// line prints one line. Any of its texts may be a stranger's.
func (p reportPrinter) line(format string, args ...any) {
	p.Stdout.Printf("%s\n", table.Escape(fmt.Sprintf(format, args...)))
}

func (p reportPrinter) heading(format string, args ...any) {
	p.Stdout.Printf("\n")
	p.line(format, args...)
}

func (p reportPrinter) rest(listed, count int) {
	if count > listed {
		p.line("  and %d more", count-listed)
	}
}

func minute(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }

// print takes the name of the node that has shared the report, if any.
func (p reportPrinter) print(r apitypes.SourceReport, sender string) {
	if sender != "" {
		sender = " by " + sender
	}
	p.line("%s: %s, checked%s at %s", p.Named(r.Context.String()), output.Count(r.Records, "record"), sender, minute(r.Made))
	p.runs(r.SourceStatus)
	if r.SkippedCount > 0 {
		p.heading("%s could not be read:", output.Count(r.SkippedCount, "record"))
		for _, s := range r.Skipped {
			p.line("  %s", strings.TrimPrefix(s.Record+": "+output.Advised(s.Reason), ": "))
		}
		p.rest(len(r.Skipped), r.SkippedCount)
	}
	p.problems(r)
	if r.ConflictCount > 0 {
		p.heading("%s with changes made here:", output.Count(r.ConflictCount, "conflict"))
		for _, conflict := range r.Conflicts {
			p.line("  %s", conflict)
		}
		p.rest(len(r.Conflicts), r.ConflictCount)
	}
	if r.Links != nil {
		p.Stdout.Printf("\n")
		p.links(*r.Links)
	}
	if r.Records > 0 {
		p.heading("Records that have each field:")
		for _, f := range r.Completeness {
			p.line("  %-21s %3d%%  %d", f.Field, f.Percent(r.Records), f.Records)
		}
	}
}

func (p reportPrinter) runs(s apitypes.SourceStatus) {
	if s.Kind == apitypes.FromPeer {
		p.line("replica, last changed at %s", minute(s.Changed))
	}
	if s.Problem != "" {
		p.line("  %s", output.Advised(s.Problem))
	}
	for _, run := range s.Runs {
		what := "import"
		if run.Address != "" {
			what = "harvest of " + run.Address
		}
		p.line("last %s at %s: %s added, %d removed", what, minute(run.Ended), output.Count(run.Added, "triple"), run.Removed)
		if run.Address != "" {
			p.line("  %s read, %d new or changed, %d deleted", output.Count(run.Records, "record"), run.Changed, run.Deleted)
		}
		if run.Failure != "" {
			p.line("  failed: %s", output.Advised(run.Failure))
		}
		for _, warning := range run.Warnings {
			p.line("  warning: %s", output.Advised(warning))
		}
	}
	for _, h := range s.Harvests {
		if !h.Next.IsZero() {
			p.line("next harvest of %s at %s", h.URL, minute(h.Next))
		}
	}
}

func (p reportPrinter) problems(r apitypes.SourceReport) {
	shapes, hidden := "the attached shapes", ""
	if r.Profile != "" {
		shapes = "the profile " + r.Profile
	}
	if r.HidesFailing && r.FailingCount > 0 {
		hidden = ", and hidden from the catalogue"
	}
	p.heading("Failing %s%s: %s", shapes, hidden, output.Count(r.FailingCount, "record"))
	for _, problem := range r.Problems {
		p.line("  %7d  %s%s", problem.Records, severity(problem.Warning), problem.Reason)
	}
	for _, record := range r.Failing {
		p.heading("  %s", strings.TrimSpace(record.ID+"  "+record.Name))
		for _, problem := range record.Problems {
			value := ""
			if problem.Value != "" {
				value = fmt.Sprintf(` It is "%s".`, problem.Value)
			}
			p.line("    %s%s%s", severity(problem.Warning), problem.Reason, value)
		}
	}
	p.rest(len(r.Failing), r.FailingCount)
}

func severity(isWarning bool) string {
	if isWarning {
		return "warning: "
	}
	return ""
}

func (p reportPrinter) links(r apitypes.LinkReport) {
	when := "checked at " + minute(r.Last)
	if r.Unfinished {
		when = "of a check that has not ended"
	}
	p.line("Links, %s: %d alive, %d dead, %d failing for now, %d not checked", when, r.Alive, r.DeadCount, r.Failing, r.Unchecked)
	for _, dead := range r.Dead {
		record := ""
		if dead.Record != dead.URL {
			record = " of " + dead.Record
		}
		p.line("  dead: %s%s: %s", dead.URL, record, dead.Reason)
	}
	p.rest(len(r.Dead), r.DeadCount)
	if r.Private > 0 {
		p.line("  not checked: %s to private or local addresses, which --allow-private follows", output.Count(r.Private, "link"))
	}
}

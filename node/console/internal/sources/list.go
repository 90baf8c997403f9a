// Package sources is the admin's pages of sources: their list, the forms that add and run them,
// and the report of each.
package sources

import (
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/harvest"
)

const sourcesOnPage = 50

type listPage struct {
	Sources  []source
	Pager    page.Pager
	Received []received
	Gaps     []string
	Form     addForm
}

// source is a context and what fills it.
type source struct {
	apitypes.SourceStatus
	In       page.Place
	What     string
	Last     string
	Failure  string
	Harvests []harvestRow
}

type harvestRow struct {
	harvest.Status
	In        page.Place
	Next      string
	Schedules []schedule
}

// schedule is a choice of how often to harvest.
type schedule struct {
	Value, Label string
	Chosen       bool
}

// received is a report that a peer has shared.
type received struct {
	apitypes.SharedReport
	Sender page.Origin
	When   string
}

// addForm is what was typed, but for the token.
type addForm struct {
	Address, Name string
	Schedules     []schedule
	Problem       *page.Problem
}

const (
	day  = 24 * time.Hour
	week = 7 * day
)

// schedules also offers one that was set on the command line.
func schedules(v *page.Visit, chosen string) []schedule {
	all := []schedule{
		{Label: v.Locale.Say("Only when I ask")},
		{Value: time.Hour.String(), Label: v.Locale.Say("Every hour")},
		{Value: day.String(), Label: v.Locale.Say("Every day")},
		{Value: week.String(), Label: v.Locale.Say("Every week")},
	}
	for i := range all {
		if all[i].Value == chosen {
			all[i].Chosen = true
			return all
		}
	}
	return append(all, schedule{chosen, v.Locale.Say("Every %s", chosen), true})
}

// when spells a time, or returns "" for none.
func when(v *page.Visit, t time.Time) string {
	if t.IsZero() {
		return ""
	}
	t = t.UTC()
	return v.Locale.Date(t.Format(time.DateOnly)) + t.Format(", 15:04 UTC")
}

func sourceOf(v *page.Visit, status apitypes.SourceStatus) source {
	s := source{SourceStatus: status, In: v.Origins.Place(status.Context)}
	last, failure := status.LastRun()
	s.Last, s.Failure = when(v, last), v.Origins.Within(failure)
	switch status.Kind {
	case apitypes.FromHarvest:
		s.What = v.Locale.Say("Fetched from the web")
	case apitypes.FromImport:
		s.What = v.Locale.Say("Imported from files")
	case apitypes.FromPeer:
		s.What = v.Locale.Say("Copied from another node")
	default:
		s.What = v.Locale.Say("Kept here")
	}
	for _, h := range status.Harvests {
		s.Harvests = append(s.Harvests, harvestRow{h, s.In, when(v, h.Next), schedules(v, h.Every)})
	}
	return s
}

// ShowList shows the sources, and the reports that peers have shared.
func ShowList(v *page.Visit) error {
	return showList(v, addForm{Schedules: schedules(v, day.String())})
}

func showList(v *page.Visit, form addForm) error {
	all, err := v.Sources().List()
	if err != nil {
		return err
	}
	p := listPage{Pager: v.Pager(len(all), sourcesOnPage), Form: form}
	for _, status := range page.Within(all, p.Pager) {
		p.Sources = append(p.Sources, sourceOf(v, status))
	}
	// An open page asks again whenever a harvest has moved on, and takes only the list from the answer.
	if v.Request.Header.Get("If-None-Match") == "" {
		p.Received, p.Gaps = receivedReports(v)
	}
	return v.Render("sources", page.Frame{Title: v.Locale.Say("Sources"), Section: "sources", Translated: true}, p)
}

// receivedReports never fails, so that no peer can keep the admin from the sources.
func receivedReports(v *page.Visit) (all []received, gaps []string) {
	found, err := v.Sources().Shared(v.Ctx)
	if err != nil {
		return nil, []string{v.Explain(err).Message}
	}
	for _, r := range found.Reports {
		all = append(all, received{r, v.Origins.Of(r.From), when(v, r.Made)})
	}
	if !v.NodeStatus.Serving {
		return all, nil
	}
	return all, v.Origins.Gaps(found.Gaps)
}

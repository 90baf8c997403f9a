package sources

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/fault"
)

// listedOnPage is the most of each list that a page shows. The download has more.
const listedOnPage = 100

type reportPage struct {
	apitypes.SourceReport
	Source       source
	When         string
	Sender       *page.Origin // of a report that a peer has shared
	IsDownload   bool         // it has no link to this node
	Locale       page.Locale
	HasWarnings  bool // it also lists the records that only have those
	DownloadLink string

	LastRuns  []lastRun
	Fields    []field
	LinksWhen string
	// IsCut says that a list is shorter than its count.
	IsCut bool
}

type lastRun struct {
	apitypes.SourceRun
	When string
}

type field struct {
	apitypes.FieldCount
	Label   string
	Percent int
}

func fieldLabels(l page.Locale) map[string]string {
	return map[string]string{
		"name": l.Say("Title"), "description": l.Say("Description"), "url": l.Say("Link"), "creator": l.Say("Creators"),
		"publisher": l.Say("Publisher"), "datePublished": l.Say("Date"), "license": l.Say("Licence"), "inLanguage": l.Say("Language"),
		"about": l.Say("Subjects"), "keywords": l.Say("Keywords"), "learningResourceType": l.Say("Type"),
		"educationalLevel": l.Say("Level"), "image": l.Say("Picture"),
	}
}

// reportOf makes the node's own report or, where the address names a sender, finds that one's.
func reportOf(v *page.Visit, limit int) (p reportPage, err error) {
	if v.Param("from") == "" {
		query := apitypes.ReportQuery{Context: v.Param("name"), Limit: limit, Warnings: v.Param("warnings") != "", Locale: string(v.Locale)}
		p.SourceReport, err = v.Sources().Report(v.Ctx, query)
	} else {
		p.SourceReport, p.Sender, err = sharedReport(v)
	}
	if err != nil {
		return p, err
	}
	p.Skipped, p.Failing, p.Conflicts = first(p.Skipped, limit), first(p.Failing, limit), first(p.Conflicts, limit)
	p.IsCut = len(p.Skipped) < p.SkippedCount || len(p.Failing) < p.FailingCount || len(p.Failing) == limit || len(p.Conflicts) < p.ConflictCount
	p.Source, p.When, p.Locale = sourceOf(v, p.SourceStatus), when(v, p.Made), v.Locale
	p.HasWarnings = v.Param("warnings") != ""
	p.DownloadLink = page.Link("/source/download", "name", v.Param("name"), "from", v.Param("from"), "warnings", v.Param("warnings"))
	for _, run := range p.Runs {
		p.LastRuns = append(p.LastRuns, lastRun{run, when(v, run.Ended)})
	}
	labels := fieldLabels(v.Locale)
	for _, f := range p.Completeness {
		p.Fields = append(p.Fields, field{f, cmp.Or(labels[f.Field], f.Field), f.Percent(p.Records)})
	}
	if p.Links != nil {
		p.Links.Dead, p.LinksWhen = first(p.Links.Dead, limit), when(v, p.Links.Last)
		p.IsCut = p.IsCut || len(p.Links.Dead) < p.Links.DeadCount
	}
	return p, nil
}

func first[T any](list []T, most int) []T { return list[:min(len(list), most)] }

func sharedReport(v *page.Visit) (apitypes.SourceReport, *page.Origin, error) {
	found, err := v.Sources().Shared(v.Ctx)
	if err != nil {
		return apitypes.SourceReport{}, nil, err
	}
	at := slices.IndexFunc(found.Reports, func(r apitypes.SharedReport) bool {
		return r.From.String() == v.Param("from") && r.Context.String() == v.Param("name")
	})
	if at < 0 {
		return apitypes.SourceReport{}, nil, v.Refuse(fault.NotFound, "That report was withdrawn, or the node that made it is out of reach.")
	}
	return found.Reports[at].SourceReport, new(v.Origins.Of(found.Reports[at].From)), nil
}

// ShowReport shows what is wrong with the records of one source.
func ShowReport(v *page.Visit) error {
	p, err := reportOf(v, listedOnPage)
	if err != nil {
		return err
	}
	return v.Render("source", page.Frame{Title: v.Locale.Say("Report on %s", p.Context.Name), Section: "sources", Translated: true}, p)
}

// Download sends a report as one page that needs nothing of this node, to be sent on.
func Download(v *page.Visit) error {
	p, err := reportOf(v, node.MaxReportLimit)
	if err != nil {
		return err
	}
	p.IsDownload = true
	var out bytes.Buffer
	if err := v.Templates(v.Locale).ExecuteTemplate(&out, "sourceDownload", p); err != nil {
		return err
	}
	v.Response.Header().Set("Content-Disposition", `attachment; filename="report.html"`)
	v.Response.Header().Set("Content-Length", strconv.Itoa(out.Len()))
	_, _ = v.Response.Write(out.Bytes()) // the caller has left
	return nil
}

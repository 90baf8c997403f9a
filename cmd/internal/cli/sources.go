package cli

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store/fault"
)

func sourcesCommand() *command.Command {
	var format string
	cmd := command.New(command.Help{
		Use: "sources", Short: "List what fills each context, and how that last went", Example: "melnode sources",
	}, command.Args{}, func(c *command.Call) error {
		all, err := c.Node.Sources(c.Context)
		if err != nil {
			return err
		}
		return c.Show(format, all, func() error {
			return output.Table(c.Stdout, all, []string{"CONTEXT", "SOURCE", "LAST RUN", "SKIPPED", "STATE"}, func(s apitypes.SourceStatus) []string {
				last, failure := s.LastRun()
				var addresses []string
				for _, h := range s.Harvests {
					addresses = append(addresses, h.URL)
				}
				source := cmp.Or(strings.Join(addresses, " "), string(s.Kind))
				return []string{c.Named(s.Context.String()), source, output.Ago(last), strconv.Itoa(s.SkippedCount), output.Advised(cmp.Or(failure, "ok"))}
			})
		})
	})
	flags.TextOrJSON(cmd.Flags(), &format)
	return cmd
}

// reportRequest is the flags of the command report.
type reportRequest struct {
	apitypes.ReportQuery
	share, received bool
	format          string
}

func reportCommand() *command.Command {
	var r reportRequest
	cmd := command.New(command.Help{
		Use: "report [CONTEXT]", Short: "Tell what is wrong with a source's records, and how complete they are",
		Long: `The report has the last run, the records that were skipped or fail, the conflicts with
corrections, and any dead links. Records are checked against the context's shapes, or else
against the profile basic.`,
		Example: `melnode report catalogue
  melnode report lms/catalogue --share
  melnode report --received`,
	}, command.Args{Max: 1}, r.run)
	f := cmd.Flags()
	f.IntVar(&r.Limit, "limit", 0, "list at most this `number` of failing records, and of dead links (default 1000)")
	f.BoolVar(&r.Warnings, "warnings", false, "also list the records that only lack something recommended")
	f.StringVar(&r.Locale, "locale", "", "give the reasons in this `language`, such as de, where the shapes have it")
	f.BoolVar(&r.share, "share", false, "give a replica's report to its origin, and to no one else")
	f.BoolVar(&r.received, "received", false, "show the reports that other nodes have shared with this one")
	flags.TextOrJSON(f, &r.format)
	return cmd
}

func (r *reportRequest) run(c *command.Call) error {
	if len(c.Args) > 0 {
		r.Context = c.Args[0]
	}
	switch {
	case r.received && (r.share || r.Warnings || r.Limit != 0 || r.Locale != ""):
		return fault.New(fault.Usage, "--received shows reports as they were shared, and goes only with --format")
	case r.received:
		return r.showReceived(c)
	case r.Context == "":
		return fault.New(fault.Usage, "give a CONTEXT, which `melnode sources` lists, or --received")
	case r.share:
		holder, err := c.Node.ShareReport(c.Context, r.ReportQuery)
		return c.Report(err, "the report is in %s, which is published to that origin alone. Its admin sees it with `melnode report --received`", holder.Name)
	}
	report, err := c.Node.SourceReport(c.Context, r.ReportQuery)
	if err != nil {
		return err
	}
	return c.Show(r.format, report, func() error {
		reportPrinter{c.Output}.print(report, "")
		return nil
	})
}

func (r *reportRequest) showReceived(c *command.Call) error {
	found, err := c.Node.SharedReports(c.Context)
	if err != nil {
		return err
	}
	if r.Context != "" {
		found.Reports = slices.DeleteFunc(found.Reports, func(s apitypes.SharedReport) bool {
			return s.Context.Name != r.Context && s.Context.String() != r.Context
		})
	}
	err = c.Show(r.format, found, func() error {
		for i, shared := range found.Reports {
			if i > 0 {
				c.Stdout.Printf("\n")
			}
			reportPrinter{c.Output}.print(shared.SourceReport, c.Named(shared.From.String()))
		}
		if len(found.Reports) == 0 {
			return c.Report(nil, "no report was found")
		}
		return nil
	})
	return cmp.Or(err, apitypes.Lacking(found.Gaps))
}

func checkLinksCommand() *command.Command {
	var p apitypes.CheckLinks
	var format string
	var stop bool
	cmd := command.New(command.Help{
		Use: "check-links CONTEXT", Short: "Follow the links of a context's records, and mark the dead ones",
		Long: `It contacts every server that the records link to, slowly and as robots.txt allows. A link
is dead if its server says that there is no such page, or has failed three checks over two
days. A check that was cut short goes on where it was.`,
		Example: "melnode check-links catalogue\n  melnode check-links lms/catalogue --every 7d\n  melnode check-links catalogue --stop",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.Context = c.Args[0]
		if stop && (p.Every != 0 || p.AllowPrivate) {
			return fault.New(fault.Usage, "--stop goes with neither --every nor --allow-private")
		}
		if stop {
			return c.Report(c.Node.StopLinkChecks(c.Context, p.Context), "the links of %s are no longer checked or marked", p.Context)
		}
		found, err := c.Node.CheckLinks(c.Context, p)
		if err != nil {
			return err
		}
		return c.Show(format, found, func() error {
			reportPrinter{c.Output}.links(found)
			return nil
		})
	})
	f := cmd.Flags()
	f.Var(flags.Duration(&p.Every), "every", "check again on this schedule, while serve runs")
	f.BoolVar(&p.AllowPrivate, "allow-private", false, "also follow links to private and local addresses")
	f.BoolVar(&stop, "stop", false, "end the checks, and take their marks away")
	flags.TextOrJSON(f, &format)
	return cmd
}

package validation

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// Report validates sources, and writes their results as they are found.
type Report struct {
	encoder encoder
	summary apitypes.ValidationSummary
}

// encoder writes one format.
type encoder interface {
	result(r shacl.Result, context string) error
	close(apitypes.ValidationSummary) error
}

// MediaType returns that of a report's format.
func MediaType(format string) string {
	switch format {
	case "text":
		return "text/plain"
	case "ttl":
		return syntax.Turtle.MediaType()
	}
	return "application/json"
}

// NewReport begins a report, which must be closed.
func NewReport(w io.Writer, format, language string) (*Report, error) {
	switch format {
	case "", "json":
		return &Report{encoder: newJSONEncoder(w, language)}, nil
	case "text":
		return &Report{encoder: textEncoder{bufio.NewWriter(w), language}}, nil
	case "ttl":
		return &Report{encoder: graphEncoder{shacl.NewReportWriter(w, syntax.Turtle)}}, nil
	}
	return nil, fault.New(fault.Usage, "a report is text, json or ttl, and not %.40q", format)
}

// Add validates a source. Its results name the context, unless that is "".
func (r *Report) Add(ctx context.Context, shapes *shacl.Shapes, src store.Source, budget engine.Budget, context string) error {
	if budget.Time > 0 { // which would otherwise hold for each shape anew
		limited, cancel := withTimeBudget(ctx, budget)
		defer cancel()
		ctx = limited
	}
	targets, err := shapes.CountTargets(ctx, src, budget)
	if err != nil {
		return err
	}
	r.summary.Targets += targets
	return shapes.Validate(ctx, src, budget, func(result shacl.Result) error {
		if result.IsViolation() {
			r.summary.Violations++
		} else {
			r.summary.Warnings++
		}
		return r.encoder.result(result, context)
	})
}

func withTimeBudget(ctx context.Context, b engine.Budget) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, b.Time, fault.New(fault.Limit, "the validation needs more than its time budget of %s", b.Time))
}

// AddAttached validates each of some contexts that has shapes against those. At least one must have.
func (r *Report) AddAttached(ctx context.Context, snap *store.Snapshot, contexts []store.Context, budget engine.Budget) error {
	hasAny := false
	for _, c := range contexts {
		shapes, err := shacl.Attached(snap, c)
		if err == nil && shapes != nil {
			hasAny = true
			err = r.Add(ctx, shapes, snap.Source([]store.Context{c}), budget, c.String())
		}
		if err != nil {
			return err
		}
	}
	if !hasAny {
		return fault.New(fault.Usage, "no shapes are attached here: give a file of shapes, or %s with %s",
			fault.Option("profile"), strings.Join(shacl.Profiles(), " or "))
	}
	return nil
}

// Close ends the report.
func (r *Report) Close() (apitypes.ValidationSummary, error) {
	r.summary.Conforms = r.summary.Violations+r.summary.Warnings == 0
	return r.summary, r.encoder.close(r.summary)
}

func severityOf(r shacl.Result) string {
	switch r.Severity {
	case shacl.Warning:
		return "warning"
	case shacl.Info:
		return "info"
	}
	return "violation"
}

type graphEncoder struct{ *shacl.ReportWriter }

func (e graphEncoder) result(r shacl.Result, _ string) error  { return e.Write(r) }
func (e graphEncoder) close(apitypes.ValidationSummary) error { return e.Close() }

// textEncoder writes a line for each result, so that they can be sorted and counted.
type textEncoder struct {
	out      *bufio.Writer
	language string
}

func (e textEncoder) result(r shacl.Result, context string) error {
	if context != "" {
		context = " in " + context
	}
	_, err := fmt.Fprintf(e.out, "%s%s: %s\n", severityOf(r), context, r.Line(e.language))
	return err
}

func (e textEncoder) close(s apitypes.ValidationSummary) error {
	line := fmt.Sprintf("%s checked: %s, %s\n", count(s.Targets, "resource"), count(s.Violations, "violation"), count(s.Warnings, "warning"))
	if s.Targets == 0 {
		line = "nothing was checked: no resource is a target of the shapes\n"
	}
	if _, err := e.out.WriteString(line); err != nil {
		return err
	}
	return e.out.Flush()
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// jsonEncoder writes an [apitypes.Validation], with a line for each result.
type jsonEncoder struct {
	out       *bufio.Writer // keeps its first error
	values    *json.Encoder
	language  string
	separator string
}

func newJSONEncoder(w io.Writer, language string) *jsonEncoder {
	e := &jsonEncoder{out: bufio.NewWriter(w), language: language}
	e.values = json.NewEncoder(e.out)
	e.values.SetEscapeHTML(false)
	_, _ = e.out.WriteString("{\"results\":[\n")
	return e
}

func (e *jsonEncoder) result(r shacl.Result, context string) error {
	_, _ = e.out.WriteString(e.separator)
	e.separator = ","
	return e.values.Encode(apitypes.ValidationResult{
		Context: context, Target: r.Target.String(), FocusNode: r.Focus.String(), Path: r.Path.String(), Value: r.Value.String(),
		Severity: severityOf(r), Message: r.Messages.In(e.language), Shape: r.Shape.String(), Component: r.Component.String(),
	})
}

func (e *jsonEncoder) close(s apitypes.ValidationSummary) error {
	summary, err := json.Marshal(s)
	if err != nil {
		return err
	}
	_, _ = fmt.Fprintf(e.out, "],%s\n", summary[len("{"):])
	return e.out.Flush()
}

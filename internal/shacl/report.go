package shacl

import (
	"io"
	"strconv"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// ReportWriter writes the standard's validation report, one result at a time.
type ReportWriter struct {
	out     *syntax.Writer // keeps the first error
	report  rdf.Term
	blanks  int
	results int
}

// NewReportWriter begins a report, which must be closed.
func NewReportWriter(w io.Writer, format syntax.Format) *ReportWriter {
	r := &ReportWriter{out: syntax.NewWriter(w, format, prefix)}
	r.report = r.blank()
	return r
}

// blank returns a node whose label is not likely to be in the data or the shapes.
func (w *ReportWriter) blank() rdf.Term {
	w.blanks++
	return rdf.Blank("shacl-report-" + strconv.Itoa(w.blanks))
}

// add leaves out a statement without an object.
func (w *ReportWriter) add(s, p, o rdf.Term) {
	if !o.IsZero() {
		_ = w.out.Write(rdf.Triple{S: s, P: p, O: o}, rdf.Term{}) // the next write, or Close, returns the error again
	}
}

// Write adds a result.
func (w *ReportWriter) Write(r Result) error {
	node, path := w.blank(), w.path(r.Path)
	w.results++
	w.add(node, rdf.RDFType, sh("ValidationResult"))
	w.add(node, sh("focusNode"), r.Focus)
	w.add(node, sh("resultPath"), path)
	w.add(node, sh("value"), r.Value)
	for _, message := range r.Messages {
		w.add(node, sh("resultMessage"), message)
	}
	w.add(node, sh("resultSeverity"), r.Severity)
	w.add(node, sh("sourceShape"), r.Shape)
	w.add(node, sh("sourceConstraint"), r.Constraint)
	w.add(node, sh("sourceConstraintComponent"), r.Component)
	return w.out.Write(rdf.Triple{S: w.report, P: sh("result"), O: node}, rdf.Term{})
}

func (w *ReportWriter) path(p *Path) rdf.Term {
	switch {
	case p == nil:
		return rdf.Term{}
	case p.kind == predicatePath:
		return p.predicate
	case p.kind == sequencePath:
		return w.list(p.parts)
	}
	var operand rdf.Term
	if p.kind == alternativePath {
		operand = w.list(p.parts)
	} else {
		operand = w.path(p.parts[0])
	}
	node := w.blank()
	w.add(node, sh(string(p.kind)), operand)
	return node
}

func (w *ReportWriter) list(paths []*Path) rdf.Term {
	if len(paths) == 0 {
		return rdf.RDFNil
	}
	node, first, rest := w.blank(), w.path(paths[0]), w.list(paths[1:])
	w.add(node, rdf.RDFFirst, first)
	w.add(node, rdf.RDFRest, rest)
	return node
}

// Close ends the report. As the standard says, a warning too means that the data does not conform.
func (w *ReportWriter) Close() error {
	w.add(w.report, rdf.RDFType, sh("ValidationReport"))
	w.add(w.report, sh("conforms"), rdf.Typed(strconv.FormatBool(w.results == 0), rdf.XSDBoolean))
	return w.out.Close()
}

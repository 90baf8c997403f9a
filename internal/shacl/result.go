package shacl

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// Result is one way in which a node does not conform. The caller may keep it.
type Result struct {
	// Target is the target node whose validation found it: the record that fails. It is the
	// Focus, unless property shapes are nested.
	Target rdf.Term
	Focus  rdf.Term
	Path   *Path    // nil if it is about the focus node itself
	Value  rdf.Term // zero where no single value is at fault, as when one is missing

	Severity   rdf.Term
	Shape      rdf.Term
	Component  rdf.Term
	Constraint rdf.Term // the value of sh:sparql, or zero
	// Messages are the shape's, or else one in English that names the property and the rule. They must not be changed.
	Messages Texts
}

// IsViolation reports whether the result is graver than a warning.
func (r Result) IsViolation() bool { return isGrave(r.Severity) }

func isGrave(severity rdf.Term) bool { return severity != Warning && severity != Info }

// String is [Result.Line] in English.
func (r Result) String() string { return r.Line("en") }

// Line tells the result on one line: the focus node, the message in a language, and the value.
func (r Result) Line(language string) string {
	const longest = 500
	message := strings.Join(strings.Fields(r.Messages.In(language)), " ")
	text := fmt.Sprintf("%s: %.*s", shortened(r.Focus.String()), longest, message)
	if !r.Value.IsZero() && r.Value != r.Focus {
		text += " (" + shortened(r.Value.String()) + ")"
	}
	return text
}

func shortened(text string) string {
	short := fmt.Sprintf("%.200s", text)
	if len(short) < len(text) {
		return short + "…"
	}
	return text
}

// checkRow is a row about a check of a root: see [checkTree].
type checkRow struct {
	check          *check
	nodes, details []rdf.Term
}

func (r *root) rowOf(terms []rdf.Term) (checkRow, error) {
	last := len(terms) - 1
	number, err := strconv.Atoi(terms[last].Value())
	return checkRow{r.checks[number], terms[:r.levels], terms[r.levels:last]}, err
}

func (row checkRow) result() (Result, error) {
	c, b := row.check, row.check.branch
	r := Result{
		Target: row.nodes[0], Focus: row.nodes[b.focus], Path: b.shape.path,
		Severity: b.shape.severity, Shape: b.shape.term, Component: c.component, Constraint: c.source, Messages: c.messages,
	}
	if c.perValue {
		r.Value = row.nodes[b.value]
	}
	detailed, ok := c.test.(detailedTest)
	if !ok {
		return r, nil
	}
	err := detailed.complete(&r, row.details)
	return r, err
}

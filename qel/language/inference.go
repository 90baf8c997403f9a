package language

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Check asks for the contradictions among the statements. Its text is its name.
const Check Name = "check"

func isCheck(text string) bool { return strings.TrimSpace(text) == string(Check) }

// addInference makes the rewrite that lets the query, and its steps, see what is entailed.
func (q *Query) addInference() error {
	o := q.Inference
	if o.Regime = cmp.Or(q.Infer, o.Regime); o.Regime == "" && len(o.Triples)+len(o.Rules) == 0 {
		return nil
	}
	if q.Language != Check {
		q.Rewrites = append(q.Rewrites, func(p *algebra.Program, run Run) (*algebra.Program, error) { return infer.Rewrite(p, o, run) })
	}
	if o.Regime == "" {
		return nil
	}
	return o.Regime.Check()
}

func compileCheck(q Question) (*Query, error) {
	if !isCheck(q.Text) {
		return nil, fault.New(fault.Usage, "the text of a check is the word %s", Check)
	}
	columns, vars := []string{"rule", "problem", "statements"}, []algebra.Var{1, 2, 3}
	head := []algebra.Arg{{Var: 1}, {Var: 2}, {Var: 3}}
	body := []algebra.Node{algebra.Call{Args: head}, algebra.Distinct(vars), algebra.Order{{Var: 1}, {Var: 2}, {Var: 3}}}
	find := func(p *algebra.Program, run Run) (*algebra.Program, error) {
		clashes, more, err := infer.Check(infer.Options{Regime: cmp.Or(q.Infer, infer.OWL)}, run)
		if more {
			clashes = append(clashes, infer.Clash{Rule: "more", Problem: fmt.Sprintf("the check stopped at %d matches", infer.MaxClashes)})
		}
		found := algebra.Values{Vars: vars}
		for _, c := range clashes {
			var lines []string
			for _, t := range c.Statements {
				lines = append(lines, t.String())
			}
			found.Rows = append(found.Rows, []rdf.Term{rdf.String(c.Rule), rdf.String(c.Problem), rdf.String(strings.Join(lines, "\n"))})
			found.Origins = append(found.Origins, c.Origins)
		}
		filled := *p
		filled.Relations = slices.Clone(p.Relations)
		filled.Relations[0].Rules = append(slices.Clip(p.Relations[0].Rules), algebra.Rule{Head: head, Body: []algebra.Node{found}, Names: columns})
		return &filled, err
	}
	p := &algebra.Program{Relations: []algebra.Relation{{Name: "clash"}}, Query: algebra.Rule{Head: head, Body: body, Names: columns}, Columns: columns}
	return &Query{Program: p, Rewrites: []Rewrite{find}}, nil
}

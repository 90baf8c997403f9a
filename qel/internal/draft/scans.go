package draft

import (
	"slices"

	"github.com/melnode/melnode/qel/engine/algebra"
)

// ReplaceScans returns a copy of a program with its scans replaced.
func ReplaceScans(p *algebra.Program, replace func(algebra.Scan) algebra.Node) *algebra.Program {
	rewrite := func(rule *algebra.Rule) {
		rule.Body = algebra.Rewrite(rule.Body, func(n algebra.Node) algebra.Node {
			if scan, ok := n.(algebra.Scan); ok {
				return replace(scan)
			}
			return n
		})
	}
	made := *p
	made.Relations = slices.Clone(p.Relations)
	for i := range made.Relations {
		rules := slices.Clone(made.Relations[i].Rules)
		for r := range rules {
			rewrite(&rules[r])
		}
		made.Relations[i].Rules = rules
	}
	rewrite(&made.Query)
	return &made
}

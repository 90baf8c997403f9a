package algebra

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
)

func TestCheckRefusesWhatTheEngineCannotRun(t *testing.T) {
	x := Arg{Var: 1}
	self := Call{Args: []Arg{x}}
	for want, node := range map[string]Node{
		"has no name":          Scan{S: Arg{Var: 2}},
		"is missing":           Join{nil},
		"query's own body":     Distinct{1},
		"member of a join":     Join{LeftJoin{}},
		"ragged":               Values{Vars: []Var{1}, Rows: [][]rdf.Term{{}}},
		"names no relation":    Call{Relation: 1},
		"wrong arity":          Call{},
		"is no function":       Filter{Apply{Function: "cube"}},
		"takes 2 arguments":    Filter{Apply{Bound, []Expr{Apply{Less, []Expr{x}}}}},
		"has no variable":      Extend{Value: x},
		"depends on itself":    Union{{AntiJoin{self}}},
		"is not the last node": Slice{},
	} {
		rule := Rule{Head: []Arg{x}, Body: []Node{node, self}, Names: []string{"X"}}
		p := Program{Relations: []Relation{{Name: "p", Rules: []Rule{rule}}}}
		if err := p.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

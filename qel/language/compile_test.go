package language_test

import (
	"slices"
	"testing"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/language"
)

func TestTheTextTellsTheLanguageAndTheForm(t *testing.T) {
	type kind struct {
		language.Name
		language.Form
	}
	for text, want := range map[string]kind{
		"?(T) - dc:title(_, T)":                      {language.QEL, language.Rows},
		"ask(X) :- s(X, _, _). ?- ask(<urn:a>)":      {language.QEL, language.Boolean},
		"# why\nPREFIX e: <urn:> select * {}":        {language.SPARQL, language.Rows},
		"\ufeffDESCRIBE <urn:a>":                     {language.SPARQL, language.Graph},
		"\xff\xfeA\x00S\x00K\x00{\x00}\x00":          {language.SPARQL, language.Boolean},
		"SELECT (COUNT(*) AS ?n) WHERE { ?s ?p ?o }": {language.SPARQL, language.Rows},
	} {
		q, err := language.Compile(language.Question{Text: text})
		if err != nil || (kind{q.Language, q.Form}) != want {
			t.Errorf("%q: got %+v, %v", text, q, err)
		}
	}
}

func TestAStepIsRewrittenByTheLaterRewritesAlone(t *testing.T) {
	program := func(name string) *algebra.Program {
		return &algebra.Program{Query: algebra.Rule{Head: []algebra.Arg{{Var: 1}}, Names: []string{"X"}}, Columns: []string{name}}
	}
	marking := func(mark string) language.Rewrite {
		return func(p *algebra.Program, run language.Run) (*algebra.Program, error) {
			return program(p.Columns[0] + mark), run(program(mark+"-step"), nil)
		}
	}
	var ran []string
	q := language.Query{Rewrites: []language.Rewrite{marking("A"), marking("B")}}
	ready, err := q.Resolve(program("main"), func(step *engine.Query, _ func(engine.Row) error) error {
		ran = append(ran, step.Columns()...)
		return nil
	})
	if err != nil || ready.Columns()[0] != "mainAB" || !slices.Equal(ran, []string{"B-step", "A-stepB", "B-step"}) {
		t.Errorf("ran %q, with %v", ran, err)
	}
}

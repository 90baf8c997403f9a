package results_test

import (
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/results"
)

func TestNoTextBecomesAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "@SUM(A1)": "'@SUM(A1)", "-1+2": "'-1+2", " +A1": "' +A1", "\t=A1": "\t'=A1", "＝A1": "'＝A1",
		"a;=A1": "a;'=A1", "a\n\"=A1": "\"a\n'\"\"=A1\"", "-1.5": "-1.5", "a=b, c": `"a=b, c"`,
	} {
		if got := mustWrite(t, results.Spreadsheet, []string{"T"}, []rdf.Term{rdf.String(text)}); got != "\uFEFFT\r\n"+want+"\r\n" {
			t.Errorf("%q is written as %q, want %q", text, got, want)
		}
	}
}

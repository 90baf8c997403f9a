package files_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/files"
)

const (
	publicly   = `"group": "__world__", "permissions": {"read": ["group:__world__"]}`
	onKnots    = `"uri": "https://e.example/knots", "user": "acct:ada@hypothes.is", "created": "2024-03-01T10:00:00.5+01:00"`
	quotedNote = `{"id": "A", "text": "Wrong", "tags": ["bowline"], "user_info": {"display_name": "Ada L."}, ` + onKnots + `, ` + publicly + `, "target": [
		{"source": "https://e.example/knots", "selector": [{"type": "RangeSelector"}, {"type": "TextQuoteSelector", "exact": "a loop"}]}]}`
	replyNote = `{"id": "C", "text": "Agreed", "references": ["A", "B"], "target": [{"source": "https://e.example/knots"}], ` + onKnots + `, ` + publicly + `}`
)

func (o outcome) objects(property rdf.Term) (values []string) {
	for _, q := range o.quads {
		if q.P == property && !slices.Contains(values, q.O.Value()) {
			values = append(values, q.O.Value())
		}
	}
	slices.Sort(values)
	return values
}

func (o outcome) states(t *testing.T, property rdf.Term, want ...string) outcome {
	t.Helper()
	if got := o.objects(property); !slices.Equal(got, want) {
		t.Errorf("%s has %q, not %q", property, got, want)
	}
	return o
}

func TestHypothesisInEveryWrapping(t *testing.T) {
	both := quotedNote + "," + replyNote
	for _, text := range []string{
		"[" + both + "]", `{"export_date": "2024", "annotations": [` + both + "]}", `{"total": 1, "rows": [` + quotedNote + `], "replies": [` + replyNote + "]}", quotedNote + "\n" + replyNote,
	} {
		got := read(t, "a.json", text, files.Options{}).ok(t).
			states(t, rdf.RDF.Term("value"), "Agreed", "Wrong", "bowline").
			states(t, rdf.OA.Term("exact"), "a loop").
			states(t, rdf.OA.Term("hasSource"), "https://e.example/knots").
			states(t, rdf.DCTerms.Term("created"), "2024-03-01T09:00:00Z").
			states(t, rdf.IRI("http://xmlns.com/foaf/0.1/name"), "Ada L.")
		if targets := got.objects(rdf.OA.Term("hasTarget")); len(targets) != 3 || targets[1] != "https://hypothes.is/a/B" {
			t.Errorf("the targets are %q", targets)
		}
		mentions(t, got.Warnings, "RangeSelector")
	}
}

func TestPrivateHypothesisNotesNeedAnOption(t *testing.T) {
	for _, access := range []string{
		`"group": "__world__", "permissions": {"read": ["acct:ada@hypothes.is"]}`, `"group": "xYz", "permissions": {"read": ["group:xYz"]}`,
		`"hidden": true, ` + publicly, `"group": "__world__"`,
	} {
		private := `{"id": "P", "text": "Mine", "target": [], ` + onKnots + `, ` + access + `}`
		both, value := "["+private+","+replyNote+"]", rdf.RDF.Term("value")
		read(t, "a.json", private, files.Options{}).fails(t, "does not show to everyone (1)", "include-hidden")
		mentions(t, read(t, "a.json", both, files.Options{}).ok(t).states(t, value, "Agreed").Warnings, "(1) are left out")
		mentions(t, read(t, "a.json", both, files.Options{IncludeHidden: true}).ok(t).states(t, value, "Agreed", "Mine").Warnings, "will see them")
	}
}

func TestAFlawedHypothesisNoteIsNamed(t *testing.T) {
	for flawed, problem := range map[string]string{
		strings.Replace(replyNote, `"id": "C",`, "", 1):                                               "has no id",
		strings.Replace(replyNote, `"uri": "https://e.example/knots"`, `"uri": ""`, 1):                "has no address",
		strings.Replace(replyNote, `"text"`, `"tags": [`+numbered(501, `"t§",`)+`"last"], "text"`, 1): "has more than 500",
	} {
		text := fmt.Sprintf("[%s,\n%s]", replyNote, flawed)
		read(t, "a.json", text, files.Options{}).fails(t, "on line 2 "+problem)
		read(t, "a.json", text, files.Options{SkipBad: true}).ok(t).states(t, rdf.RDF.Term("value"), "Agreed")
	}
}

func TestARealHypothesisNote(t *testing.T) {
	readShared(t, "catalogue-formats/hypothesis.json", files.Options{}).ok(t).
		states(t, rdf.OA.Term("exact"), "ENQUIRE").states(t, rdf.OA.Term("start"), "397").
		states(t, rdf.OA.Term("hasPurpose"), string(rdf.OA)+"tagging").states(t, rdf.IRI("http://xmlns.com/foaf/0.1/nick"), "BigBlueHat")
}

func FuzzHypothesis(f *testing.F) {
	fuzzFormat(f, files.JSON, quotedNote, `{"rows": [`+quotedNote+`], "replies": [`+replyNote+"]}")
}

package mel_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store/fault"
)

func TestValidTimeOutlastsBothForms(t *testing.T) {
	for _, time := range []string{
		`at 100`, `at -3`, `at 2005-01-01`, `at "2005-01-01T10:00:00.5Z"`,
		`during [Beginning, -1], [5, Now]`, `during [0001-01-01, 2004-12-31]`, `during ["2005-01-01T10:00:00Z", Now]`,
	} {
		for _, command := range []string{"insert dc:title(<x:a>, 1) %.", "delete dc:title(<x:a>, 1) %.", "update dc:title(X, 1) to dc:title(X, 2) % where dc:date(X, _)."} {
			text := strings.Replace(command, "%", time, 1) + "\n"
			m := mustParse(t, text)
			var triples strings.Builder
			for triple := range m.Triples() {
				triples.WriteString(triple.String() + "\n")
			}
			if again := mustParse(t, triples.String()); m.String() != text || again.String() != text || m.IsGround() {
				t.Errorf("%q came back as %q and %q", text, m, again)
			}
		}
	}
}

func TestAnUnsoundValidTimeIsInvalid(t *testing.T) {
	for time, want := range map[string]string{
		`at Now`:                  "no fixed instant",
		`at X`:                    "expected an instant",
		`at 2005-02-30`:           "is no instant",
		`at 2005-01-01T10:00:00Z`: "needs quotes",
		`at 1000000000000000000`:  "18 digits",
		`[1, 2]`:                  `"during"`,
		`during [2, 1]`:           "holds no instant",
		`during [Now, Now]`:       "holds no instant",
		`during [1, 2005-01-01]`:  "cannot be compared",
		`during [1, 2], [2005-01-01, 2005-01-02]`: "cannot be compared",
		`during [1, 2`: `"]"`,
	} {
		m, err := mel.Parse("insert dc:title(<x:a>, 1) "+time, "")
		if err == nil {
			err = m.Check()
		}
		if place, _ := fault.PlaceOf(err); fault.KindOf(err) != fault.Invalid || place.Line != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", time, err, want)
		}
	}
}

func TestATimeThatChangesNothingHasNoEffect(t *testing.T) {
	s := storeOf(t, `:a :p 1, _:b. :c :q 2.`)
	mustApply(t, s, mustParse(t, prefixes+`insert :p(:a, O) during [1, 5], [6, 9] where :p(:a, O).`))
	for _, text := range []string{`insert :p(:a, 1) during [2, 9].`, `delete :p(_, _) at 9.`, `update :p(X, Y) to :r(X, Y) at 10.`, `update :q(X, Y) to :q(X, Y) at 3.`} {
		if e := mustApply(t, s, mustParse(t, prefixes+text)); !e.IsEmpty() {
			t.Errorf("%s removed %d triples and added %d", text, e.Removed.Len(), e.Added.Len())
		}
	}
	if n := len(stateOf(t, s)); n != 11 {
		t.Errorf("two closed labels and a statement take %d triples", n)
	}
}

func TestLabelsCountAgainstTheBudget(t *testing.T) {
	var text strings.Builder
	for i := range 500 {
		fmt.Fprintf(&text, ", [%d, %[1]d]", 2*i)
	}
	m := mustParse(t, prefixes+`insert :q(X, Y) during`+text.String()[1:]+` where :p(X, Y).`)
	if _, err := applyWithin(t.Context(), storeOf(t, `:a :p 1, 2, 3, 4.`), m, engine.Budget{Memory: 200 << 10}); fault.KindOf(err) != fault.Limit {
		t.Error(err)
	}
}

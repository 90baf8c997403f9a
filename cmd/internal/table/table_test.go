package table

import (
	"strings"
	"testing"
)

func TestColumnsLineUpAndNothingIsCut(t *testing.T) {
	var out strings.Builder
	table := New(&out, "A", "B", "C")
	_ = table.Add("帆船", "", "x")
	_ = table.Add("a\tb", "\u202e", "")
	if err := table.Flush(); err != nil {
		t.Fatal(err)
	}
	if want := "A     B       C\n帆船          x\na\\tb  \\u202e\n"; out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestALongTableIsWrittenAsItComes(t *testing.T) {
	var out strings.Builder
	table := New(&out, "A", "B")
	for range 3 * sample {
		_ = table.Add("one", "two")
	}
	if out.Len() == 0 {
		t.Error("all rows were held back")
	}
	_ = table.Add("a late, wide cell", "end")
	if err := table.Flush(); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Count(text, "\n") != 3*sample+2 || !strings.HasSuffix(text, "one  two\na late, wide cell  end\n") {
		t.Errorf("the table ends in %q", text[len(text)-60:])
	}
}

package files_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/melnode/melnode/store/syntax/files"
)

func TestRepeatedWarningsAreSummedUp(t *testing.T) {
	var s files.Summary
	for i := range 1000 {
		s.Add(fmt.Sprintf(`my files/%d.json: line %d, column 3: left out: the key %q is unknown`, i, i+2, []string{"room", "floor"}[i%2]))
	}
	s.Add(`a.csv: line 2 says nothing: "x"`)
	s.Add(`a.csv: line 9 says nothing: "y"`)
	want := []string{
		`my files/0.json: line 2, column 3: left out: the key "room" is unknown (and 999 more like it, first at my files/1.json line 3, ` +
			`my files/2.json line 4, my files/3.json line 5, my files/4.json line 6, my files/5.json line 7; also for "floor")`,
		`a.csv: line 2 says nothing: "x"`, `a.csv: line 9 says nothing: "y"`,
	}
	if got := s.Lines(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAnImportSumsUpAcrossItsFiles(t *testing.T) {
	members := []string{"a.csv", "url,title\n" + numbered(50, "urn:a,Knots §\n")}
	for i := range 50 {
		members = append(members, fmt.Sprintf("%d.pdf", i), "%PDF-1.4")
	}
	got := read(t, "a.zip", zipped(members...), files.Options{}).ok(t)
	mentions(t, got.Warnings, "(and 48 more like it, first at a.zip/a.csv:4, ", "(and 49 more like it, first at a.zip/1")
	if len(got.Warnings) != 2 {
		t.Errorf("got %q", got.Warnings)
	}
}

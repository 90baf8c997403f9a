package qel_test

import (
	"testing"

	"github.com/melnode/melnode/qel"
)

func parseExample(t *testing.T, text string) *qel.Program {
	t.Helper()
	p, err := qel.Parse("@prefix ex: <http://example.org/>. "+text, "")
	if err != nil {
		t.Fatal(err)
	}
	return p
}

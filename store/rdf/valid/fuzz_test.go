package valid_test

import (
	"testing"

	"github.com/melnode/melnode/store/fuzztest"
	"github.com/melnode/melnode/store/rdf/valid"
)

func FuzzParseInstant(f *testing.F) {
	fuzztest.Spelling(f, valid.ParseInstant, "-12", "now", "Beginning", "0000-01-01", "2005-01-01T10:00:00", "9999-12-31T23:59:59.999999-01:00")
}

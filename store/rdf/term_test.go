package rdf_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
)

func TestTermsComeBackAsWritten(t *testing.T) {
	for want, term := range map[string]rdf.Term{
		`<urn:a>`:                 rdf.IRI("urn:a"),
		`_:b1`:                    rdf.Blank("b1"),
		`"é\n\"\u0000\\"`:         rdf.String("é\n\"\x00\\"),
		`"plain"`:                 rdf.Typed("plain", rdf.XSDString),
		`"a\u0000b"@en-GB`:        rdf.LangString("a\x00b", "en-GB"),
		`"x"^^<urn:type>`:         rdf.Typed("x", rdf.IRI("urn:type")),
		`"007"^^<` + xsdInt + `>`: rdf.Typed("007", rdf.XSDInteger),
	} {
		if got := term.String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if back, err := rdf.FromKey(term.Key()); err != nil || back != term {
			t.Errorf("%s came back from its key as %s, %v", term, back, err)
		}
		if err := term.Check(); err != nil {
			t.Errorf("%s: %v", term, err)
		}
	}
}

const xsdInt = "http://www.w3.org/2001/XMLSchema#integer"

func TestMalformedKeysAreRefused(t *testing.T) {
	for _, key := range []string{"", "\x00a", "\x7fa", "\x03en", "\x03\x00a", "\x04" + xsdInt + "\x001"} {
		if term, err := rdf.FromKey(key); err == nil {
			t.Errorf("%q was read as %s", key, term)
		}
	}
}

func TestCheckRefusesWhatNoFileCouldHold(t *testing.T) {
	for _, term := range []rdf.Term{
		{}, rdf.IRI("relative"), rdf.IRI("urn:a> <urn:b"), rdf.Blank("a b"), rdf.Blank(""),
		rdf.LangString("a", "en_GB"), rdf.LangString("a", "1a"), rdf.String("\xff"),
		rdf.Typed("a", rdf.IRI("no scheme")), rdf.String(strings.Repeat("a", rdf.MaxTermSize+1)),
	} {
		if term.Check() == nil {
			t.Errorf("%.50s passed", term)
		}
	}
}

package page

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/melnode/melnode/node/internal/nettest"
)

func TestEveryTextHasItsGerman(t *testing.T) {
	calls := regexp.MustCompile(`(?:\{\{say |\.Say\(|Refuse\(fault\.\w+, )"([^"]*)"|[pP]lural[ (]\S+ "([^"]*)",? "([^"]*)"`)
	said := map[string]bool{}
	for _, name := range slices.Concat(nettest.Must(filepath.Glob("../../*.go")), nettest.Must(filepath.Glob("../*/*.go")), nettest.Must(filepath.Glob("../*/*.html"))) {
		for _, match := range calls.FindAllStringSubmatch(string(nettest.Must(os.ReadFile(name))), -1) {
			for _, english := range match[1:] {
				said[english] = true
				if english != "" && german()[english] == "" {
					t.Errorf("%s: %q has no translation", name, english)
				}
			}
		}
	}
	for _, notice := range notices {
		said[notice] = true
	}
	verbs, technical := regexp.MustCompile(`%[.\d]*\w`), regexp.MustCompile(`(?i)\b(IRIs?|primary|primär\w*|[ck]ontext\w*)\b`)
	for english, translation := range german() {
		if !said[english] {
			t.Errorf("nothing says %q", english)
		}
		if !slices.Equal(verbs.FindAllString(english, -1), verbs.FindAllString(translation, -1)) || technical.MatchString(english+" "+translation) {
			t.Errorf("%q becomes %q", english, translation)
		}
	}
}

package page

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/melnode/melnode/node/internal/nettest"
)

// The templates of all packages are parsed as one set, in which the later of two with one name wins silently.
func TestNoTemplateIsDefinedTwice(t *testing.T) {
	definition, files := regexp.MustCompile(`\{\{-? ?define "([^"]+)"`), map[string]string{}
	for _, file := range nettest.Must(filepath.Glob("../*/*.html")) {
		for _, match := range definition.FindAllStringSubmatch(string(nettest.Must(os.ReadFile(file))), -1) {
			if first, isDefined := files[match[1]]; isDefined {
				t.Errorf("both %s and %s define %q", first, file, match[1])
			}
			files[match[1]] = file
		}
	}
	if len(files) == 0 {
		t.Error("no template was found")
	}
}

package page

import (
	"embed"
	"fmt"
	"io/fs"
	"sync"

	"go.yaml.in/yaml/v3"
)

// translations has a file for each part of the console, which maps English texts to German.
//
//go:embed german/*.yaml
var translations embed.FS

// german returns the translations of all texts. A test checks that it has every text that is
// said, with the same verbs, and no other.
var german = sync.OnceValue(func() map[string]string {
	all := map[string]string{}
	names, _ := fs.Glob(translations, "german/*.yaml") // the pattern is sound
	for _, name := range names {
		data, _ := translations.ReadFile(name) // it is embedded
		if err := yaml.Unmarshal(data, &all); err != nil {
			panic(fmt.Sprintf("%s: %v", name, err))
		}
	}
	return all
})

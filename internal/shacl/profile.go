package shacl

import (
	"bytes"
	_ "embed" // for the profiles
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// The names of the profiles that come with melnode.
const (
	AMB   = "amb"   // the Allgemeines Metadatenprofil für Bildungsressourcen
	Basic = "basic" // what any learning resource should have, in Dublin Core or schema.org
)

var (
	//go:embed profiles/amb.ttl
	ambText []byte
	//go:embed profiles/basic.ttl
	basicText []byte
)

var profiles = map[string]func() (*Shapes, error){AMB: parsedOnce(ambText), Basic: parsedOnce(basicText)}

func parsedOnce(text []byte) func() (*Shapes, error) {
	return sync.OnceValues(func() (*Shapes, error) {
		s, err := Read(bytes.NewReader(text), syntax.Options{Format: syntax.Turtle})
		if err == nil {
			s.turtle = text
		}
		return s, err
	})
}

// Profiles returns the names of the profiles.
func Profiles() []string { return slices.Sorted(maps.Keys(profiles)) }

// Profile returns the shapes of a profile.
func Profile(name string) (*Shapes, error) {
	parsed, known := profiles[name]
	if !known {
		return nil, fault.New(fault.Usage, "there is no profile %.40q: the profiles are %s", name, strings.Join(Profiles(), " and "))
	}
	return parsed()
}

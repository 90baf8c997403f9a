package record

import (
	"cmp"
	"crypto/sha256"
	_ "embed" // the default mapping
	"maps"
	"strconv"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// version is a part of every [Mapping.Digest]. Raise it with each change to this package
// that gives other records for the same statements, so that nodes build their index again.
const version = "3"

// maxMappingSize is the most bytes of an operator's file.
const maxMappingSize = 1 << 20

//go:embed default.mapping
var defaultText string

// Mapping says which properties fill which fields, which classes are of which kind,
// and which spellings are one value of a facet. It never changes, and is safe for concurrent use.
type Mapping struct {
	prefixes   map[string][]string
	properties map[string]property // by IRI, or by "*:" and a local name in lower case
	implied    map[string]Kind     // by property, likewise
	classes    map[string]Kind
	values     [NumFacets]map[string]string // by the [spelling] of an alias
	labels     map[labelKey]string

	files  int // how many it was read from
	digest [sha256.Size]byte
}

type labelKey struct {
	facet           Facet
	value, language string
}

var defaultMapping = sync.OnceValue(func() *Mapping {
	empty := &Mapping{prefixes: map[string][]string{}, digest: sha256.Sum256([]byte(version))}
	for prefix, namespace := range rdf.Prefixes() {
		empty.prefixes[prefix] = []string{string(namespace)}
	}
	m, err := empty.Extend("default.mapping", defaultText)
	if err != nil {
		panic(err) // the text is a part of the program
	}
	return m
})

// Default returns the mapping that is built in.
func Default() *Mapping { return defaultMapping() }

// Extend returns a mapping in which the rules of a text come before those of m.
// The name stands in errors.
func (m *Mapping) Extend(name, text string) (*Mapping, error) {
	if len(text) > maxMappingSize {
		return nil, fault.New(fault.Limit, "%s: a mapping may have at most %d MiB", name, maxMappingSize>>20)
	}
	extended := &Mapping{
		prefixes: copyOf(m.prefixes), properties: copyOf(m.properties), implied: copyOf(m.implied),
		classes: copyOf(m.classes), labels: copyOf(m.labels),
		files: m.files + 1, digest: sha256.Sum256(append(m.digest[:], text...)),
	}
	for f := range m.values {
		extended.values[f] = copyOf(m.values[f])
	}
	if err := extended.read(name, text); err != nil {
		return nil, err
	}
	return extended, nil
}

// copyOf is [maps.Clone], but never returns nil.
func copyOf[K comparable, V any](from map[K]V) map[K]V {
	to := make(map[K]V, len(from))
	maps.Copy(to, from)
	return to
}

// Digest differs between any two mappings that may give different records.
func (m *Mapping) Digest() [sha256.Size]byte { return m.digest }

// property returns what the mapping says of a property.
func (m *Mapping) property(iri string) property {
	namespace, name := rdf.Split(iri)
	if namespace == rdf.MN && name == "sourceOrigin" {
		return property{role: roleSourceOrigin}
	}
	if namespace == rdf.MN && name == "creatorList" {
		return property{role: roleCreatorList}
	}
	if strings.HasPrefix(iri, string(rdf.MN)) {
		return property{role: roleInternal}
	}
	if namespace == rdf.RDF {
		if p, ok := structuralProperty(name); ok {
			return p
		}
	}
	anywhere := anyNamespace + strings.ToLower(name)
	if p, isListed := m.properties[iri]; isListed {
		p.implies = m.implied[iri]
		return p
	}
	p := cmp.Or(m.properties[anywhere], property{role: roleOther})
	p.implies = cmp.Or(m.implied[iri], m.implied[anywhere])
	return p
}

// structuralProperty knows the properties of RDF whose meaning no mapping changes.
func structuralProperty(name string) (property, bool) {
	switch name {
	case "type":
		return property{role: roleClass}, true
	case "first":
		return property{role: roleMember}, true
	case "rest":
		return property{role: roleRest}, true
	case "subject":
		return property{role: roleOther}, true
	}
	digits, isMember := strings.CutPrefix(name, "_")
	place, err := strconv.Atoi(digits)
	return property{role: roleMember, rank: place}, isMember && err == nil
}

package files

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/library"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// MetadataNamespaces returns those of the formats that [ReadMetadata] reads, the richest first.
func MetadataNamespaces() []string { return slices.Clone(library.Namespaces) }

// MetadataRank returns a namespace's place in [MetadataNamespaces], however a repository spells it.
func MetadataRank(namespace string) (rank int, ok bool) {
	bare := func(space string) string {
		_, rest, _ := strings.Cut(space, "://")
		return strings.ToLower(strings.TrimRight(rest, "/# \t\r\n"))
	}
	rank = slices.IndexFunc(library.Namespaces, func(known string) bool { return bare(known) == bare(namespace) })
	return rank, rank >= 0
}

// Metadata is that of one record of OAI-PMH.
type Metadata struct {
	Subject  rdf.Term          // the record's IRI
	XML      []byte            // the <metadata> element or its content, in UTF-8
	Prefixes map[string]string // the namespaces that are declared around it; "" is the default one
}

// ReadMetadata returns the statements that a saved response with that record would give.
// It repairs what it can of ill-formed XML. The warnings name no place, so that equal ones can be summed up.
func ReadMetadata(m Metadata) (triples []rdf.Triple, warnings []string, err error) {
	s, err := xmlscan.New(bytes.NewReader(m.XML), "", true)
	if err != nil {
		return nil, nil, err
	}
	for prefix, space := range m.Prefixes {
		s.Declare(prefix, space)
	}
	heard, remedies := new(account), map[string]bool{}
	s.Repair(func(f xmlscan.Flaw) error {
		if !remedies[f.Remedy] {
			remedies[f.Remedy] = true
			heard.Warn(fmt.Sprintf("%v; %s", causeOf(f.Err()), f.Remedy))
		}
		return nil
	})
	err = library.ReadMetadata(s, m.Subject, &record.Output{To: heard, Emit: func(t rdf.Triple) error {
		triples = append(triples, t)
		return nil
	}})
	return triples, heard.report().Warnings, err
}

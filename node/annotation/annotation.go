package annotation

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// MaxSize is the most bytes that a posted annotation may have.
const MaxSize = 1 << 20

// maxStatements bounds one annotation.
const maxStatements = 5000

var errTooLarge = fault.New(fault.Limit, "an annotation may have at most %d statements", maxStatements)

const streams rdf.Namespace = "http://www.w3.org/ns/activitystreams#"

var (
	oaAnnotation = rdf.OA.Term("Annotation")
	oaTarget     = rdf.OA.Term("hasTarget")
	oaBody       = rdf.OA.Term("hasBody")
	oaBodyValue  = rdf.OA.Term("bodyValue")
	oaCanonical  = rdf.OA.Term("canonical")
	oaVia        = rdf.OA.Term("via")

	// mnJSON gives an annotation its text as posted.
	mnJSON = rdf.MN.Term("annotationJSON")
	// mnStates gives it the digest of a statement about another named resource, which
	// annotations put there, and which goes with the last of them.
	mnStates = rdf.MN.Term("annotationStates")
)

// annotation is one state of an annotation.
type annotation struct {
	iri     rdf.Term
	json    []byte       // with IRIs in place of this node's URLs
	triples []rdf.Triple // what json says
	posted  []rdf.Triple // what its text as posted says, if it has one
	own     []rdf.Triple // what is removed with it; only for a write

	author replication.Author // the person whom the journal confirms as its creator, if any
}

// version is the same on every peer that holds this state.
func (a *annotation) version() string { return digest(string(a.json)) }

func (a *annotation) values(predicate rdf.Term) (values []rdf.Term) {
	for _, t := range a.triples {
		if t.S == a.iri && t.P == predicate {
			values = append(values, t.O)
		}
	}
	return values
}

// isShared reports whether others may state t too.
func (a *annotation) isShared(t rdf.Triple) bool {
	return t.S != a.iri && t.S.Kind() == rdf.KindIRI && t.O.Kind() != rdf.KindBlank
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:16])
}

const (
	ldp        = "http://www.w3.org/ns/ldp#"
	ldpContext = "http://www.w3.org/ns/ldp.jsonld"
)

// readJSONLD takes an unknown context for empty, so that every peer, whatever it
// has fetched, finds the same statements.
func readJSONLD(text []byte, warn func(string), emit func(rdf.Triple, rdf.Term) error) error {
	contexts := func(iri string) ([]byte, error) {
		switch {
		case syntax.IsBuiltInContext(iri):
			return nil, nil
		case iri == ldpContext:
			return []byte(`{"@context": {"BasicContainer": "` + ldp + `BasicContainer"}}`), nil
		}
		warn("left out: the terms of the unknown context " + strconv.Quote(iri[:min(len(iri), 200)]))
		return []byte(`{"@context": {}}`), nil
	}
	return syntax.Read(bytes.NewReader(text), syntax.Options{Format: syntax.JSONLD, Warn: warn, Contexts: contexts}, emit)
}

// parse returns the annotation that a text describes. Its blank nodes are its own,
// and have the same labels each time.
func parse(c store.Context, iri rdf.Term, text []byte) (*annotation, error) {
	a, stem := &annotation{iri: iri, json: text}, "a"+digest(c.String(), iri.Value())+"-"
	labels, seen := map[rdf.Term]rdf.Term{}, map[rdf.Triple]bool{}
	relabel := func(t rdf.Term) rdf.Term {
		if t.Kind() != rdf.KindBlank {
			return t
		}
		if labels[t].IsZero() {
			labels[t] = rdf.Blank(stem + strconv.Itoa(len(labels)))
		}
		return labels[t]
	}
	err := readJSONLD(text, func(string) {}, func(t rdf.Triple, graph rdf.Term) error {
		t.S, t.O = relabel(t.S), relabel(t.O)
		switch {
		case !graph.IsZero():
			return fault.New(fault.Invalid, "an annotation cannot hold a named graph")
		case t.P == mnJSON || t.P == mnStates:
			return fault.New(fault.Invalid, "the property %s is the node's to write", t.P)
		case seen[t]:
		case len(seen) == maxStatements:
			return errTooLarge
		default:
			seen[t], a.triples = true, append(a.triples, t)
		}
		return nil
	})
	return a, err
}

// check holds an annotation against the rules of the data model for its own properties.
func (a *annotation) check() error {
	targets, bodies := a.values(oaTarget), a.values(oaBody)
	switch {
	case !slices.Contains(a.values(rdf.RDFType), oaAnnotation):
		return fault.New(fault.Invalid, `an annotation needs "type": "Annotation"`)
	case len(targets) == 0:
		return fault.New(fault.Invalid, "an annotation needs a target, which is an absolute IRI or an object")
	case slices.ContainsFunc(append(targets, bodies...), func(t rdf.Term) bool { return t.Kind() == rdf.KindLiteral }):
		return fault.New(fault.Invalid, "a target or a body is an IRI or an object; text belongs in bodyValue")
	case len(bodies) > 0 && len(a.values(oaBodyValue)) > 0:
		return fault.New(fault.Invalid, "an annotation cannot have both body and bodyValue")
	}
	for _, p := range []rdf.Term{oaBodyValue, oaCanonical, rdf.DCTerms.Term("created"), rdf.DCTerms.Term("modified"), rdf.DCTerms.Term("issued")} {
		if len(a.values(p)) > 1 {
			return fault.New(fault.Invalid, "an annotation may have only one %s", p)
		}
	}
	return nil
}

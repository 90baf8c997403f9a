package annotation

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// Whoever writes a context can state any creator there. So a creator counts only if the journal
// agrees: the entry that last changed the annotation must be by that person. An entry is signed
// by its primary, and names a person on the word of the node that signed the request.

const (
	foaf    rdf.Namespace = "http://xmlns.com/foaf/0.1/"
	schema  rdf.Namespace = "http://schema.org/"
	dcTypes rdf.Namespace = "http://purl.org/dc/dcmitype/"
	dc      rdf.Namespace = "http://purl.org/dc/elements/1.1/"
)

var (
	dcCreator = rdf.DCTerms.Term("creator")
	foafName  = foaf.Term("name")
)

// lastChange is what a journal knows of an annotation's present state.
type lastChange struct {
	author  replication.Author // zero unless that is its one creator
	arrived time.Time
}

// lastChangeOf holds an annotation's creators against its context's journal.
func lastChangeOf(ctx context.Context, line *replication.Timeline, iri rdf.Term, creators []rdf.Term) (last lastChange, err error) {
	effects, err := line.Effects(ctx, iri)
	if err != nil || len(effects) == 0 {
		return last, err
	}
	seq := slices.Max(slices.Collect(maps.Keys(effects)))
	last.arrived, err = line.Arrival(seq)
	if err != nil || len(creators) != 1 {
		return last, err
	}
	claimed, isOfNode := discussion.AuthorOf(creators[0])
	if !isOfNode {
		return last, nil
	}
	entry, err := line.Outline(seq)
	if err != nil {
		return last, err
	}
	if entry.Kind == replication.KindCheckpoint {
		// The entry is pruned. What is left is the primary's word, which is good for its own people.
		if claimed.Origin == entry.Context.Origin {
			last.author = claimed
		}
	} else if writer := discussion.WriterOf(entry); discussion.Same(writer, claimed) {
		last.author = writer
	}
	return last, nil
}

// vouched sets an annotation's author. If it names a node's person falsely, it is returned without a creator.
func (g *graph) vouched(ctx context.Context, a *annotation) *annotation {
	creators := a.values(dcCreator)
	if g.Err != nil || !slices.ContainsFunc(creators, discussion.IsPerson) {
		return a
	}
	line, err := g.timeline()
	if err != nil {
		g.Err = err
		return a
	}
	last, err := lastChangeOf(ctx, line, a.iri, creators)
	a.author, g.Err = last.author, err
	if a.author.ID == "" {
		a.triples = slices.DeleteFunc(slices.Clone(a.triples), func(t rdf.Triple) bool { return t.P == dcCreator || discussion.IsPerson(t.S) })
		a.json = syntax.AnnotationJSON(a.iri, a.triples)
	}
	return a
}

// signed returns the annotation with an author in place of the creators that it and its own bodies name.
func (o object) signed(by replication.Author) object {
	creator := encode(discussion.IRIOf(by).Value())
	if by.ID != "" {
		creator = object{{"id", creator}, {"type", encode("Person")}, {"name", encode(by.Name)}}.marshal()
	}
	bodies := items(o.get("body"))
	for i, text := range bodies {
		if body := parseObject(text); body.get("creator") != nil && body.get("id", "@id") == nil {
			bodies[i] = body.set("creator", creator).marshal()
			o = o.set("body", encode(bodies))
		}
	}
	return o.set("creator", creator)
}

// checkCreators refuses an annotation that speaks for a node's person other than its writer,
// however its JSON spells that.
func (a *annotation) checkCreators(by replication.Author) error {
	self, bodies := discussion.IRIOf(by), a.values(oaBody)
	for _, t := range a.triples {
		isOfNote := t.S == a.iri || t.S.Kind() == rdf.KindBlank && slices.Contains(bodies, t.S)
		namesOther := t.P == dcCreator && t.O != self && (discussion.IsPerson(t.O) || by.ID != "" && isOfNote)
		describesPerson := discussion.IsPerson(t.S) && !isOfAuthor(t, by)
		if namesOther || describesPerson {
			return fault.New(fault.Denied, "an annotation cannot name another person as its creator: the node names the one who is signed in")
		}
	}
	return nil
}

// isOfAuthor reports whether a statement is one of those that signed makes about a person.
func isOfAuthor(t rdf.Triple, by replication.Author) bool {
	return t.S == discussion.IRIOf(by) && (t.P == foafName && t.O == rdf.String(by.Name) || t.P == rdf.RDFType && t.O == foaf.Term("Person"))
}

// What someone may write who may comment in a context, but not edit it.
const (
	mostReaderBytes       = 32 << 10
	mostReaderAnnotations = 10_000 // in one context
)

// The data model's properties and classes outside its own namespace.
var (
	modelProperties = []rdf.Term{
		rdf.RDF.Term("value"), rdf.RDFFirst, rdf.RDFRest, dc.Term("format"), dc.Term("language"), dcCreator, rdf.DCTerms.Term("created"),
		rdf.DCTerms.Term("modified"), rdf.DCTerms.Term("issued"), rdf.DCTerms.Term("conformsTo"), rdf.DCTerms.Term("rights"),
		streams.Term("generator"), streams.Term("items"), foafName, foaf.Term("homepage"), ratingValue, schema.Term("bestRating"),
	}
	modelClasses = []rdf.Term{streams.Term("Application"), schema.Term("Rating"), dcTypes.Term("Text")}
)

// checkPlain refuses an annotation that says more than a comment does. Through that, a reader could
// edit the context: give a resource a title, or join two works.
func (a *annotation) checkPlain(by replication.Author) error {
	if len(a.json) > mostReaderBytes {
		return fault.New(fault.Limit, "without the role editor, an annotation may have at most %d bytes", mostReaderBytes)
	}
	isOfModel := func(t rdf.Term, others []rdf.Term) bool {
		return strings.HasPrefix(t.Value(), string(rdf.OA)) || slices.Contains(others, t)
	}
	for _, t := range a.triples {
		isOwn := t.S == a.iri || t.S.Kind() == rdf.KindBlank
		isPlain := isOfModel(t.P, modelProperties) || t.P == rdf.RDFType && isOfModel(t.O, modelClasses)
		if (!isOwn || !isPlain) && !isOfAuthor(t, by) {
			return fault.New(fault.Denied, "without the role editor, an annotation can describe only itself, in the terms of the Web Annotation model, and cannot state %.300s", t)
		}
	}
	return nil
}

// checkQuota fails if an author has as many annotations in the context as a reader may.
func (g *graph) checkQuota(by replication.Author) error {
	count := 0
	g.Each(store.Quad{P: g.ID(dcCreator), O: g.ID(discussion.IRIOf(by))}, func(store.Quad) { count++ })
	if count >= mostReaderAnnotations {
		return fault.New(fault.Limit, "without the role editor, one person may have %d annotations in a context", mostReaderAnnotations)
	}
	return g.Err
}

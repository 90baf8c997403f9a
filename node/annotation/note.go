package annotation

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// How much is read for a page.
const (
	// MostNotes is how many of the latest annotations are read.
	MostNotes   = 2000
	mostValues  = 30     // of one property of an annotation
	longestText = 20_000 // bytes
	longestName = 400
	mostBytes   = 16 << 20 // of all texts together, beyond which each is cut like a name
)

var (
	oaMotivation = rdf.OA.Term("motivatedBy")
	oaSource     = rdf.OA.Term("hasSource")
	oaTagging    = rdf.OA.Term("tagging")
	rdfValue     = rdf.RDF.Term("value")
	ratingValue  = schema.Term("ratingValue")
)

// Notes returns the annotations on some resources with their replies, the oldest first. It leaves
// out the hidden ones. It serves this module.
func Notes(ctx context.Context, u node.Union, resources []string) ([]discussion.Note, error) {
	lines := map[store.Context]*replication.Timeline{}
	r := noteReader{graph: graph{Graph: lookup.New(u.Source), hidden: u.Hidden()}}
	r.confirm = func(c store.Context, iri rdf.Term, creators []rdf.Term) (last lastChange, err error) {
		if lines[c] == nil {
			lines[c], err = u.Timeline(c)
		}
		if err != nil {
			return last, err
		}
		return lastChangeOf(ctx, lines[c], iri, creators)
	}
	return r.notes(resources)
}

// UnconfirmedNotes is [Notes] for statements that came without their journals. It serves this module.
func UnconfirmedNotes(src store.Source, resource string) ([]discussion.Note, error) {
	r := noteReader{graph: graph{Graph: lookup.New(src)}}
	r.confirm = func(store.Context, rdf.Term, []rdf.Term) (lastChange, error) { return lastChange{}, nil }
	return r.notes([]string{resource})
}

// noteReader reads annotations from a source of several contexts. Each note is made of the
// statements of one context alone, so that no context can add to another's.
type noteReader struct {
	graph
	confirm func(c store.Context, iri rdf.Term, creators []rdf.Term) (lastChange, error)
	bytes   int
}

func (r *noteReader) notes(resources []string) (list []discussion.Note, err error) {
	ids, about := r.withReplies(r.aimedAtAny(resources))
	for _, id := range ids {
		for _, q := range r.First(store.Quad{S: id, P: r.ID(rdf.RDFType), O: r.ID(oaAnnotation)}, mostValues) {
			if r.hidden.Has(r.Source.Context(q.C), r.Term(id).Value()) {
				continue
			}
			n, err := r.note(id, q.C, about)
			if err != nil {
				return nil, err
			}
			list = append(list, n)
		}
	}
	slices.SortStableFunc(list, func(a, b discussion.Note) int {
		return cmp.Or(a.Created.Compare(b.Created), a.Arrived.Compare(b.Arrived))
	})
	return list, r.Err
}

// withReplies returns the latest of some annotations and the replies to them, at any depth.
func (r *noteReader) withReplies(about map[store.ID]string) ([]store.ID, map[store.ID]string) {
	ids := sortedKeys(about)
	ids = ids[max(len(ids)-MostNotes, 0):]
	for i := 0; i < len(ids) && len(ids) < MostNotes; i++ {
		for _, q := range r.First(store.Quad{P: r.ID(oaTarget), O: ids[i]}, mostValues) {
			if about[q.S] == "" && r.isAnnotation(q.S) {
				about[q.S] = about[ids[i]]
				ids = append(ids, q.S)
			}
		}
	}
	return ids, about
}

// part is a node of an annotation, in that annotation's context.
type part struct {
	reader  *noteReader
	id      store.ID
	context store.ContextID
}

func (p part) term() rdf.Term { return p.reader.Term(p.id) }

func (p part) all(property rdf.Term) (values []part) {
	for _, q := range p.reader.First(store.Quad{S: p.id, P: p.reader.ID(property), C: p.context}, mostValues) {
		values = append(values, part{p.reader, q.O, p.context})
	}
	return values
}

func (p part) has(property, value rdf.Term) bool {
	return p.reader.Has(store.Quad{S: p.id, P: p.reader.ID(property), O: p.reader.ID(value), C: p.context})
}

// text returns the start of a property's first value, or "".
func (p part) text(property rdf.Term, most int) string {
	for _, value := range p.all(property) {
		return p.reader.clip(value.term().Value(), most)
	}
	return ""
}

func (r *noteReader) clip(text string, most int) string {
	if r.bytes > mostBytes {
		most = min(most, longestName)
	}
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "…"
	}
	r.bytes += len(text)
	return strings.Clone(text)
}

func (r *noteReader) note(id store.ID, c store.ContextID, about map[store.ID]string) (discussion.Note, error) {
	a := part{r, id, c}
	n := discussion.Note{Context: r.Source.Context(c), IRI: a.term().Value(), Resource: about[id], IsReply: a.has(oaMotivation, rdf.OA.Term("replying"))}
	var creators []rdf.Term
	for _, creator := range a.all(dcCreator) {
		creators = append(creators, creator.term())
		n.Claimed = cmp.Or(n.Claimed, creator.name())
	}
	last, err := r.confirm(n.Context, a.term(), creators)
	n.Author, n.Arrived = last.author, last.arrived
	if n.Author.ID != "" {
		n.Author.Name = cmp.Or(n.Author.Name, n.Claimed)
	}
	n.Created, _ = time.Parse(time.RFC3339, a.text(rdf.DCTerms.Term("created"), longestName)) // zero if there is none
	n.IsEdited = a.text(rdf.DCTerms.Term("modified"), longestName) != ""
	for _, target := range a.all(oaTarget) {
		if about[target.id] != "" && target.id != id {
			n.Parent, n.IsReply = target.term().Value(), true
		}
		for _, selector := range target.all(rdf.OA.Term("hasSelector")) {
			n.Quote = cmp.Or(n.Quote, selector.text(rdf.OA.Term("exact"), longestText))
		}
	}
	a.readBodies(&n)
	return n, err
}

// name returns what the statements call a creator.
func (p part) name() string {
	name := cmp.Or(p.text(foafName, longestName), p.text(foaf.Term("nick"), longestName))
	if _, isOfNode := discussion.AuthorOf(p.term()); name != "" || isOfNode || p.term().Kind() == rdf.KindBlank {
		return name
	}
	return p.reader.clip(p.term().Value(), longestName)
}

func (p part) readBodies(n *discussion.Note) {
	isTagging := p.has(oaMotivation, oaTagging) && len(p.all(oaMotivation)) == 1
	add := func(text string, isTag bool) {
		switch {
		case text == "":
		case isTag:
			n.Tags = append(n.Tags, p.reader.clip(text, longestName))
		default:
			n.Texts = append(n.Texts, text)
		}
	}
	add(p.text(oaBodyValue, longestText), isTagging)
	for _, body := range p.all(oaBody) {
		isNamed, text := body.term().Kind() != rdf.KindBlank, ""
		// Others can change what is said of a named body, without changing the annotation.
		if !isNamed || n.Author.ID == "" {
			text = body.text(rdfValue, longestText)
		}
		if isNamed && text == "" {
			text = p.reader.clip(body.term().Value(), longestName)
		}
		add(text, isTagging || body.has(rdf.OA.Term("hasPurpose"), oaTagging))
		if value, err := strconv.Atoi(body.text(ratingValue, longestName)); err == nil && !isNamed && value >= 1 && value <= discussion.BestRating {
			n.Rating = value
		}
	}
}

// AnnotatedBy returns the resources that an author's annotations name as targets, each with the
// time of the first. It takes the statements' word, and serves this module.
func AnnotatedBy(src store.Source, by replication.Author) (map[string]time.Time, error) {
	r := &noteReader{graph: graph{Graph: lookup.New(src)}}
	var mine []store.Quad
	r.Each(store.Quad{P: r.ID(dcCreator), O: r.ID(discussion.IRIOf(by))}, func(q store.Quad) { mine = append(mine, q) })
	since := map[string]time.Time{}
	for _, q := range mine[max(len(mine)-MostNotes, 0):] {
		a := part{r, q.S, q.C}
		created, _ := time.Parse(time.RFC3339, a.text(rdf.DCTerms.Term("created"), longestName)) // zero if there is none
		for _, resource := range a.resources() {
			if first, isKnown := since[resource]; !isKnown || created.Before(first) {
				since[resource] = created
			}
		}
	}
	return since, r.Err
}

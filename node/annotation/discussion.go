package annotation

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// Discussion is the annotations on one resource, as one reader sees and changes them.
// It serves this module's pages.
type Discussion struct {
	Reader node.Reader
	// IRIs has the resource's own, which new annotations take as their target, and then the others of its work.
	IRIs []string
	// Notes has those that are hidden only if the reader wrote them or may restore them.
	Notes []discussion.Note

	reviews bool              // the reader reviews a context that describes the resource
	hidden  map[string]string // the JSON of the hidden notes, by context and IRI
}

// DiscussionOf reads a discussion. It adds those of the notes from other peers that it does not find here.
func DiscussionOf(ctx context.Context, r node.Reader, iris []string, remote ...discussion.Note) (*Discussion, error) {
	d := &Discussion{Reader: r, IRIs: iris, hidden: map[string]string{}}
	return d, r.ReadUnion(func(u node.Union) (err error) {
		d.Notes, err = Notes(ctx, u, iris)
		if err != nil {
			return err
		}
		for _, n := range remote {
			if _, isHere := d.Find(n.Context, n.IRI); !isHere && !u.Hidden().Has(n.Context, n.IRI) {
				d.Notes = append(d.Notes, n)
			}
		}
		if r.IsPublic() {
			return nil
		}
		return d.addHidden(u)
	})
}

func (d *Discussion) addHidden(u node.Union) error {
	var hidden []discussion.Hidden
	for _, iri := range d.IRIs {
		describing, err := u.Describing(rdf.IRI(iri))
		if err != nil {
			return err
		}
		d.reviews = d.reviews || slices.ContainsFunc(describing, func(c store.Context) bool { return d.Reader.May(node.Review, c) == nil })
		more, err := u.Hidden().On(iri)
		if err != nil {
			return err
		}
		hidden = append(hidden, more...)
	}
	for _, h := range hidden {
		isReadable := d.Reader.SeesAll() || slices.ContainsFunc(u.Contexts(), func(id store.ContextID) bool { return u.Context(id) == h.Note.Context })
		if isReadable && (d.MayHide(h.Note) || d.IsOwn(h.Note)) {
			d.Notes = append(d.Notes, h.Note)
			d.hidden[h.Note.Context.String()+h.Note.IRI] = h.JSON
		}
	}
	slices.SortStableFunc(d.Notes, func(a, b discussion.Note) int { return a.Created.Compare(b.Created) })
	return nil
}

// Find returns one of the notes.
func (d *Discussion) Find(c store.Context, iri string) (n discussion.Note, found bool) {
	i := slices.IndexFunc(d.Notes, func(n discussion.Note) bool { return n.IRI == iri && n.Context == c })
	if i < 0 {
		return n, false
	}
	return d.Notes[i], true
}

// IsOwn reports whether the reader wrote a note.
func (d *Discussion) IsOwn(n discussion.Note) bool {
	_, isUser := d.Reader.User()
	return (isUser || d.Reader.IsOwner()) && n.IsBy(d.Reader.Discussion().Author())
}

// MayHide reports whether the reader reviews the note's context, or one that describes the resource.
func (d *Discussion) MayHide(n discussion.Note) bool {
	return d.reviews || d.Reader.May(node.Review, n.Context) == nil
}

// Ratings returns the latest rating of each confirmed author.
func (d *Discussion) Ratings() (latest []discussion.Note) {
	counted := map[replication.Author]bool{}
	for _, n := range slices.Backward(d.Notes) {
		who := replication.Author{Origin: n.Author.Origin, ID: n.Author.ID}
		if n.Rating > 0 && !n.IsHidden && who != (replication.Author{}) && !counted[who] {
			counted[who] = true
			latest = append(latest, n)
		}
	}
	return latest
}

func now() json.RawMessage { return encode(time.Now().UTC().Format("2006-01-02T15:04:05.000Z")) }

// begin returns the start of a new annotation.
func begin(motivation string, target json.RawMessage) object {
	return object{
		{"@context", encode(syntax.AnnotationContext)}, {"type", encode("Annotation")}, {"motivation", encode(motivation)}, {"target", target}, {"created", now()},
	}
}

// write puts an annotation by the reader in place of older, which may be nil.
func (d *Discussion) write(ctx context.Context, c store.Context, older *annotation, o object) (mel.Response, error) {
	iri := iriOf(c, newKey(""))
	if older != nil {
		iri = older.iri
	}
	newer, err := parse(c, iri, o.signed(d.Reader.Discussion().Author()).withID(iri.Value()).marshal())
	if err == nil {
		err = newer.check()
	}
	if err != nil {
		return mel.Response{}, err
	}
	return writer{reader: d.Reader, in: c}.replace(ctx, older, newer)
}

// Comment adds a comment to a context.
func (d *Discussion) Comment(ctx context.Context, c store.Context, text string) (mel.Response, error) {
	return d.write(ctx, c, nil, begin("commenting", encode(d.IRIs[0])).set("bodyValue", encode(text)))
}

// Reply answers a note. The resource is a target too, so that the reply outlasts the note.
func (d *Discussion) Reply(ctx context.Context, c store.Context, to discussion.Note, text string) (mel.Response, error) {
	return d.write(ctx, c, nil, begin("replying", encode([]string{to.IRI, to.Resource})).set("bodyValue", encode(text)))
}

// Tag adds a tag, unless the reader has given the resource that one.
func (d *Discussion) Tag(ctx context.Context, c store.Context, tag string) (mel.Response, error) {
	isSame := func(other string) bool { return strings.EqualFold(other, tag) }
	if slices.ContainsFunc(d.Notes, func(n discussion.Note) bool { return d.IsOwn(n) && slices.ContainsFunc(n.Tags, isSame) }) {
		return mel.Response{Status: mel.Applied}, nil
	}
	body := object{{"type", encode("TextualBody")}, {"purpose", encode("tagging")}, {"value", encode(tag)}}
	return d.write(ctx, c, nil, begin("tagging", encode(d.IRIs[0])).set("body", body.marshal()))
}

// Rate gives the resource the reader's one rating. With zero it takes that back.
func (d *Discussion) Rate(ctx context.Context, c store.Context, rating int) (r mel.Response, err error) {
	if rating < 0 || rating > discussion.BestRating {
		return r, fault.New(fault.Usage, "a rating is a whole number from 1 to %d", discussion.BestRating)
	}
	// The new one comes first. If the old one then stays, only the later counts.
	r.Status = mel.Applied
	if rating > 0 {
		body := object{{"type", encode("schema:Rating")}, {"schema:ratingValue", encode(rating)}, {"schema:bestRating", encode(discussion.BestRating)}}
		r, err = d.write(ctx, c, nil, begin("assessing", encode(d.IRIs[0])).set("body", body.marshal()))
	}
	for _, n := range d.Notes {
		isOldRating := n.Rating > 0 && len(n.Texts)+len(n.Tags) == 0 && d.IsOwn(n)
		if isOldRating && err == nil && r.Status == mel.Applied {
			r, err = d.Delete(ctx, n)
		}
	}
	return r, err
}

var errGone = fault.New(fault.NotFound, "the annotation is no longer there")

// IsEditable reports whether a note has the one text that [Discussion.Edit] replaces, and nothing else to lose.
func IsEditable(n discussion.Note) bool {
	return len(n.Texts) == 1 && len(n.Tags) == 0 && n.Rating == 0 && !n.IsHidden
}

// Edit replaces the text of the reader's own note.
func (d *Discussion) Edit(ctx context.Context, n discussion.Note, text string) (mel.Response, error) {
	if !d.IsOwn(n) || !IsEditable(n) {
		return mel.Response{}, errNotAuthor
	}
	older, err := writer{reader: d.Reader, in: n.Context}.stored(ctx, rdf.IRI(n.IRI))
	if err != nil || older == nil {
		return mel.Response{}, cmp.Or(err, errGone)
	}
	o := slices.DeleteFunc(parseObject(older.json), func(m member) bool { return m.key == "body" })
	return d.write(ctx, n.Context, older, o.set("bodyValue", encode(text)).set("modified", now()))
}

// Delete removes the reader's own note, also one that is hidden.
func (d *Discussion) Delete(ctx context.Context, n discussion.Note) (mel.Response, error) {
	if !d.IsOwn(n) {
		return mel.Response{}, errNotAuthor
	}
	w, r := writer{reader: d.Reader, in: n.Context}, mel.Response{Status: mel.Applied}
	older, err := w.stored(ctx, rdf.IRI(n.IRI))
	if err == nil && older != nil {
		r, err = w.replace(ctx, older, nil)
	}
	if err == nil && n.IsHidden && r.Status == mel.Applied {
		err = d.Reader.Discussion().Records().Discard(n)
	}
	return r, err
}

var errNotReviewer = fault.New(fault.Denied, "hiding an annotation needs the role reviewer")

// Hide keeps a note from being shown by this node. One in the node's own context is also
// taken out of that, and so out of queries and replicas.
func (d *Discussion) Hide(ctx context.Context, n discussion.Note) (mel.Response, error) {
	r, own := mel.Response{Status: mel.Applied}, d.Reader.Discussion()
	switch {
	case !d.MayHide(n):
		return r, errNotReviewer
	case n.IsHidden:
		return r, nil
	}
	a, err := writer{reader: d.Reader, in: n.Context}.stored(ctx, rdf.IRI(n.IRI))
	if err != nil || a == nil {
		return r, cmp.Or(err, errGone)
	}
	// The text is kept before the statements go, so that a crash between the two loses nothing.
	err = own.Records().Hide(discussion.Hidden{Note: n, JSON: string(a.json)})
	by := own.Author()
	if err != nil || n.Context.Origin != by.Origin || d.Reader.May(node.Comment, n.Context) != nil {
		return r, err
	}
	return own.Moderate(ctx, n.Context, message(a, nil), replication.Person{ID: by.ID, Name: by.Name}, "Hidden by a reviewer")
}

// Restore shows a hidden note again.
func (d *Discussion) Restore(ctx context.Context, n discussion.Note) (mel.Response, error) {
	r, own := mel.Response{Status: mel.Applied}, d.Reader.Discussion()
	switch {
	case !d.MayHide(n):
		return r, errNotReviewer
	case !n.IsHidden:
		return r, nil
	}
	a, err := writer{reader: d.Reader, in: n.Context}.stored(ctx, rdf.IRI(n.IRI))
	if err == nil && a == nil && n.Context.Origin == own.Author().Origin {
		r, err = d.putBack(ctx, n)
	}
	if err != nil || r.Status != mel.Applied {
		return r, err
	}
	return r, own.Records().Unhide(n)
}

func (d *Discussion) putBack(ctx context.Context, n discussion.Note) (mel.Response, error) {
	a, err := parse(n.Context, rdf.IRI(n.IRI), []byte(d.hidden[n.Context.String()+n.IRI]))
	if err != nil {
		return mel.Response{}, err
	}
	var author replication.Person // the node cannot vouch for another's person
	if n.Author.Origin == n.Context.Origin {
		author = replication.Person{ID: n.Author.ID, Name: n.Author.Name}
	}
	return d.Reader.Discussion().Moderate(ctx, n.Context, message(nil, a), author, "Restored by a reviewer")
}

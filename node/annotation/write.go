package annotation

import (
	"cmp"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// received returns the body, once it is known to be JSON-LD of the data model. It adds
// the model's context for the tools that take it for granted.
func (x *exchange) received() (object, error) {
	mediaType, _, _ := mime.ParseMediaType(x.Header.Get("Content-Type")) // "" if malformed
	if format, _ := syntax.FormatOfMediaType(mediaType); format != syntax.JSONLD {
		return nil, x.refuse(http.StatusUnsupportedMediaType, fault.Usage, "send an annotation as %s, not as %.100q", MediaType, mediaType)
	}
	text, err := io.ReadAll(syntax.Decode(strings.NewReader(x.Body)))
	if err != nil {
		return nil, err
	}
	ignore := func(rdf.Triple, rdf.Term) error { return nil }
	warn := func(w string) { x.reply.Warnings = append(x.reply.Warnings, w) }
	// The text is first read as it was sent, so that errors name places in that.
	if err := readJSONLD(text, warn, ignore); err != nil {
		return nil, err
	}
	o := parseObject(text)
	contexts := items(o.get("@context"))
	switch {
	case namesContext(contexts, syntax.AnnotationContext):
		return o, nil
	case o != nil && o.get("@context") == nil:
		o = slices.Insert(o, 0, member{"@context", encode(syntax.AnnotationContext)})
	case namesContext(contexts, iiifContext): // which must stay the last
		o = o.set("@context", encode(slices.Insert(contexts, 0, encode(syntax.AnnotationContext))))
	default:
		return nil, fault.New(fault.Invalid, "an annotation is one object whose @context, if it has one, names %s or %s", syntax.AnnotationContext, iiifContext)
	}
	// The warnings so far were about terms that the added context defines. The new ones
	// go without their places, which are not those of the text as it was sent.
	x.reply.Warnings = nil
	amended := slices.Clone(o).withID("urn:annotation").marshal() // a provisional id is no loss
	return o, readJSONLD(amended, func(w string) { warn(leadingPlace.ReplaceAllString(w, "")) }, ignore)
}

var leadingPlace = regexp.MustCompile(`^line \d+, column \d+: `)

// iiifContext is that of IIIF's Presentation API 3, whose annotations are the W3C's.
const iiifContext = "http://iiif.io/api/presentation/3/context.json"

// namesContext reports whether a list has a context's IRI, with http or https.
func namesContext(contexts []json.RawMessage, iri string) bool {
	return slices.ContainsFunc(contexts, func(c json.RawMessage) bool {
		return strings.Replace(stringOf(c), "https:", "http:", 1) == iri
	})
}

// draft returns the state that a body is to become.
func (x *exchange) draft(o object, iri rdf.Term) (*annotation, error) {
	if by := x.Reader.Discussion().Author(); by.ID != "" {
		o = o.signed(by)
	}
	text := o.relink(x.inward).withID(iri.Value()).marshal()
	if len(text) > 2*MaxSize {
		return nil, fault.New(fault.Limit, "the annotation is too large with its links written in full")
	}
	a, err := parse(x.in, iri, text)
	if err != nil {
		return nil, err
	}
	return a, a.check()
}

func (x *exchange) create() error {
	o, err := x.received()
	if err != nil {
		return err
	}
	id := stringOf(o.get("id", "@id"))
	if rdf.IRI("relative:"+id).Check() != nil { // some tools send a provisional id such as #1
		return fault.New(fault.Invalid, "the id %.200q is no IRI", id)
	}
	if rdf.HasScheme(id) {
		switch via := items(o.get("via")); {
		case len(via) == 0:
			o = o.set("via", encode(id))
		case !slices.ContainsFunc(via, func(v json.RawMessage) bool { return stringOf(v) == id }):
			o = o.set("via", encode(append(via, encode(id))))
		}
	}
	x.key = newKey(x.Header.Get("Slug"))
	a, err := x.draft(o, iriOf(x.in, x.key))
	if err != nil {
		return err
	}
	return x.submit(nil, a)
}

// current returns the annotation that the request names.
func (x *exchange) current() (a *annotation, err error) {
	err = x.read(func(copies []node.ContextSnapshot) error {
		g, iri := graphOf(copies[0]), iriOf(x.in, x.key)
		if !g.isAnnotation(g.ID(iri)) || g.isHidden(g.ID(iri)) {
			return cmp.Or(g.Err, fault.New(fault.NotFound, "there is no annotation %.200q in %s; a container's URL ends with /", x.key, x.in))
		}
		a = g.vouched(x.ctx, g.annotation(iri))
		if x.Method == http.MethodPut || x.Method == http.MethodDelete {
			g.findOwn(a)
		}
		return g.Err
	})
	return a, err
}

// change is PUT and DELETE.
func (x *exchange) change() error {
	older, err := x.current()
	switch {
	case err != nil:
		return err
	case x.Header.Get("If-Match") != "" && !x.matches("If-Match", older.version()):
		x.reply.Status = http.StatusPreconditionFailed
		return errChanged
	case x.matches("If-None-Match", older.version()):
		return x.refuse(http.StatusPreconditionFailed, fault.Conflict, "If-None-Match does not hold: a new annotation is made by POST")
	case x.Method == http.MethodDelete:
		return x.submit(older, nil)
	}
	o, err := x.received()
	if err != nil {
		return err
	}
	// The id may be the URL at any peer.
	if id := stringOf(o.get("id", "@id")); id != "" && id != older.iri.Value() && !strings.HasSuffix(id, "/"+escape(x.key)) {
		return fault.New(fault.Invalid, "the id %.200q is not that of this annotation", id)
	}
	newer, err := x.draft(o, older.iri)
	if err != nil {
		return err
	}
	for _, p := range []rdf.Term{oaCanonical, oaVia} {
		kept := newer.values(p)
		if slices.ContainsFunc(older.values(p), func(v rdf.Term) bool { return !slices.Contains(kept, v) }) {
			return fault.New(fault.Conflict, "an annotation must keep the values that it has for %s", p)
		}
	}
	return x.submit(older, newer)
}

// submit puts one state in place of another. Either may be nil.
func (x *exchange) submit(older, newer *annotation) error {
	requested := x.in.Origin != x.node.Journals().Origin()
	r, err := writer{x.Reader, x.in, x.Timeout}.replace(x.ctx, older, newer)
	at := x.home + escape(x.key)
	switch {
	case err != nil:
		return err
	case r.Status == mel.Queued || r.Status == mel.Proposed:
		x.reply.Header.Set("Location", x.requestURL(x.in, r.InResponseTo))
		x.showJSON(http.StatusAccepted, encode(x.outcome(x.in, r, cmp.Or(newer, older))))
		return nil
	case r.Status != mel.Applied:
		return x.refusal(r, requested)
	case newer == nil:
		x.reply.Status = http.StatusNoContent
		return nil
	}
	status := http.StatusOK
	x.reply.Header.Set("Content-Location", at)
	if older == nil {
		x.setResourceHeaders()
		x.reply.Header.Del("Accept-Post")
		x.reply.Header.Set("Location", at)
		status = http.StatusCreated
	}
	body := x.served(newer, at).marshal()
	if err := x.show(status, body, newer.version()); err != nil { // the change is made, though the format cannot hold it
		x.Format = syntax.JSONLD
		return x.show(status, body, newer.version())
	}
	return nil
}

func (x *exchange) refusal(r mel.Response, requested bool) error {
	kind, reason := fault.Invalid, reasonOf(r)
	if r.Status == mel.Denied {
		kind = fault.Denied
	}
	if r.Status == mel.Conflict {
		kind = fault.Conflict
		if x.Header.Get("If-Match") != "" {
			x.reply.Status = http.StatusPreconditionFailed
		}
	}
	if requested {
		reason += "; the request is kept at " + x.requestURL(x.in, r.InResponseTo)
	}
	return fault.New(kind, "%s", reason)
}

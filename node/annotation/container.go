package annotation

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

const (
	pageSize     = 100
	maxPageBytes = 16 << 20 // beyond which a page lists IRIs
)

// listing is a container, or the result of a search.
type listing struct {
	*exchange
	id            string
	iris, minimal bool
	found         []hit
	modified      time.Time
}

type hit struct {
	graph *graph
	id    store.ID
}

var include = regexp.MustCompile(`(?i)\binclude\s*=\s*"([^"]*)"`)

// newListing chooses the form from the parameter iris, or else from Prefer.
func (x *exchange) newListing() (*listing, error) {
	var preferred []string
	for _, match := range include.FindAllStringSubmatch(strings.Join(x.Header.Values("Prefer"), ","), -1) {
		preferred = append(preferred, strings.Fields(match[1])...)
	}
	l := &listing{exchange: x, id: x.home + "?iris=0", minimal: slices.Contains(preferred, ldp+"PreferMinimalContainer")}
	l.iris = x.IRIs == "1" || x.IRIs == "" && slices.Contains(preferred, string(rdf.OA)+"PreferContainedIRIs")
	if l.iris {
		l.id = x.home + "?iris=1"
	}
	if len(preferred) > 0 && x.Page == "" {
		x.reply.Header.Set("Preference-Applied", "return=representation")
	}
	switch err := rdf.IRI(x.Target).Check(); {
	case x.IRIs != "" && x.IRIs != "0" && x.IRIs != "1":
		return nil, fault.New(fault.Usage, "iris is 0 or 1")
	case x.Target != "" && err != nil:
		return nil, fault.New(fault.Usage, "the parameter target: %w", err)
	case x.Target != "":
		l.id += "&target=" + url.QueryEscape(x.Target)
	}
	return l, nil
}

func (x *exchange) list() error {
	l, err := x.newListing()
	if err != nil {
		return err
	}
	var body object
	err = x.read(func(copies []node.ContextSnapshot) (err error) {
		if err := l.find(copies); err != nil {
			return err
		}
		if x.Page == "" {
			body, err = l.collection()
		} else {
			body, err = l.namedPage()
		}
		return err
	})
	if err != nil {
		return err
	}
	x.reply.Header.Set("Content-Location", stringOf(body.get("id")))
	text := body.marshal()
	return x.show(http.StatusOK, text, digest(string(text)))
}

func (l *listing) find(copies []node.ContextSnapshot) error {
	for _, c := range copies {
		g := graphOf(c)
		var ids []store.ID
		if l.Target == "" {
			ids = g.members()
		} else {
			ids = g.aimedAt(l.inward(l.Target))
		}
		for _, id := range slices.DeleteFunc(ids, g.isHidden) {
			l.found = append(l.found, hit{g, id})
		}
		changed, err := c.Changed()
		err = errors.Join(g.Err, err, l.ctx.Err())
		if err != nil {
			return err
		}
		if changed.After(l.modified) {
			l.modified = changed
		}
	}
	return nil
}

func (l *listing) pages() int { return (len(l.found) + pageSize - 1) / pageSize }

func (l *listing) pageURL(number int) json.RawMessage {
	return encode(l.id + "&page=" + strconv.Itoa(number))
}

func (l *listing) summary() object {
	o := object{{"id", encode(l.id)}, {"total", encode(len(l.found))}}
	if !l.modified.IsZero() {
		o = o.set("modified", encode(l.modified.UTC().Format(time.RFC3339)))
	}
	return o
}

func (l *listing) collection() (object, error) {
	o := append(object{{"@context", encode([]string{syntax.AnnotationContext, ldpContext})}}, l.summary()...)
	if l.in == (store.Context{}) {
		o = o.set("type", encode("AnnotationCollection")).set("label", encode("Annotations in all contexts"))
	} else {
		o = o.set("type", encode([]string{"BasicContainer", "AnnotationCollection"})).set("label", encode(l.in.Name))
	}
	if len(l.found) == 0 {
		return o, nil
	}
	o = o.set("first", l.pageURL(0)).set("last", l.pageURL(l.pages()-1))
	if l.minimal {
		return o, nil
	}
	first, err := l.page(0)
	return o.set("first", first.marshal()), err
}

func (l *listing) namedPage() (object, error) {
	number, err := strconv.Atoi(l.Page)
	if err != nil || number < 0 {
		return nil, fault.New(fault.Usage, "page is a whole number from 0, not %.40q", l.Page)
	}
	if number >= l.pages() {
		return nil, fault.New(fault.NotFound, "there is no page %d among %d annotations", number, len(l.found))
	}
	page, err := l.page(number)
	return append(object{{"@context", encode(syntax.AnnotationContext)}, {"partOf", l.summary().marshal()}}, page...), err
}

func (l *listing) page(number int) (object, error) {
	start := number * pageSize
	o := object{{"id", l.pageURL(number)}, {"type", encode("AnnotationPage")}, {"startIndex", encode(start)}}
	if number > 0 {
		o = o.set("prev", l.pageURL(number-1))
	}
	if number+1 < l.pages() {
		o = o.set("next", l.pageURL(number+1))
	}
	var list []json.RawMessage
	size := 0
	for _, h := range l.found[start:min(start+pageSize, len(l.found))] {
		item, err := l.item(*h.graph, h.id, l.iris || size > maxPageBytes)
		err = errors.Join(err, l.ctx.Err())
		if err != nil {
			return nil, err
		}
		list, size = append(list, item), size+len(item)
	}
	return o.set("items", encode(list)), nil
}

// item returns an annotation, or its URL if it is too large.
func (l *listing) item(g graph, id store.ID, bare bool) (json.RawMessage, error) {
	iri := g.Term(id)
	at := l.urlOf(g.in, iri)
	if bare {
		return encode(at), g.Err
	}
	a := g.vouched(l.ctx, g.annotation(iri))
	if errors.Is(g.Err, errTooLarge) {
		return encode(at), nil
	}
	return slices.DeleteFunc(l.served(a, at), func(m member) bool {
		return isContext(m) && stringOf(m.value) == syntax.AnnotationContext
	}).marshal(), g.Err
}

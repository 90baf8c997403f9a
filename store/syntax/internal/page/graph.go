package page

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/jsonld"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/lex"
)

// The work that a page's attributes may cause, in bytes of text and visits of elements. Without
// a bound, nested properties and itemref would let a small page yield a huge graph.
const (
	mostFree  = 1 << 20
	mostRatio = 20
)

// graph gathers a page's statements. It keeps its first error, after which it takes no more.
type graph struct {
	jsonld.Options
	address string // of the page, which may have another base
	meter   *memory.Meter
	quads   []rdf.Quad
	blanks  int
	budget  int
	err     error
}

func (g *graph) fail(kind fault.Kind, format string, args ...any) {
	if g.err == nil {
		g.err = fault.At(kind, fault.Place{File: g.Name}, format, args...)
	}
}

func (g *graph) hold(bytes int) bool {
	if err := g.meter.Charge(bytes); err != nil {
		g.fail(fault.Limit, "a page is read whole, and %w", err)
	}
	return g.err == nil
}

// spend reports whether the reading may go on.
func (g *graph) spend(work int) bool {
	g.budget -= work
	if g.budget < 0 {
		g.fail(fault.Limit, "its microdata and RDFa expand beyond the limit of 1 MiB plus %d times the page's size", mostRatio)
	}
	return g.err == nil
}

// drop tells of something that makes no statement.
func (g *graph) drop(format string, args ...any) {
	if g.Warn == nil {
		g.fail(fault.Invalid, "%s; only an import can leave it out, with a warning", fmt.Sprintf(format, args...))
		return
	}
	g.Warn("left out: " + fmt.Sprintf(format, args...))
}

func (g *graph) addQuad(t rdf.Triple, name rdf.Term) error {
	const quadBytes = 256 // with its share of a growing slice, and of the maps of the last steps
	if g.hold(quadBytes + len(t.P.Value()) + len(t.O.Value())) {
		g.quads = append(g.quads, rdf.Quad{Triple: t, Graph: name})
	}
	return g.err
}

// add adds a statement, unless one of its terms was left out.
func (g *graph) add(s, p, o rdf.Term) {
	if g.spend(1+len(o.Value())/8) && !s.IsZero() && !p.IsZero() && !o.IsZero() {
		g.err = g.addQuad(rdf.Triple{S: s, P: p, O: o}, rdf.Term{})
	}
}

// fresh returns a blank node unlike those of the page's scripts.
func (g *graph) fresh() rdf.Term {
	g.blanks++
	return names.Blank("\x00" + strconv.Itoa(g.blanks))
}

var (
	addressBreaks  = strings.NewReplacer("\n", "", "\r", "", "\t", "")
	addressEscapes = strings.NewReplacer(" ", "%20", `"`, "%22", "<", "%3C", ">", "%3E", "^", "%5E", "`", "%60", "{", "%7B", "|", "%7C", "}", "%7D")
)

// iri returns the term for an address, escaped as a browser would, or the zero Term.
func (g *graph) iri(address string) rdf.Term {
	resolved, ok := lex.Resolve(g.Base, addressEscapes.Replace(addressBreaks.Replace(address)))
	g.spend(max(len(resolved)-len(address)-256, 0))
	if !ok {
		g.drop("the address %.100q is relative, and there is no base", address)
		return rdf.Term{}
	}
	if err := rdf.IRI(resolved).Check(); err != nil {
		g.drop("%v", err)
		return rdf.Term{}
	}
	return rdf.IRI(resolved)
}

// checked returns a literal if it is well-formed, and else the zero Term.
func (g *graph) checked(literal rdf.Term) rdf.Term {
	if literal.IsZero() {
		return literal
	}
	if !utf8.ValidString(literal.Value()) {
		g.fail(fault.Invalid, "the text %.60q is not UTF-8, and the page declares no other encoding: give one, as with %s", literal.Value(), fault.Option("encoding=windows-1252"))
	} else if err := literal.Check(); err != nil {
		g.fail(fault.Limit, "%w", err)
	}
	return literal
}

var isoTime = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\d{4}(-\d\d(-\d\d(T[\d:.]+(Z|[+-][\d:]+)?)?)?)?$`) })

// literal returns the term for a property's text. HTML has no way to say that a date or an
// address is in no language, so those are told by their form.
func (g *graph) literal(property rdf.Term, text, lang string) rdf.Term {
	name, _ := inSchema(property.Value())
	switch {
	case strings.Contains(strings.ToLower(name), "date"), name == "timeRequired", name == "duration":
		return g.time(text, lang)
	case name == "inLanguage", name == "isbn", name == "identifier":
		lang = ""
	case record.IsLicenceProperty(property.Value()):
		return g.checked(record.Licence(text, lang))
	case name == "url", name == "sameAs", name == "image", name == "thumbnailUrl", name == "contentUrl":
		return g.checked(record.Thing(text, ""))
	}
	return g.checked(record.Text(text, lang))
}

// time returns a date or a duration with its datatype, if the text is one in ISO 8601.
func (g *graph) time(text, lang string) rdf.Term {
	if date, err := record.Date(text, ""); err == nil && isoTime().MatchString(text) {
		return date
	}
	if strings.HasPrefix(text, "P") {
		return g.checked(record.Duration(text, lang))
	}
	return g.checked(record.Text(text, lang))
}

// textOf returns an element's text as a browser shows it on one line.
func (g *graph) textOf(n *html.Node) string {
	var text strings.Builder
	g.appendText(&text, n)
	return collapse(text.String())
}

func (g *graph) appendText(text *strings.Builder, n *html.Node) {
	if !g.spend(1 + len(n.Data)) {
		return
	}
	if n.Type == html.TextNode {
		text.WriteString(n.Data)
		return
	}
	gap := ""
	switch n.Data {
	case "script", "style", "template":
		return
	case "br", "p", "div", "li", "td", "th", "dt", "dd", "h1", "h2", "h3", "h4", "h5", "h6":
		gap = " "
	}
	text.WriteString(gap)
	for child := range n.ChildNodes() {
		g.appendText(text, child)
	}
	text.WriteString(gap)
}

func collapse(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r <= ' ' }), " ")
}

// Package page is what all pages of the console share: the request and its caller, the frame, the
// languages, and the way to name a peer, page through a list and explain an error.
package page

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/melnode/melnode/node"
)

// templateCache keeps the parsed pages for each way to say and to link things. It stays
// small, since all requests to one server have one root.
type templateCache struct {
	sources fs.FS
	parsed  sync.Map // from templateKey to *template.Template
}

type templateKey struct {
	root   string // the path of the public URL
	locale Locale
}

func (c *templateCache) get(root string, l Locale) *template.Template {
	key := templateKey{root, l}
	if t, ok := c.parsed.Load(key); ok {
		return t.(*template.Template)
	}
	t := template.Must(template.New("").Funcs(template.FuncMap{
		"link": func(path string, params ...string) string { return root + Link(path, params...) },
		"say":  l.Say, "plural": l.Plural, "number": l.Number,
		"count": Count[int], "entries": func(n uint64) string { return Count(n, "entry", "entries") },
		"megabytes": megabytes, "sentence": Sentence, "everyday": everyday, "stamp": func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
	}).ParseFS(c.sources, "internal/*/*.html"))
	c.parsed.Store(key, t)
	return t
}

// Templates returns the templates that speak one language.
func (v *Visit) Templates(l Locale) *template.Template { return v.views.get(v.Site.Path, l) }

// Frame is what surrounds every page.
type Frame struct {
	// The page sets these.
	Title, Section string
	Translated     bool   // it speaks the caller's language, and not always English
	Wide           bool   // it reaches the window's edges
	Summary        string // for search engines
	Canonical      string // its absolute address, if search engines are to list it
	Feed           string
	LinkedData     any // is written as JSON

	// framed sets these.
	Locale         Locale
	Switch         string // the same page in the other language
	Site           string
	Operator, Node string // their names, either of which may be empty
	Admin, Visitor bool
	Proposes       bool // the caller is offered forms that change resources
	InSession      bool
	Person         string // the public name of the user, if the caller is one
	Login          string // the address of the sign-in page
	Inbox          *Inbox // nil for one who reviews nothing
	Notice         string
	Damage         string // what the caller may know of it
	Tag            string
}

// notices are what a page may say of the change that led to it. An address holds the
// key alone, so a link cannot put words into the console's mouth.
var notices = map[string]string{
	"saved":       "Saved.",
	"unchanged":   "Nothing was changed.",
	"accepted":    "The owner has applied your request. A replica shows it as soon as it arrives.",
	"queued":      "The owner’s node is out of reach. Your request waits in the outbox, under Collections.",
	"joined":      "The two are now one resource. Others see that if the decision’s collection is published.",
	"separated":   "The two are now separate resources. Others see that if the decision’s collection is published.",
	"outweighed":  "Your decision is saved, but has no effect: another collection says the opposite, and counts for more. The statements show which.",
	"publish":     "Published.",
	"deleted":     "Published with its history, which holds statements that were deleted. To withhold them, publish it again without history.",
	"unpublish":   "The collection is private again. Its replicas keep what they have, and stop showing it.",
	"grant":       "That peer may now request changes.",
	"revoke":      "The grant is taken back.",
	"protect":     "The rule for large removals is saved.",
	"version":     "The version is named.",
	"unversion":   "The version is dropped.",
	"replicate":   "The replica is started.",
	"unreplicate": "The replica is ended, and its statements are deleted here.",

	"fetch":            "The source is being fetched. This page shows how it goes.",
	"schedule":         "The schedule is saved.",
	"remove-source":    "The source is removed. Its records stay.",
	"share-report":     "The report is shared. It can be read there while this node runs.",
	"hide-failing":     "Failing records are hidden from the catalogue.",
	"show-failing":     "The catalogue shows all records again.",
	"check-links":      "The links are being checked. Come back later for the result.",
	"stop-link-checks": "The links are no longer checked or marked.",

	"proposed":        "Your proposal is made. “My changes” will show the reviewer’s answer.",
	"waiting":         "Your change is kept here, and will be sent when the owner’s node is back.",
	"cancelled":       "The change is taken back.",
	"maybe-cancelled": "The change is taken back here, but the other node may have applied it already.",
	"dismissed":       "The change is off your list.",

	"welcome":             "You are signed in. Please check your public name below before you change anything.",
	"accepted-invitation": "Your password is saved, and you are signed in.",
	"renamed":             "Your public name is changed. What you did earlier keeps the old one.",
	"password":            "Your password is changed, and your other browsers are signed out.",
	"role":                "The roles are changed, and hold at once.",
	"removed-person":      "The person is removed, and signed out everywhere.",

	"accept-proposal": "The proposal is accepted, and the change is made.",
	"reject-proposal": "The proposal is rejected.",
	"undone":          "The change is undone.",
	"undo-proposed":   "You have proposed to undo the change. A reviewer will decide.",
	"undo-queued":     "The owner’s node is out of reach. Your request to undo the change is sent when it is back.",
}

// Framed fills in the parts of a frame that all pages share.
func (v *Visit) Framed(f Frame) Frame {
	f.Node, f.Admin, f.Visitor, f.InSession = v.NodeStatus.Name, v.IsOwner(), v.IsPublic(), v.InSession
	f.Notice, f.Damage, f.Tag = v.Locale.Say(notices[v.Param("done")]), v.NodeStatus.Damage, v.tag
	f.Locale, f.Switch, f.Site, f.Operator = v.Locale, v.inOtherLocale(), v.SiteName(), v.operator
	f.Proposes = v.Offers(node.Propose)
	user, _ := v.User()
	f.Person, f.Login, f.Inbox = user.PublicName, v.loginLink(), v.inbox()
	return f
}

// SiteName is the operator's name, or else the node's.
func (v *Visit) SiteName() string { return cmp.Or(v.operator, v.NodeStatus.Name, "melnode") }

// inOtherLocale returns the address that switches the language. It leads to the search from
// the answer to a form, and from an error, whose path may be anything.
func (v *Visit) inOtherLocale() string {
	path, values := v.Request.URL.Path, v.Request.URL.Query()
	if v.Request.Method == http.MethodPost || v.code != http.StatusOK {
		path, values = "/search", url.Values{}
	}
	other := German
	if v.Locale == German {
		other = English
	}
	values.Del("done")
	values.Set(LocaleParam, string(other))
	return WithQuery(path, values)
}

// Render sends a whole page, or nothing if it fails.
func (v *Visit) Render(name string, f Frame, data any) error {
	var out bytes.Buffer
	outer, inner, f := v.Templates(v.Locale), v.Templates(English), v.Framed(f)
	if f.Translated {
		inner = outer
	}
	if err := cmp.Or(outer.ExecuteTemplate(&out, "top", f), inner.ExecuteTemplate(&out, name, data), outer.ExecuteTemplate(&out, "bottom", f)); err != nil {
		return err
	}
	v.Response.Header().Set("ETag", v.tag)
	v.Response.WriteHeader(v.code)
	// A page repeats what was typed, and an address can hold any bytes.
	_, _ = v.Response.Write(bytes.ToValidUTF8(out.Bytes(), []byte("\uFFFD"))) // the caller has left
	return nil
}

// TagOf returns the ETag of some bytes.
func TagOf(data []byte) string {
	sum := sha256.Sum256(data)
	return `"` + hex.EncodeToString(sum[:12]) + `"`
}

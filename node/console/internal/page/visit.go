package page

import (
	"context"
	"encoding/json"
	"io/fs"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
)

const (
	maxForm       = 8 << 20
	maxSignInForm = 16 << 10
	// PeerTimeout is how long a page waits for peers.
	PeerTimeout = 10 * time.Second
)

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Console is what all visits to one node's pages share.
type Console struct {
	Node     *node.Node
	log      *slog.Logger
	operator string // the name that the pages bear, or ""
	views    templateCache
}

// NewConsole takes the templates from the folders under internal in the file system.
func NewConsole(n *node.Node, log *slog.Logger, operator string, templates fs.FS) *Console {
	return &Console{Node: n, log: log, operator: operator, views: templateCache{sources: templates}}
}

// Visit begins the answer to a request that has passed [api.Pages].
func (c *Console) Visit(w http.ResponseWriter, r *http.Request) *Visit {
	return &Visit{Console: c, Caller: api.CallerOf(r), Site: api.SiteOf(r), Response: w, Request: r, Ctx: r.Context(), code: http.StatusOK}
}

// Visit is one request, and the node as its sender may see it.
type Visit struct {
	*Console
	api.Caller
	Response http.ResponseWriter
	Request  *http.Request
	Ctx      context.Context
	Site     url.URL // where the caller reaches the node

	// Serve sets these before it calls the handler.
	Locale     Locale
	NodeStatus node.Status
	Origins    Names
	tag        string // of the status, which changes with every context and peer

	code     int  // the HTTP status of the page
	isForAll bool // see ServeToAll
}

// Handler makes one page, or takes one form. Its error becomes a page.
type Handler func(*Visit) error

// Serve answers the request with a handler's page, or with a page about its error.
func (v *Visit) Serve(handler Handler) {
	v.Response.Header().Set("Content-Security-Policy", policy)
	v.Response.Header().Set("Referrer-Policy", "same-origin")
	v.Response.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.Response.Header().Add("Vary", "Accept-Language, Cookie")
	v.Locale = v.chooseLocale()
	if v.IsPublic() {
		// Only a few visitors are served at once, so a slow one must not stay for long.
		// The error means that this writer has no deadlines.
		_ = http.NewResponseController(v.Response).SetWriteDeadline(time.Now().Add(time.Minute))
	}
	err := v.begin()
	// An open page polls with the tag of the status, which is far cheaper than the page.
	isUnchanged := !v.isForAll && v.Request.Method == http.MethodGet && v.Request.Header.Get("If-None-Match") == v.tag
	if err == nil && isUnchanged {
		v.Response.WriteHeader(http.StatusNotModified)
		return
	}
	if err == nil {
		err = handler(v)
	}
	if err != nil {
		p := v.Fail(err)
		title := v.Locale.Say("That did not work")
		if v.code == http.StatusNotFound {
			title = v.Locale.Say("Not found")
		}
		shown := problemPage{Title: title, Problem: p}
		if v.code == http.StatusForbidden && v.IsPublic() {
			shown.Login = v.loginLink()
		}
		if err := v.Render("problem", Frame{Title: title, Translated: true}, shown); err != nil {
			http.Error(v.Response, p.Message, v.code)
		}
	}
}

// ServeToAll is [Visit.Serve] for a page by which people sign in. Where visitors are shown nothing,
// its handler gets neither the node's status nor any name.
func (v *Visit) ServeToAll(handler Handler) {
	v.isForAll = true
	v.Serve(handler)
}

func (v *Visit) begin() error {
	switch {
	case !v.IsPublic() || v.Node.AdmitsVisitors():
		if err := v.readStatus(); err != nil {
			return err
		}
	case !v.isForAll:
		return v.Refuse(fault.Denied, "This node is in a closed network, and shows nothing to visitors.")
	}
	most := int64(maxForm)
	if v.isForAll {
		most = maxSignInForm
	}
	v.Request.Body = http.MaxBytesReader(v.Response, v.Request.Body, most)
	if err := v.Request.ParseForm(); err != nil {
		return fault.New(fault.Usage, "read the form: %w", err)
	}
	return nil
}

func (v *Visit) readStatus() (err error) {
	v.NodeStatus, err = v.Status()
	if err != nil {
		return err
	}
	state, err := json.Marshal(v.NodeStatus)
	if err != nil {
		return err
	}
	known, err := v.Names()
	if err != nil {
		return err
	}
	v.tag, v.Origins = TagOf(state), Names{v.NodeStatus.UUID, known}
	return nil
}

// ForAdmin refuses everyone but the node's admin.
func ForAdmin(handler Handler) Handler {
	return func(v *Visit) error {
		if !v.IsOwner() {
			return v.Refuse(fault.Denied, "Only the node's admin can do this.")
		}
		return handler(v)
	}
}

// Param returns a value of the address or the form, or "".
func (v *Visit) Param(name string) string { return v.Request.Form.Get(name) }

// Redirect ends a change with the page that shows it, and one of the [notices].
func (v *Visit) Redirect(address, notice string) error {
	http.Redirect(v.Response, v.Request, v.Site.Path+address+"&done="+notice, http.StatusSeeOther)
	return nil
}

// AsksPeers says whether the caller may ask the network, and the node can.
func (v *Visit) AsksPeers() bool { return v.SeesAll() && v.NodeStatus.Serving }

// OwnNames lists the node's contexts that the caller can change.
func (v *Visit) OwnNames() (list []string) {
	const most = 50
	for _, s := range v.NodeStatus.Contexts {
		if s.Role == replication.Primary && s.View == nil && !discussion.IsName(s.Context.Name) && v.MayWrite(s.Context) == nil && len(list) < most {
			list = append(list, s.Context.Name)
		}
	}
	return list
}

// Scope is [node.NetworkWide] if the page is to ask other peers, and else "".
func (v *Visit) Scope() node.Scope {
	if scope := node.Scope(v.Param("scope")); scope == node.NetworkWide || scope == node.Peers {
		return node.NetworkWide
	}
	return ""
}

// Package console is a node's web pages: the portal, where visitors search the catalogue and
// read its records, and the pages of statements, queries, contexts and the network.
//
// Every page is made on the server from what the caller's [node.Reader] shows, and every
// change is a plain form. The script adds suggestions while typing, live refresh, the
// progress of an import and the place of an error in a query.
//
// The pages are for people who do not know RDF. They call a context a collection, a
// primary the original and an IRI an address, also in the messages of the node. The portal
// speaks English and German, and the other pages English.
//
// Each group of pages is a package under internal. They share package page, which has the
// request and the frame, and package graph, which shows statements.
package console

import (
	"cmp"
	"embed"
	"log/slog"
	"net/http"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/activity"
	"github.com/melnode/melnode/node/console/internal/admin"
	"github.com/melnode/melnode/node/console/internal/browse"
	"github.com/melnode/melnode/node/console/internal/editor"
	"github.com/melnode/melnode/node/console/internal/inbox"
	"github.com/melnode/melnode/node/console/internal/notes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/people"
	"github.com/melnode/melnode/node/console/internal/portal"
	"github.com/melnode/melnode/node/console/internal/sources"
	"github.com/melnode/melnode/store/fault"
)

// templates lie beside the code that fills them, and are parsed as one set.
//
//go:embed internal/*/*.html
var templates embed.FS

// handlers has every page and form, by its pattern. Each needs a line in testdata/roles.txt.
var handlers = map[string]page.Handler{
	"GET /{$}":         portal.ShowHome,
	"GET /search":      portal.ShowSearch,
	"GET /record":      portal.ShowRecord,
	"POST /record":     page.For(node.Edit, portal.Decide),
	"GET /sitemap.xml": portal.ShowSitemap,

	"GET /resource": browse.ShowResource,
	"GET /history":  browse.ShowHistory,
	"GET /query":    browse.ShowQuery,

	"GET /record/source":   page.For(node.Propose, editor.ChooseSource),
	"GET /record/new":      page.For(node.Propose, editor.ChooseCollection),
	"GET /record/edit":     page.For(node.Propose, editor.ShowRecordForm),
	"POST /record/edit":    page.For(node.Propose, editor.SaveRecord),
	"GET /record/concepts": page.For(node.Propose, editor.ShowConcepts),
	"GET /tag":             page.For(node.Propose, editor.ShowTagForm),
	"POST /tag":            page.For(node.Propose, editor.TagHits),
	"GET /changes":         page.For(node.Propose, editor.ShowChanges),
	"POST /changes":        page.For(node.Propose, editor.ManageChange),

	"GET /edit":  page.For(node.Propose, editor.ShowForm),
	"POST /edit": page.For(node.Propose, editor.Save),

	"GET /open":              notes.Open,
	"GET /tagged":            notes.ShowTagged,
	"GET /annotate":          page.For(node.Comment, notes.ShowForm),
	"POST /annotate":         page.For(node.Comment, notes.Comment),
	"POST /annotate/reply":   page.For(node.Comment, notes.Reply),
	"POST /annotate/edit":    page.For(node.Comment, notes.Edit),
	"POST /annotate/delete":  page.For(node.Comment, notes.Delete),
	"POST /annotate/tag":     page.For(node.Comment, notes.Tag),
	"POST /annotate/rate":    page.For(node.Comment, notes.Rate),
	"POST /annotate/hide":    page.For(node.Review, notes.Hide),
	"POST /annotate/restore": page.For(node.Review, notes.Restore),

	"GET /activity":              activity.Show,
	"POST /activity/follow":      activity.Follow,
	"POST /activity/unfollow":    activity.Unfollow,
	"POST /activity/feed":        activity.MakeFeed,
	"POST /activity/feed/revoke": activity.RevokeFeed,

	"GET /network":  admin.ShowNetwork,
	"GET /contexts": admin.ListContexts,
	"GET /context":  admin.ShowContext,
	"POST /context": page.ForAdmin(admin.Act),

	"GET /sources":         page.ForAdmin(sources.ShowList),
	"POST /sources":        page.ForAdmin(sources.ActOnSource),
	"GET /source":          page.ForAdmin(sources.ShowReport),
	"POST /source":         page.ForAdmin(sources.ActOnReport),
	"GET /source/download": page.ForAdmin(sources.Download),

	"GET /inbox":  page.For(node.Review, inbox.Show),
	"POST /inbox": page.For(node.Review, inbox.Decide),
	"GET /undo":   page.For(node.Propose, inbox.ShowUndo),
	"POST /undo":  page.For(node.Propose, inbox.Undo),

	"GET /account":           people.ShowAccount,
	"POST /account/name":     people.Rename,
	"POST /account/password": people.ChangePassword,

	"GET /people":         page.ForAdmin(people.ShowPeople),
	"POST /people":        page.ForAdmin(people.Add),
	"GET /people/person":  page.ForAdmin(people.ShowPerson),
	"POST /people/role":   page.ForAdmin(people.SetRole),
	"POST /people/invite": page.ForAdmin(people.Invite),
	"POST /people/remove": page.ForAdmin(people.Remove),

	"/": showNotFound,
}

// signInHandlers answer also where visitors are shown nothing.
var signInHandlers = map[string]page.Handler{
	"GET " + page.LoginPath:           people.ShowLogin,
	"POST " + page.LoginPath:          people.SignIn,
	"GET /login/oidc":                 people.BeginOIDC,
	"GET " + api.OIDCCallbackPath:     people.FinishOIDC,
	"GET " + apitypes.InvitationPath:  people.ShowInvitation,
	"POST " + apitypes.InvitationPath: people.Accept,

	"GET " + activity.FeedPath: activity.ShowFeed, // whose secret stands for a sign-in
}

func showNotFound(v *page.Visit) error {
	return v.Refuse(fault.NotFound, "There is no page %.100q.", v.Request.URL.Path)
}

// Mount returns the option that serves a node's console at /. Failures that are the
// node's own are logged; log may be nil.
func Mount(n *node.Node, log *slog.Logger) api.Option { return Portal{}.Mount(n, log) }

// Mount is [Mount] with the operator's name and logo.
func (p Portal) Mount(n *node.Node, log *slog.Logger) api.Option {
	site := page.NewConsole(n, cmp.Or(log, slog.New(slog.DiscardHandler)), p.name, templates)
	mux := http.NewServeMux()
	for pattern, handler := range handlers {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { site.Visit(w, r).Serve(handler) })
	}
	for pattern, handler := range signInHandlers {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { site.Visit(w, r).ServeToAll(handler) })
	}
	// It answers also where visitors are shown nothing.
	mux.HandleFunc("GET /robots.txt", func(w http.ResponseWriter, r *http.Request) { portal.ShowRobots(site.Visit(w, r)) })
	files, _ := assets.ReadDir("assets") // it is embedded
	for _, f := range files {
		mux.Handle("GET /assets/"+f.Name(), asset(f.Name()))
	}
	mux.Handle("GET /assets/logo", cmp.Or(p.logo, asset("icon.svg")))
	return api.Pages(mux)
}

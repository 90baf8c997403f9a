// Package annotation serves contexts as containers of the W3C's Web Annotation Protocol.
//
// An annotation is statements in its context, and beside them the JSON that was
// posted. That JSON is served for as long as it says what the statements say.
// Each write is one MEL message, which requires the state that it replaces: so a
// change request that was queued for days cannot undo an edit that it never saw.
//
// The node names a person as the creator of what they write, and believes a creator only where
// the journal agrees. A [Discussion] is the same annotations as the pages show and change them.
//
// node/api mounts the package, and decides who the caller is.
package annotation

import (
	"context"
	"net/http"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store/fault"
)

// Serve answers a request for a path beneath [Path].
func Serve(ctx context.Context, n *node.Node, r Request) (Reply, error) {
	x := &exchange{Request: r, ctx: ctx, node: n, reply: Reply{Header: http.Header{}}}
	err := x.serve()
	return x.reply, err
}

func (x *exchange) serve() error {
	if rest := strings.TrimPrefix(x.Path, Path); rest != "" && !strings.Contains(rest, "/") {
		x.reply.Status = http.StatusPermanentRedirect
		x.reply.Header.Set("Location", x.Site+x.Path+"/"+x.query())
		return nil
	}
	if err := x.locate(); err != nil {
		return err
	}
	allowed := x.setResourceHeaders()
	writes := !x.isRead()
	switch {
	case x.Method == http.MethodOptions:
		x.reply.Status = http.StatusOK
		return nil
	case !strings.Contains(allowed, x.Method):
		return x.refuse(http.StatusMethodNotAllowed, fault.Usage, "%.200s takes %s", x.Path, allowed)
	case (writes || x.Params.Request != "") && x.Reader.IsPublic():
		return x.refuse(http.StatusUnauthorized, fault.Denied, "this needs a token")
	case writes && x.Reader.May(node.Comment, x.in) != nil: // before a look-up could tell of the context
		return x.Reader.May(node.Comment, x.in)
	case x.Method == http.MethodPost:
		return x.create()
	case writes:
		return x.change()
	case x.key != "":
		return x.get()
	case x.Params.Request != "":
		return x.outcomes()
	}
	return x.list()
}

func (x *exchange) get() error {
	a, err := x.current()
	if err != nil {
		return err
	}
	return x.show(http.StatusOK, x.served(a, x.home+escape(x.key)).marshal(), a.version())
}

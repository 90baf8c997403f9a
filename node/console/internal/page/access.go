package page

import (
	"log/slog"
	"net/http"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store/fault"
)

// LoginPath is that of the sign-in page.
const LoginPath = "/login"

// Offers reports whether pages show the forms for an action: to the admin, and to a user who may
// take it in some context. A token of no user is a program's, and gets no forms.
func (v *Visit) Offers(a node.Action) bool {
	_, isUser := v.User()
	return (isUser || v.IsOwner()) && v.MayAnywhere(a)
}

// For refuses everyone to whom pages do not offer an action. Whether they may take it in the
// context that the request names is decided by the node, when the handler asks it to.
func For(a node.Action, handler Handler) Handler {
	return func(v *Visit) error {
		switch {
		case v.IsPublic():
			return v.Refuse(fault.Denied, "Please sign in to do this.")
		case !v.Offers(a):
			return v.Refuse(fault.Denied, "Your role does not allow this. The node’s admin can give you another.")
		}
		return handler(v)
	}
}

// HomeName spells the context that the caller writes unless they name another, as a form takes it.
func (v *Visit) HomeName() string {
	home := v.Home()
	if home.Origin == v.NodeStatus.UUID {
		return home.Name
	}
	return home.String()
}

// Log returns the node's log, which then names the caller.
func (v *Visit) Log() *slog.Logger { return v.log.With("by", v.String()) }

// loginLink returns the address of the sign-in page, which leads back to this page if that can be opened again.
func (v *Visit) loginLink() string {
	if v.Request.Method != http.MethodGet || v.isForAll || v.Request.URL.RequestURI() == "/" {
		return LoginPath
	}
	return Link(LoginPath, "next", v.Request.URL.RequestURI())
}

// Inbox is what the frame says of a reviewer's.
type Inbox struct{ Waiting int }

func (v *Visit) inbox() *Inbox {
	if !v.Offers(node.Review) {
		return nil
	}
	in := new(Inbox)
	for _, q := range v.NodeStatus.Proposals {
		in.Waiting += q.Requests
	}
	return in
}

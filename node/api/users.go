package api

import (
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// userHandler serves the admin's care of users.
type userHandler struct {
	node     *node.Node
	sessions *sessions
}

func (h userHandler) list(*call, None) ([]apitypes.User, error) { return h.node.Accounts().Users() }

func (h userHandler) add(c *call, p apitypes.UserRole) (Link, error) {
	contexts, err := contextsOfRole(c, p.Contexts)
	if err != nil {
		return Link{}, err
	}
	invitation, err := h.node.Accounts().Add(p.Name, p.Role, contexts)
	if err != nil {
		return Link{}, err
	}
	c.log.Info("added a user", "name", p.Name, "role", p.Role, "contexts", p.Contexts, "by", c.reader)
	return h.linkOf(c, invitation)
}

func (h userHandler) invite(c *call, p apitypes.UserName) (Link, error) {
	person, err := h.node.Accounts().ByName(p.Name)
	if err != nil {
		return Link{}, err
	}
	invitation, err := h.node.Accounts().Invite(person)
	if err != nil {
		return Link{}, err
	}
	c.log.Info("invited a user again", "name", p.Name, "by", c.reader)
	return h.linkOf(c, invitation)
}

func (h userHandler) setRole(c *call, p apitypes.UserRole) (user apitypes.User, err error) {
	contexts, err := contextsOfRole(c, p.Contexts)
	if err != nil {
		return user, err
	}
	person, err := h.node.Accounts().ByName(p.Name)
	if err != nil {
		return user, err
	}
	if err := h.node.Accounts().SetRole(person, p.Role, contexts); err != nil {
		return user, err
	}
	c.log.Info("set a user's role", "name", p.Name, "role", p.Role, "contexts", p.Contexts, "by", c.reader)
	return person.User(), nil
}

func (h userHandler) remove(c *call, p apitypes.UserName) (None, error) {
	err := h.node.RemoveUser(p.Name)
	if err == nil {
		c.log.Info("removed a user", "name", p.Name, "by", c.reader)
	}
	return None{}, err
}

// linkOf returns a path alone while the node is not served, since nobody knows its address then.
func (h userHandler) linkOf(c *call, invitation account.Invitation) (link Link, err error) {
	link = Link{URL: apitypes.InvitationPath + "?code=" + invitation.Code, Expires: invitation.Expires}
	if _, isServed := c.in.LocalAddr(); isServed {
		link.URL, err = h.sessions.browsableURL(c, link.URL)
	}
	return link, err
}

func contextsOfRole(c *call, texts []string) (contexts []store.Context, err error) {
	contexts = make([]store.Context, len(texts))
	for i := 0; i < len(texts) && err == nil; i++ {
		contexts[i], err = c.reader.Context(c.ctx, texts[i])
	}
	return contexts, err
}

func serveMe(c *call, _ None) (apitypes.User, error) {
	user, isUser := c.reader.User()
	if !isUser {
		return user, fault.New(fault.NotFound, "the %s acts as no user", c.reader)
	}
	return user, nil
}

package admin

import (
	"strings"

	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Act does what a button on the pages of contexts says.
func Act(v *page.Visit) error {
	c, err := v.Context(v.Ctx, strings.TrimSpace(v.Param("name")))
	if err != nil {
		return err
	}
	action, journals := v.Param("action"), v.Node.Journals()
	admin := v.Node.By(v.Reader)
	switch own, forReplica := c.Origin == v.NodeStatus.UUID, action == "replicate" || action == "unreplicate"; {
	case own && forReplica:
		return fault.New(fault.Usage, "%s would be this node's own context: name another's as PEER/NAME", c.Name)
	case !own && !forReplica:
		return fault.New(fault.Denied, "%s is another node's context, and only its owner can do this", c)
	}
	next := page.Link("/context", "name", c.String())
	switch action {
	case "replicate":
		err = journals.Replicate(c, 0)
	case "unreplicate":
		err = journals.Unreplicate(v.Ctx, c)
		next = page.Link("/contexts", "page", "1") // its own page is gone
	case "publish":
		action, err = publish(v, c.Name)
	case "unpublish":
		err = admin.Unpublish(c.Name)
	case "grant":
		err = giveGrant(v, c)
	case "protect":
		err = protect(v, c.Name)
	case "revoke":
		err = withOrigin(v, c.Name, admin.Revoke)
	case "version":
		_, err = admin.NameVersion(c.Name, strings.TrimSpace(v.Param("version")))
	case "unversion":
		err = admin.DropVersion(c.Name, v.Param("version"))
	default:
		err = fault.New(fault.Usage, "there is no action %.40q", action)
	}
	if err != nil {
		return err
	}
	return v.Redirect(next, action)
}

// uuidOf accepts only a UUID, because any peer could give itself any name.
func uuidOf(text string) (store.Origin, error) {
	uuid, err := store.ParseOrigin(strings.TrimSpace(text))
	if err != nil {
		return uuid, fault.New(fault.Usage, "a right goes to a peer's whole UUID, and %.100q is none", text)
	}
	return uuid, nil
}

func withOrigin(v *page.Visit, name string, change func(string, store.Origin) error) error {
	uuid, err := uuidOf(v.Param("origin"))
	if err != nil {
		return err
	}
	return change(name, uuid)
}

func publish(v *page.Visit, name string) (notice string, err error) {
	p := replication.Publication{WithoutHistory: v.Param("without-history") != ""}
	if v.Param("audience") != "all" {
		for _, text := range v.Request.PostForm["to"] {
			uuid, err := uuidOf(text)
			if err != nil {
				return "", err
			}
			p.To = append(p.To, uuid)
		}
		if len(p.To) == 0 { // which would mean everyone
			return "", fault.New(fault.Usage, "choose at least one peer, or publish to everyone")
		}
	}
	sharesDeleted, err := v.Node.By(v.Reader).Publish(name, p)
	if sharesDeleted {
		return "deleted", err
	}
	return "publish", err
}

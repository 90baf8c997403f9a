package admin

import (
	"slices"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
)

type contextPage struct {
	held
	Spelt      string // as commands take it
	Source     string // of a view
	Admin, Own bool
	Readers    []choice
	Grants     grantForms
	Followers  []follower
	Versions   []version
	Older      int // versions that are not shown
	Samples    []graph.Sample
	Entries    []journal.Entry
	Pager      page.Pager
	Import     importForm
}

type choice struct {
	page.Origin
	Chosen bool
}

type follower struct {
	Who page.Origin
	replicaState
}

type version struct {
	replication.Version
	Patch string
}

// ShowContext shows one context with its sharing, versions and journal.
func ShowContext(v *page.Visit) error {
	c, err := v.Context(v.Ctx, v.Param("name"))
	if err != nil {
		return err
	}
	at := slices.IndexFunc(v.NodeStatus.Contexts, func(s replication.Status) bool { return s.Context == c })
	if at < 0 {
		return fault.New(fault.NotFound, "this node shows no context %s", c)
	}
	p := contextPage{held: heldOf(v, v.NodeStatus.Contexts[at]), Admin: v.IsOwner(), Import: importForm{Context: c.Name}}
	p.Spelt = v.Origins.Known.Context(c)
	if p.View != nil {
		p.Source = v.Origins.Within(p.View.Source)
	}
	p.Own = p.Admin && p.Role == replication.Primary
	if p.Own {
		describeSharing(v, &p)
	}
	err = graph.Read(v, func(g *graph.Graph, u node.Union) error {
		line, err := u.Timeline(c)
		if fault.KindOf(err) == fault.NotFound { // a replica that has received nothing
			return nil
		} else if err != nil {
			return err
		}
		if id, ok := g.ContextID(c); ok {
			p.Samples = g.Samples(id)
		}
		versions, err := line.Versions()
		p.Older = max(len(versions)-versionsOnPage, 0)
		for _, named := range slices.Backward(versions[p.Older:]) {
			p.Versions = append(p.Versions, version{named, journal.PatchOf(c, named.Name, "")})
		}
		if err == nil {
			p.Entries, p.Pager, err = journal.Entries(v, g, line)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := journal.OfferUndo(v, p.Entries, ""); err != nil {
		return err
	}
	return v.Render("context", page.Frame{Title: c.Name, Section: "contexts"}, p)
}

func describeSharing(v *page.Visit, p *contextPage) {
	p.Grants = grantFormsOf(v, p.In.Context, p.Policy)
	for _, o := range v.Origins.All(p.Policy.Audience) {
		p.Readers = append(p.Readers, choice{o, true})
	}
	for _, peer := range v.NodeStatus.Peers {
		if !slices.Contains(p.Policy.Audience, peer.UUID) {
			p.Readers = append(p.Readers, choice{Origin: v.Origins.Of(peer.UUID)})
		}
	}
	for _, f := range p.Replicas {
		p.Followers = append(p.Followers, follower{v.Origins.Of(f.Origin), replicaStateOf(f)})
	}
}

package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	contextsOnPage = 50
	offersOnPage   = 20
	requestsOnPage = 20
	versionsOnPage = 20
)

// held is a primary or a replica.
type held struct {
	replication.Status
	In       place
	Audience string
}

func (v *visit) held(s replication.Status) held {
	return held{s, v.names.place(s.Context), audience(s.Policy)}
}

// ownNames lists the node's contexts that can be written.
func (v *visit) ownNames() (list []string) {
	for _, s := range v.status.Contexts {
		if s.Role == replication.Primary && s.View == nil && len(list) < contextsOnPage {
			list = append(list, s.Context.Name)
		}
	}
	return list
}

type contextsPage struct {
	Admin    bool
	Copies   []held
	Pager    pager
	Import   importForm
	Offers   []offer
	Outbox   []request
	Requests int
}

type importForm struct {
	Context string   // if it is fixed
	Own     []string // otherwise those to suggest
}

// offer is a context that a peer has published to all.
type offer struct {
	place
	Triples int
}

type request struct {
	replication.Request
	In place
}

func (v *visit) contexts() error {
	p := contextsPage{Admin: v.IsOwner(), Pager: v.pager(len(v.status.Contexts), contextsOnPage), Import: importForm{Own: v.ownNames()}}
	for _, s := range v.status.Contexts[p.Pager.Start:p.Pager.End] {
		p.Copies = append(p.Copies, v.held(s))
	}
	if p.Admin {
		p.Offers = v.offers()
		requests, err := v.node.Journals().Requests(mel.MessageID{})
		if err != nil {
			return err
		}
		slices.Reverse(requests)
		rank := map[mel.Status]int{mel.Queued: -1}
		slices.SortStableFunc(requests, func(a, b replication.Request) int { return rank[a.Response.Status] - rank[b.Response.Status] })
		p.Requests = len(requests)
		for _, r := range requests[:min(len(requests), requestsOnPage)] {
			r.Text = clip(r.Text, longestField)
			p.Outbox = append(p.Outbox, request{r, v.names.place(r.Context)})
		}
	}
	return v.render("contexts", frame{Title: "Contexts", Section: "contexts"}, p)
}

// announced yields the contexts that each peer says it holds.
func (v *visit) announced(yield func(holder store.Origin, c store.Context, triples int)) {
	for _, peer := range v.status.Peers {
		if peer.Offers == nil || !peer.Expected {
			continue
		}
		for _, amount := range peer.Offers.Contexts {
			if c, err := store.ParseContext(amount.Name); err == nil {
				yield(peer.UUID, c, amount.Count)
			}
		}
	}
}

// offers returns the largest of the contexts that the node could replicate.
func (v *visit) offers() (list []offer) {
	met := map[store.Context]bool{}
	for _, s := range v.status.Contexts {
		met[s.Context] = true
	}
	v.announced(func(_ store.Origin, c store.Context, triples int) {
		if !met[c] && c.Origin != v.status.UUID {
			met[c], list = true, append(list, offer{v.names.place(c), max(triples, 0)})
		}
	})
	slices.SortFunc(list, func(a, b offer) int { return cmp.Or(b.Triples-a.Triples, cmp.Compare(a.String(), b.String())) })
	return list[:min(len(list), offersOnPage)]
}

type contextPage struct {
	held
	Admin, Own bool
	Readers    []choice
	Writers    []origin
	Peers      []origin
	Followers  []follower
	Versions   []version
	Older      int // versions that are not shown
	Samples    []hit
	Entries    []entry
	Pager      pager
	Import     importForm
}

type choice struct {
	origin
	Chosen bool
}

type follower struct {
	Who origin
	standing
}

type version struct {
	replication.Version
	Patch string
}

func (v *visit) context() error {
	c, err := v.Context(v.ctx, v.param("name"))
	if err != nil {
		return err
	}
	at := slices.IndexFunc(v.status.Contexts, func(s replication.Status) bool { return s.Context == c })
	if at < 0 {
		return fault.New(fault.NotFound, "this node shows no context %s", c)
	}
	p := contextPage{held: v.held(v.status.Contexts[at]), Admin: v.IsOwner(), Import: importForm{Context: c.Name}}
	if p.Own = p.Admin && p.Role == replication.Primary; p.Own {
		v.describeSharing(&p)
	}
	err = v.read(func(g *graph, u node.Union) error {
		line, err := u.Timeline(c)
		if fault.KindOf(err) == fault.NotFound { // a replica that has received nothing
			return nil
		} else if err != nil {
			return err
		}
		if id, ok := g.contextID(c); ok {
			p.Samples = v.samples(g, id)
		}
		versions, err := line.Versions()
		p.Older = max(len(versions)-versionsOnPage, 0)
		for _, named := range slices.Backward(versions[p.Older:]) {
			p.Versions = append(p.Versions, version{named, patchOf(c, named.Name, "")})
		}
		if err == nil {
			p.Entries, p.Pager, err = v.journal(g, line)
		}
		return err
	})
	if err != nil {
		return err
	}
	return v.render("context", frame{Title: c.Name, Section: "contexts"}, p)
}

func (v *visit) describeSharing(p *contextPage) {
	p.Writers = v.names.all(p.Policy.Writers)
	for _, o := range v.names.all(p.Policy.Audience) {
		p.Readers = append(p.Readers, choice{o, true})
	}
	for _, peer := range v.status.Peers {
		if p.Peers = append(p.Peers, v.names.of(peer.UUID)); !slices.Contains(p.Policy.Audience, peer.UUID) {
			p.Readers = append(p.Readers, choice{origin: v.names.of(peer.UUID)})
		}
	}
	for _, f := range p.Replicas {
		p.Followers = append(p.Followers, follower{v.names.of(f.Origin), standingOf(f)})
	}
}

// act does what a button on the pages of contexts says.
func (v *visit) act() error {
	c, err := v.Context(v.ctx, strings.TrimSpace(v.param("name")))
	if err != nil {
		return err
	}
	action, journals := v.param("action"), v.node.Journals()
	switch own, forReplica := c.Origin == v.status.UUID, action == "replicate" || action == "unreplicate"; {
	case own && forReplica:
		return fault.New(fault.Usage, "%s would be this node's own context: name another's as ORIGIN/NAME", c.Name)
	case !own && !forReplica:
		return fault.New(fault.Denied, "%s is another origin's context, and only its owner can do this", c)
	}
	next := link("/context", "name", c.String())
	switch action {
	case "replicate":
		err = journals.Replicate(c, 0)
	case "unreplicate":
		next, err = link("/contexts", "page", "1"), journals.Unreplicate(v.ctx, c)
	case "publish":
		action, err = v.publish(c.Name)
	case "unpublish":
		err = journals.Unpublish(c.Name)
	case "grant":
		err = v.withOrigin(c.Name, journals.Grant)
	case "revoke":
		err = v.withOrigin(c.Name, journals.Revoke)
	case "version":
		_, err = journals.NameVersion(c.Name, strings.TrimSpace(v.param("version")))
	case "unversion":
		err = journals.DropVersion(c.Name, v.param("version"))
	default:
		err = fault.New(fault.Usage, "there is no action %.40q", action)
	}
	if err != nil {
		return err
	}
	return v.redirect(next, action)
}

// uuidOf takes no name, which any peer could give itself.
func uuidOf(text string) (store.Origin, error) {
	uuid, err := store.ParseOrigin(strings.TrimSpace(text))
	if err != nil {
		return uuid, fault.New(fault.Usage, "a right goes to a peer's whole UUID, and %.100q is none", text)
	}
	return uuid, nil
}

func (v *visit) withOrigin(name string, change func(string, store.Origin) error) error {
	uuid, err := uuidOf(v.param("origin"))
	if err != nil {
		return err
	}
	return change(name, uuid)
}

func (v *visit) publish(name string) (notice string, err error) {
	p := replication.Publication{WithoutHistory: v.param("without-history") != ""}
	if v.param("audience") != "all" {
		for _, text := range v.r.PostForm["to"] {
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
	sharesDeleted, err := v.node.Journals().Publish(name, p)
	if sharesDeleted {
		return "deleted", err
	}
	return "publish", err
}

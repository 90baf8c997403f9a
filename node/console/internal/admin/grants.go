package admin

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// grantForms is the part of a collection's page that says who may change it.
type grantForms struct {
	Context    string
	Grants     []grant
	Peers      []page.Origin
	Fields     []grantable
	Protection int
	Shares     []int // the percentages on offer
}

type grant struct {
	page.Origin
	Proposes bool
	Fields   string // "" for all
}

// grantable is a field to which a grant can be limited.
type grantable struct{ Key, Caption string }

// grantKey joins subjects and keywords, since Dublin Core has one property for both.
func grantKey(field string) string {
	if field == form.Keywords {
		return form.Subject
	}
	return field
}

func grantCaption(key string) string {
	switch key {
	case form.Subject:
		return "Subjects and keywords"
	case form.Title: // people and concepts have their names by the same properties
		return "Titles and names"
	default:
		return journal.FieldCaption(page.English, key)
	}
}

func grantFormsOf(v *page.Visit, c store.Context, policy replication.Policy) grantForms {
	f := grantForms{Context: c.String(), Protection: policy.Protection, Shares: []int{5, 10, 25, 50}}
	if f.Protection > 0 && !slices.Contains(f.Shares, f.Protection) {
		f.Shares = append(f.Shares, f.Protection)
		slices.Sort(f.Shares)
	}
	for _, o := range v.Origins.All(policy.Writers) {
		f.Grants = append(f.Grants, grant{Origin: o})
	}
	for _, g := range policy.Narrow {
		f.Grants = append(f.Grants, grant{v.Origins.Of(g.Origin), g.Propose, captionsOf(v.Node.CatalogueMapping(), g.Properties)})
	}
	for _, peer := range v.NodeStatus.Peers {
		f.Peers = append(f.Peers, v.Origins.Of(peer.UUID))
	}
	for _, key := range form.StandardKeys() {
		if grantKey(key) == key {
			f.Fields = append(f.Fields, grantable{key, grantCaption(key)})
		}
	}
	return f
}

func captionsOf(m *record.Mapping, properties []string) string {
	var captions []string
	for _, iri := range properties {
		key := m.FieldOf(iri)
		if iri == form.CreatorList.Value() {
			key = form.Creator
		}
		captions = append(captions, cmp.Or(grantCaption(grantKey(key)), graph.Caption(rdf.IRI(iri))))
	}
	slices.Sort(captions)
	return strings.Join(slices.Compact(captions), ", ")
}

// giveGrant takes the peer that was chosen, or the UUID that was typed for one that the node has not met.
func giveGrant(v *page.Visit, c store.Context) error {
	chosen, typed := v.Param("origin"), strings.TrimSpace(v.Param("uuid"))
	switch {
	case chosen == "" && typed == "":
		return fault.New(fault.Usage, "choose the peer that gets the grant")
	case chosen != "" && typed != "" && chosen != typed:
		return fault.New(fault.Usage, "choose a peer or give a UUID, but not both")
	}
	peer, err := uuidOf(cmp.Or(chosen, typed))
	if err != nil {
		return err
	}
	properties, err := propertiesOf(v, c, v.Request.PostForm["field"])
	if err != nil {
		return err
	}
	return v.Node.By(v.Reader).Grant(c.Name, peer, replication.Right{Propose: v.Param("propose") == "true", Properties: properties})
}

// propertiesOf returns the properties of some fields: those that the forms write, and those that the
// context has now and the mapping takes for the same fields.
func propertiesOf(v *page.Visit, c store.Context, keys []string) (iris []string, err error) {
	if len(keys) == 0 {
		return nil, nil
	}
	for _, key := range keys {
		if !slices.Contains(form.StandardKeys(), key) { // which must not end in a grant for all fields
			return nil, fault.New(fault.Usage, "there is no field %.40q", key)
		}
	}
	isChosen := func(field string) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return grantKey(key) == grantKey(field) })
	}
	for _, key := range form.StandardKeys() {
		if isChosen(key) {
			iris = append(iris, form.StandardProperties(key)...)
		}
	}
	err = graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		id, isHeld := g.ContextID(c)
		if !isHeld {
			return nil
		}
		used := map[store.ID]bool{}
		g.Each(store.Quad{C: id}, func(q store.Quad) { used[q.P] = true })
		for property := range used {
			if iri := g.Term(property).Value(); isChosen(v.Node.CatalogueMapping().FieldOf(iri)) {
				iris = append(iris, iri)
			}
		}
		return nil
	})
	slices.Sort(iris)
	return slices.Compact(iris), err
}

func protect(v *page.Visit, name string) error {
	percent, err := strconv.Atoi(v.Param("percent"))
	if err != nil {
		return fault.New(fault.Usage, "%.40q is no percentage", v.Param("percent"))
	}
	return v.Node.By(v.Reader).Protect(name, percent)
}

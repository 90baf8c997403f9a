package amb

import (
	"sync"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

var agentClasses = sync.OnceValue(func() map[rdf.Term]AgentType {
	classes := map[rdf.Term]AgentType{}
	for _, space := range []rdf.Namespace{"https://schema.org/", "http://schema.org/", rdf.Prefixes()["foaf"]} {
		classes[space.Term("Person")] = Person
		for _, name := range []string{"Organization", "EducationalOrganization", "CollegeOrUniversity"} {
			classes[space.Term(name)] = Organization
		}
	}
	return classes
})

// AgentTypes holds the classes that a work's sources give its agents, by name. The
// catalogue's records have no such class, and AMB requires one.
type AgentTypes map[string]AgentType

// AgentTypesOf looks at what a work's descriptions link to, directly or in a list.
func AgentTypesOf(g *lookup.Graph, w apitypes.Work) AgentTypes {
	const mostMembers, mostLinks = 50, 250
	types, left := AgentTypes{}, mostLinks
	if len(w.Creator)+len(w.Contributor)+len(w.Publisher) == 0 {
		return types
	}
	object := func(subject store.ID, property rdf.Term) store.ID {
		for _, q := range g.First(store.Quad{S: subject, P: g.ID(property)}, 1) {
			return q.O
		}
		return lookup.Absent
	}
	for _, m := range w.Members[:min(len(w.Members), mostMembers)] {
		for _, q := range g.First(store.Quad{S: g.ID(record.SubjectOf(m.ID))}, mostLinks) {
			// A value that is no list is taken as a cell without a rest.
			for cell := q.O; cell != lookup.Absent && left > 0; cell = object(cell, rdf.RDFRest) {
				left--
				agent := cell
				if item := object(cell, rdf.RDFFirst); item != lookup.Absent {
					agent = item
				}
				types.add(g, agent)
			}
		}
	}
	return types
}

// add notes an agent's class under each of its texts, since any of them may be its name.
func (types AgentTypes) add(g *lookup.Graph, agent store.ID) {
	const mostClasses, mostStatements = 10, 50
	for _, typed := range g.First(store.Quad{S: agent, P: g.ID(rdf.RDFType)}, mostClasses) {
		class := agentClasses()[g.Term(typed.O)]
		if class == "" {
			continue
		}
		for _, q := range g.First(store.Quad{S: agent}, mostStatements) {
			if text := g.Term(q.O); text.Kind() == rdf.KindLiteral {
				types[text.Value()] = class
			}
		}
		return
	}
}

package portal

import (
	"slices"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

var organizationClasses = graph.Named(
	"foaf:Organization", "schema:Organization", "sdo:Organization", "schema:EducationalOrganization", "sdo:EducationalOrganization",
	"schema:CollegeOrUniversity", "sdo:CollegeOrUniversity")

var personClasses = graph.Named("foaf:Person", "schema:Person", "sdo:Person")

// agentType is one of AMB's two classes of agents.
type agentType string

const (
	person       agentType = "Person"
	organization agentType = "Organization"
)

// agentTypes holds the classes that a work's sources give its agents, by name. The
// catalogue's records have no such class, and AMB requires one.
type agentTypes map[string]agentType

// agentTypesOf looks at what a work's descriptions link to, directly or in a list.
func agentTypesOf(g *graph.Graph, w apitypes.Work) agentTypes {
	const mostLinks = 1000
	types, left := agentTypes{}, mostLinks
	for _, m := range first(w.Members, valuesInRecord) {
		subject, _ := graph.ParseResource(m.ID) // what is malformed has no statements
		for _, q := range g.First(store.Quad{S: g.ID(subject)}, mostLinks) {
			// A value that is no list is taken as a cell without a rest.
			for cell := q.O; cell != lookup.Absent && left > 0; cell = g.Object(cell, rdf.RDFRest) {
				left--
				agent := cell
				if item := g.Object(cell, rdf.RDFFirst); item != lookup.Absent {
					agent = item
				}
				if t := agentTypeOf(g, agent); t != "" {
					types[g.Title(agent)] = t
				}
			}
		}
	}
	return types
}

// agentTypeOf returns "" for what is not said to be either.
func agentTypeOf(g *graph.Graph, id store.ID) agentType {
	const mostClasses = 10
	for _, q := range g.First(store.Quad{S: id, P: g.ID(rdf.RDFType)}, mostClasses) {
		switch class := g.Term(q.O); {
		case slices.Contains(organizationClasses, class):
			return organization
		case slices.Contains(personClasses, class):
			return person
		}
	}
	return ""
}

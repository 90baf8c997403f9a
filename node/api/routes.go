package api

import (
	"net/http"
	"slices"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/oai"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// routeTable is the table of routes. A handler that needs only the caller's reader is a
// function. Any other is a method of a type that holds what it needs.
func routeTable(n *node.Node, signIns *sessions, counts traffic, contact string) []route {
	var (
		about       = nodeHandler{n}
		members     = membershipHandler{n}
		tokens      = tokenHandler{n}
		users       = userHandler{n, signIns}
		trust       = trustHandler{n}
		journals    = journalHandler{n.Journals().Origin()}
		sharing     = sharingHandler{n}
		upkeep      = upkeepHandler{n}
		graphs      = graphStoreHandler{n.Journals().Origin()}
		sparql      = sparqlHandler{graphs, n.Fetches()}
		repository  = oaiHandler{n, contact}
		annotations = annotationHandler{n}
		webhooks    = webhookHandler{n}
	)
	var (
		rdfXML         = syntax.RDFXML.MediaType()
		documents      = []string{textType, syntax.Turtle.MediaType(), rdfXML}
		statements     = mediaTypes(graphFormats(syntax.NTriples))
		graphTypes     = mediaTypes(graphFormats(syntax.Turtle))
		graphBodies    = append(slices.Clip(graphTypes), formType)
		bundles        = mediaTypes(bundleFormats)
		containers     = strings.TrimSuffix(annotation.Path, "/") + anyPath
		containerTypes = mediaTypes(graphFormats(syntax.JSONLD))
	)
	var table []route // which its own description reads, once it is whole
	describe := func(c *call, _ None) error { return c.out.JSON(openAPI(table)) }
	table = []route{
		document("GET /healthz", free, "Answers once the node serves, and with 503 while its store is known to be damaged", about.health, textType).at(healthPath),
		standard[None]("GET "+metricsPath, visitor, "Prometheus metrics, of the contexts that the caller may see", counts.serveMetrics, textType),
		document("GET /openapi.json", free, "This description", describe, jsonType),
		endpoint("GET /proof", free, "Proves that the server has the token", about.prove),
		endpoint("GET /id", public, "The node's identity", about.identity),
		endpoint("GET /status", public, "Contexts, queued requests and peers", serveStatus),
		endpoint("GET /peers", observer, "The known peers, and what each offers", members.peers),
		endpoint("POST /invite", owner, "Makes a ticket to the node's network", members.invite),
		endpoint("POST /join", owner, "Joins the network of the ticket in the body", members.join).taking(textType),
		endpoint("GET /block", observer, "The blocked peers", members.blocked),
		endpoint("POST /block", owner, "Cuts a peer off, and returns its origin", members.block),
		endpoint("POST /unblock", owner, "Lets a peer in again, and returns its origin", members.unblock),

		document("GET /query", public, "Answers a query", serveQuery, answerTypes()...),
		document("POST /query", public, "Answers the query in the body", serveQuery, answerTypes()...).taking(documents...),
		endpoint("GET /search", public, "Finds resources by words", serveSearch),
		searchBox("GET /catalogue", "Searches or browses the works, with filters and the counts of facets", serveCatalogue),
		endpoint("GET /catalogue/work", public, "Describes the work that has an IRI", serveWork),
		searchBox("GET /catalogue/suggest", "Completes a search that is being typed", serveSuggestions),
		endpoint("GET /catalogue/works", public, "Lists the IRIs of all works", serveWorks),
		document("GET /catalogue/feed", public, "Writes the Atom feed of a search's new and changed works", serveFeed, atomType).allowingNoWords(),
		document("GET /export", public, "Writes statements, or works in AMB", serveExport, append(slices.Clip(statements), linesType)...),
		document("GET /log", public, "Writes the journals", journals.log, linesType, textType, rdfXML),
		document("GET /query/changes", holder, "Sends a query's answer as an event, and then each change to it", serveAnswerChanges, eventStream),
		document("GET /changes", public, "Sends each entry as an event, from Last-Event-ID, since or now", journals.changes, eventStream),
		endpoint("GET /versions", public, "A context's versions", serveVersions),
		document("GET /diff", public, "Writes the change between two states of a context", serveDiff, jsonType, textType),
		document("GET /history", public, "Writes the entries that changed a resource", journals.history, linesType, textType),
		endpoint("GET /disagreements", observer, "Where origins differ on functional properties", trust.disagreements),

		endpoint("POST /import", writer, "Adds one file, or the parts of a form, in one change", serveImport).taking(append(files.MediaTypes(), formType)...),
		responding[Modified]("POST /modify", writer, "Applies MEL, SPARQL Update or RDF Patch, or requests that of a primary", serveModify).taking(documents...),
		endpoint("POST /catalogue/join", writer, "States that two works are one", deciding(node.Reader.JoinWorks)),
		endpoint("POST /catalogue/separate", writer, "States that two IRIs are different works", deciding(node.Reader.SeparateWorks)),
		endpoint("POST /version", owner, "Names the present state of a context", upkeep.nameVersion),
		endpoint("POST /unversion", owner, "Drops a version", upkeep.dropVersion),
		responding[[]replication.Request]("GET /requests", holder, "This node's change requests and their outcomes", serveRequests),
		endpoint("POST /cancel", holder, "Takes a queued request or a proposal back", serveCancel),
		endpoint("POST /retry", holder, "Sends a request again", serveRetry),
		endpoint("POST /dismiss", holder, "Marks the outcome of a request as seen", serveDismiss),
		endpoint("POST /expire", holder, "Says how long a request may stay queued", serveExpire),
		endpoint("GET /prospect", holder, "Says whether a change would be applied, proposed, queued or denied", serveProspect),
		endpoint("POST /revert", writer, "Undoes an entry by a new one, or requests that of a primary", serveRevert),
		endpoint("GET /proposals", reviewer, "The changes that await review, with their differences", serveProposals),
		endpoint("POST /accept", reviewer, "Applies a proposal", serveAccept),
		endpoint("POST /reject", reviewer, "Turns a proposal down", serveReject),

		endpoint("POST /publish", owner, "Opens a context to the network or to named peers", sharing.publish),
		endpoint("POST /unpublish", owner, "Closes a context", sharing.unpublish),
		endpoint("POST /view", owner, "Defines a context by a query", sharing.view).taking(documents...),
		endpoint("POST /grant", owner, "Lets an origin request changes", sharing.grant),
		endpoint("POST /revoke", owner, "Takes a grant back", sharing.revoke),
		endpoint("POST /protect", owner, "Makes large removals from a context await review", sharing.protect),
		endpoint("POST /unprotect", owner, "Lets large removals apply at once", sharing.unprotect),
		endpoint("POST /replicate", owner, "Starts a replica, and returns its context", sharing.replicate),
		endpoint("POST /unreplicate", owner, "Ends a replica, and returns its context", sharing.unreplicate),
		endpoint("POST /sync", owner, "Waits until requests are answered and replicas are current", sharing.sync),
		endpoint("GET /trust", observer, "How far each known origin is believed", trust.list),
		endpoint("POST /trust", owner, "Sets an origin's level, and returns the origin", trust.set),

		endpoint("POST /checkpoint", owner, "Journals a context's whole state", upkeep.checkpoint),
		endpoint("POST /resolve", owner, "Resolves a fork", upkeep.resolve),
		endpoint("POST /verify", owner, "Checks the store and the journals", upkeep.verify),
		endpoint("POST /repair", owner, "Rebuilds a damaged store from its journals and the node's peers", upkeep.repair),
		endpoint("POST /reindex", owner, "Builds the search index again", upkeep.reindex),
		endpoint("POST /compact", owner, "Rewrites the store without its free pages", upkeep.compact),
		document("GET /backup", owner, "Writes a backup, with the node's key in it", upkeep.backup, tarType),

		endpoint("POST /harvest", owner, "Mirrors a repository, a site, a feed, a file or an LMS, whose token is the body", harvestHandler{repository.node}.harvest),
		endpoint("POST /unharvest", owner, "Ends a context's harvests, and returns their number", harvestHandler{repository.node}.unharvest),

		endpoint("GET /webhooks", owner, "The webhooks, without their secrets", webhooks.list),
		endpoint("POST /webhooks", owner, "Adds a webhook for a search, and returns its secret", webhooks.add),
		endpoint("DELETE /webhooks", owner, "Removes a webhook", webhooks.remove),

		endpoint("GET /tokens", owner, "The further tokens, without their secrets", tokens.list),
		endpoint("POST /tokens", owner, "Makes a token, and returns its secret", tokens.create),
		endpoint("DELETE /tokens", owner, "Revokes a token", tokens.revoke),
		endpoint("GET /users", owner, "The users and their roles", users.list),
		endpoint("POST /users", owner, "Adds a user, and returns the link by which they choose a password", users.add),
		endpoint("DELETE /users", owner, "Removes a user, with their sessions and tokens", users.remove),
		endpoint("POST /users/role", owner, "Gives a user a role, and returns the user", users.setRole),
		endpoint("POST /users/invite", owner, "Makes a new link by which a user chooses a password", users.invite),
		endpoint("GET /me", holder, "The user as whom the caller acts", serveMe),
		endpoint("POST /sessions", owner, "Makes a link that signs one browser in", signIns.link),
		endpoint("DELETE /sessions", owner, "Signs every browser out", signIns.endAll),
		standard[signInParams]("GET "+signInPath, free, "Spends a link, and sets the cookie of a session", signIns.signIn).answering(http.StatusSeeOther),
		standard[None]("POST "+SignOutPath, free, "Ends the session of the cookie", signIns.signOut).answering(http.StatusSeeOther),

		standard[sparqlParams]("GET "+sparqlPath, public, "Answers a SPARQL query, writes a graph, or describes the service", sparql.serve, answerTypes()...),
		standard[sparqlParams]("POST "+sparqlPath, public, "Answers a SPARQL query, applies an update, or adds to a graph", sparql.serve, answerTypes()...).
			taking(append([]string{encodedType, queryType, updateType}, graphBodies...)...),
		standard[graphParams]("PUT "+sparqlPath, writer, "Replaces a graph, as /store does", graphs.change, jsonType).taking(graphBodies...),
		standard[graphParams]("DELETE "+sparqlPath, writer, "Empties a graph, as /store does", graphs.change, jsonType),

		standard[Query]("GET "+owlqlPath, public, "Answers an OWL-QL message with a bundle", serveOWLQL, bundles...),
		standard[Query]("POST "+owlqlPath, public, "Answers the OWL-QL message in the body", serveOWLQL, bundles...).taking(bundles...),

		verbatim[oai.Params]("GET "+oai.Path, public, "Answers OAI-PMH 2.0 for the contexts that are published to all", repository.serve, oaiType),
		verbatim[oai.Params]("POST "+oai.Path, public, "Answers OAI-PMH 2.0 for the contexts that are published to all", repository.serve, oaiType).taking(encodedType),

		standard[annotation.Params]("GET "+containers, public, "Writes a Web Annotation container, a page, an annotation, or what a search finds", annotations.serve, containerTypes...),
		standard[annotation.Params]("OPTIONS "+containers, public, "Says what a container or an annotation allows", annotations.serve),
		standard[annotation.Params]("POST "+containers, writer, "Adds an annotation to a container, or requests that", annotations.serve, containerTypes...).taking(containerTypes[0]),
		standard[annotation.Params]("PUT "+containers, writer, "Replaces an annotation, or requests that", annotations.serve, containerTypes...).taking(containerTypes[0]),
		standard[annotation.Params]("DELETE "+containers, writer, "Removes an annotation, or requests that", annotations.serve),
	}
	for _, path := range []string{storePath, storePath + anyPath} {
		table = append(table,
			standard[graphParams]("GET "+path, public, "Writes a graph", graphs.get, graphTypes...),
			standard[graphParams]("PUT "+path, writer, "Replaces a graph, by the smallest change", graphs.change, jsonType).taking(graphBodies...),
			standard[graphParams]("POST "+path, writer, "Adds to a graph, makes a new one, or adds a dataset", graphs.change, jsonType).taking(graphBodies...),
			standard[graphParams]("DELETE "+path, writer, "Empties a graph", graphs.change, jsonType),
		)
	}
	table = append(table, shapesRoutes()...)
	table = append(table, sourceRoutes()...)
	return table
}

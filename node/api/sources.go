package api

import (
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
)

// sourceRoutes are those of the sources' reports, and of the checks of their links.
func sourceRoutes() []route {
	return []route{
		endpoint("GET /sources", observer, "What fills each context, and how that last went", listSources),
		endpoint("GET /report", observer, "What is wrong with a context's records, and how complete they are", serveReport),
		endpoint("POST /report/share", owner, "Gives a replica's report to its origin, and returns the context that holds it", shareReport),
		endpoint("GET /report/shared", observer, "The reports that other nodes have shared with this one", listSharedReports),
		endpoint("POST /check-links", owner, "Follows the links of a context's records, and marks the dead ones", checkLinks),
		endpoint("DELETE /check-links", owner, "Ends the checks of a context's links, and takes their marks away", stopLinkChecks),
	}
}

func listSources(c *call, _ None) ([]apitypes.SourceStatus, error) { return c.reader.Sources().List() }

func serveReport(c *call, q apitypes.ReportQuery) (apitypes.SourceReport, error) {
	return c.reader.Sources().Report(c.ctx, q)
}

func shareReport(c *call, q apitypes.ReportQuery) (store.Context, error) {
	return c.reader.Sources().Share(c.ctx, q)
}

func listSharedReports(c *call, _ None) (apitypes.SharedReports, error) {
	return c.reader.Sources().Shared(c.ctx)
}

func checkLinks(c *call, p apitypes.CheckLinks) (apitypes.LinkReport, error) {
	return c.reader.Sources().CheckLinks(c.ctx, p)
}

func stopLinkChecks(c *call, p Target) (None, error) {
	return None{}, c.reader.Sources().StopLinkChecks(c.ctx, p.Context)
}

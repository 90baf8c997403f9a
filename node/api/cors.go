package api

import (
	"net/http"
	"slices"

	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/apitypes"
)

// corsPolicy lists the origins whose pages may call the routes, and * for all.
type corsPolicy []string

// names reports whether the request is for a page whose origin is listed by name.
func (p corsPolicy) names(in *exchange.Request) bool {
	origin := in.Header.Get("Origin")
	return origin != "*" && slices.Contains(p, origin)
}

// apply sets the headers of CORS, and reports whether it has answered a preflight.
func (p corsPolicy) apply(in *exchange.Request, out *exchange.Response) (answered bool) {
	if len(p) == 0 {
		return false
	}
	header := out.Header()
	header.Add("Vary", "Origin")
	switch {
	case p.names(in):
		header.Set("Access-Control-Allow-Origin", in.Header.Get("Origin"))
		header.Set("Access-Control-Allow-Credentials", "true")
	case slices.Contains(p, "*"):
		header.Set("Access-Control-Allow-Origin", "*")
	default:
		return false
	}
	header.Set("Access-Control-Expose-Headers", "Accept-Post, Allow, Content-Location, ETag, Link, Location, Preference-Applied, Vary, "+GapHeader+", "+NoteHeader+", "+apitypes.ViolationsHeader)
	if in.Method != http.MethodOptions || in.Header.Get("Access-Control-Request-Method") == "" {
		return false
	}
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, DELETE")
	header.Set("Access-Control-Allow-Headers", "Authorization, "+in.Header.Get("Access-Control-Request-Headers"))
	header.Set("Access-Control-Max-Age", "600")
	out.WriteHeader(http.StatusNoContent)
	return true
}

package harvest

import (
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/oaipmh"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// MaxToken is the most bytes of a [Request.Token].
const MaxToken = 8 << 10

// Request asks for a harvest. Context, URL and Set together name a source.
type Request struct {
	Context store.Context
	// URL is an OAI-PMH repository, a sitemap, a site's home page, a feed, a file, a Moodle or a Canvas.
	URL string
	// Every repeats the harvest while the node serves. Zero leaves the schedule as it is.
	Every time.Duration
	// Full reads everything again, whatever its dates say. Of OAI-PMH, it also deletes the
	// records that the whole list lacks. With Every, each harvest of the schedule does.
	Full bool
	// AcceptShrink deletes what the source lacks, however much that is. It holds for this harvest alone.
	AcceptShrink bool
	// Rate is the most requests a second, from now on. Zero leaves it as it is.
	Rate float64
	// Token is the secret of a Moodle or a Canvas. It is kept for later harvests, outside the store.
	Token string

	// These are for OAI-PMH.

	Set string // the default is the whole repository
	// MetadataPrefix is the format to ask for from now on. A new source's default is the richest that can be read.
	MetadataPrefix string
	// From is where to begin, in place of the source's position.
	From time.Time
	// Record is the identifier of the only record to fetch.
	Record string
}

// Order is the former name of [Request].
//
// Deprecated: Use [Request].
type Order = Request

// Result counts what a harvest did.
type Result struct {
	Kind      string   `json:"kind,omitempty"`   // as in [Status]
	Format    string   `json:"format,omitempty"` // likewise
	Pages     int      `json:"pages"`
	Records   int      `json:"records"`   // that were read
	Unchanged int      `json:"unchanged"` // pages that were not read again
	Skipped   int      `json:"skipped"`   // records, which the source's report lists
	Changed   int      `json:"changed"`   // records, new ones included
	Deleted   int      `json:"deleted"`   // records
	Conflicts int      `json:"conflicts"` // values that both the source and people have changed
	Removed   int      `json:"removed"`   // triples
	Added     int      `json:"added"`     // triples
	Warnings  []string `json:"warnings,omitempty"`
}

// minRate is one request an hour.
const minRate = 1.0 / 3600

func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		// Only the start is shown of what may hold a password or a token.
		start, _, _ := strings.Cut(text[strings.LastIndex(text, "@")+1:], "?")
		return nil, fault.New(fault.Usage, "%.100q is no repository's URL, nor that of another source: give one such as https://example.org/oai", start)
	}
	u.Fragment, u.RawQuery = "", strings.ReplaceAll(u.RawQuery, " ", "%20")
	return u, nil
}

// shown returns a URL without its password, and without the values in its query that are named as secrets are.
func shown(u *url.URL) string {
	arguments := strings.Split(u.RawQuery, "&")
	for i, argument := range arguments {
		name, _, hasValue := strings.Cut(argument, "=")
		isSecret := slices.ContainsFunc([]string{"token", "apikey", "api_key", "api-key", "secret", "password", "signature"}, func(end string) bool {
			return strings.HasSuffix(strings.ToLower(name), end)
		})
		if hasValue && isSecret {
			arguments[i] = name + "=xxxxx"
		}
	}
	masked := *u
	masked.RawQuery = strings.Join(arguments, "&")
	return masked.Redacted()
}

var errSetInURL = fault.New(fault.Usage, "the URL names a set: give the base URL, and the set with %s", fault.Option("set"))

// check returns the source's URL, and takes the prefix from it. It reports whether the request
// shows by itself that the source speaks OAI-PMH.
func (o *Request) check() (u *url.URL, isOAI bool, err error) {
	u, err = parseURL(o.URL)
	if err != nil {
		return nil, false, err
	}
	query := u.Query()
	o.Token = strings.TrimSpace(strings.TrimPrefix(o.Token, "\uFEFF"))
	if named := query.Get("metadataPrefix"); o.MetadataPrefix == "" {
		o.MetadataPrefix = named
	} else if named != "" && named != o.MetadataPrefix {
		return nil, false, fault.New(fault.Usage, "the URL names the format %.40q, and %s another", named, fault.Option("metadata-prefix"))
	}
	isOAI = query.Has("verb") || o.MetadataPrefix != "" || o.Set != "" || o.Record != "" || !o.From.IsZero()
	switch {
	case query.Has("wstoken") || query.Has("access_token"):
		return nil, false, fault.New(fault.Usage, "the URL holds a token, which would be shown with it: give the token with %s", fault.Option("token-file"))
	case isOAI && query.Has("set"):
		return nil, false, errSetInURL
	case isOAI && o.Token != "":
		return nil, false, fault.New(fault.Usage, "a token is for Moodle or Canvas, and does not go with the options of OAI-PMH")
	case isOAI:
		u = oaipmh.BaseURL(u)
	}
	return u, isOAI, o.checkOptions()
}

func (o *Request) checkOptions() error {
	switch {
	case o.Every != 0 && o.Every < time.Second:
		return fault.New(fault.Usage, "%s must be a second or more", fault.Option("every"))
	case o.Rate != 0 && (o.Rate < minRate || math.IsNaN(o.Rate) || math.IsInf(o.Rate, 0)):
		return fault.New(fault.Usage, "%s must be at least one request an hour", fault.Option("rate"))
	case len(o.Token) > MaxToken || strings.ContainsFunc(o.Token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return fault.New(fault.Usage, "the token must be one word of ASCII, of at most %d KiB, with nothing around it", MaxToken>>10)
	case o.Full && !o.From.IsZero():
		return fault.New(fault.Usage, "%s reads the whole list, so it does not go with %s", fault.Option("full"), fault.Option("from"))
	case o.AcceptShrink && (o.Record != "" || !o.From.IsZero()):
		return fault.New(fault.Usage, "%s reads the whole list, so it does not go with %s or %s", fault.Option("accept-shrink"), fault.Option("from"), fault.Option("record"))
	case o.Record != "" && (o.Full || o.Every != 0 || !o.From.IsZero()):
		return fault.New(fault.Usage, "%s fetches one record once, so it does not go with %s, %s or %s",
			fault.Option("record"), fault.Option("full"), fault.Option("every"), fault.Option("from"))
	}
	return nil
}

// Package detect finds out what kind of source is at an address. It goes by what the server
// sends, and not by a name or a media type.
package detect

import (
	"bytes"
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/melnode/melnode/node/harvest/internal/document"
	"github.com/melnode/melnode/node/harvest/internal/lms"
	"github.com/melnode/melnode/node/harvest/internal/oaipmh"
	"github.com/melnode/melnode/node/harvest/internal/sitemap"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

// headSize is how much of a document tells what it is.
const headSize = 64 << 10

// Found is what is at an address. It is stored, so that a page which a server shows during
// repairs cannot change the kind of a source.
type Found struct {
	Kind source.Kind `json:"kind,omitempty"`
	// Address is the sitemap, feed or service that the given address has led to, if it is another.
	Address string `json:"address,omitempty"`
	// ByRobots says that robots.txt names the sitemaps.
	ByRobots bool `json:"byRobots,omitempty"`
	// Beneath is the start of the paths of a sitemap's pages to take.
	Beneath string `json:"beneath,omitempty"`
}

// peek is the start of a document.
type peek struct {
	url  *url.URL // after redirects
	head []byte
	kind source.Kind // "" for a web page
}

func peekAt(ctx context.Context, run *source.Run, request polite.Request) (peek, error) {
	r, err := run.Peek(ctx, request, headSize)
	if err != nil {
		return peek{}, err
	}
	return peek{url: r.Request.URL, head: r.Content, kind: kindOf(r.Content, r.Header.Get("Content-Type"))}, nil
}

func kindOf(head []byte, mediaType string) source.Kind {
	text, _ := source.RepairXML(head)
	root := strings.ToLower(source.Root(text))
	switch {
	case oaipmh.Is(head):
		return source.OAIPMH
	case sitemap.Is(head):
		return source.Sitemap
	case document.IsFeed(head):
		return source.Feed
	case root == "html" || root == "head" || strings.HasPrefix(strings.ToLower(strings.TrimSpace(string(text))), "<!doctype html"):
		return ""
	case root != "" && root != "rdf" && strings.Contains(mediaType, "html"):
		return ""
	}
	return source.File
}

// Source returns what is at an address for which there is no token.
func Source(ctx context.Context, run *source.Run, u *url.URL) (Found, error) {
	p, err := peekAt(ctx, run, polite.Request{URL: u, Once: true})
	if source.IsFatal(ctx, err) || polite.IsPassing(err) && polite.StatusOf(err) == 0 {
		return Found{}, err
	}
	// Without a verb, a repository may answer with a page, a few words or any status.
	const fewWords = 256
	mayBeRepository := err != nil || p.kind == "" || p.kind == source.File && len(p.head) < fewWords
	if mayBeRepository && oaipmh.Answers(ctx, run, oaipmh.BaseURL(u)) {
		return Found{Kind: source.OAIPMH}, nil
	}
	if polite.IsPassing(err) {
		p, err = peekAt(ctx, run, polite.Request{URL: u})
	}
	switch {
	case err == nil && strings.HasSuffix(u.Path, lms.MoodleService):
		return Found{}, errNeedsToken(source.Moodle)
	case err == nil && p.kind == source.OAIPMH && strings.HasSuffix(u.Path, ".xml") && bytes.Contains(p.head, []byte("record>")):
		return Found{Kind: source.File}, nil // a saved response: a repository gives no records without a verb
	case err == nil && p.kind != "":
		return Found{Kind: p.kind}, nil
	case err == nil:
		return site{run, u, p}.find(ctx)
	case fault.KindOf(err) == fault.Denied || polite.StatusOf(err) == http.StatusUnauthorized:
		// An LMS sends a stranger to a login, which may be on another host.
		if found, _ := LMS(ctx, run, u); found.Kind != "" {
			return Found{}, errNeedsToken(found.Kind)
		}
	}
	return Found{}, err
}

func errNeedsToken(kind source.Kind) error {
	return fault.New(fault.Usage, "it is %s, which shows its courses only for a token: give one with %s", Name(kind), fault.Option("token-file"))
}

// Name returns a kind in words, with its article.
func Name(kind source.Kind) string {
	return map[source.Kind]string{
		source.OAIPMH: "an OAI-PMH repository", source.Sitemap: "a sitemap", source.Feed: "a feed", source.File: "a file",
		source.Moodle: "a Moodle", source.Canvas: "a Canvas",
	}[kind]
}

// LMS returns which one has a page or its API at an address. It does not send the token, which
// so reaches no server that is not an LMS.
func LMS(ctx context.Context, run *source.Run, u *url.URL) (Found, error) {
	const mostFolders = 4 // between a page and the root of its Moodle
	switch {
	case strings.HasSuffix(u.Path, lms.MoodleService):
		return Found{Kind: source.Moodle, Address: polite.Shown(u)}, nil
	case strings.Contains(u.Path+"/", "/api/v1/"):
		return Found{Kind: source.Canvas}, nil
	}
	if _, err := peekAt(ctx, run, polite.Request{URL: u, Once: true}); source.IsFatal(ctx, err) || polite.IsPassing(err) {
		return Found{}, err
	}
	folder := strings.TrimSuffix(u.Path, "/")
	for range mostFolders + 1 {
		service := &url.URL{Scheme: u.Scheme, Host: u.Host, Path: folder + lms.MoodleService}
		if !strings.Contains(folder, ".php") && lms.IsMoodle(ctx, run, service) {
			return Found{Kind: source.Moodle, Address: service.String()}, nil
		}
		if folder == "" {
			break
		}
		folder = folder[:max(strings.LastIndex(folder, "/"), 0)]
	}
	if lms.IsCanvas(ctx, run, u) {
		return Found{Kind: source.Canvas}, nil
	}
	return Found{}, fault.New(fault.Invalid, "a token is for Moodle or Canvas, and neither answers there: in Moodle, web services and the REST protocol must be enabled")
}

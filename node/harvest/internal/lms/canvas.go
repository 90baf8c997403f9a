package lms

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

const maxCanvasPages = 100_000

// Canvas is a [source.Source].
type Canvas struct {
	// URL is any address of the Canvas. If it names an account, only that account is read.
	URL   *url.URL
	Token Token
}

func (c Canvas) api(path string) *url.URL {
	return &url.URL{Scheme: c.URL.Scheme, Host: c.URL.Host, Path: "/api/v1/" + path, RawQuery: "per_page=100"}
}

// IsCanvas asks without a token, and reports whether the refusal is that of Canvas's API.
func IsCanvas(ctx context.Context, run *source.Run, u *url.URL) bool {
	err := run.Client.Do(ctx, polite.Request{URL: Canvas{URL: u}.api("courses"), Once: true}, func(*http.Response) error { return nil })
	status, ok := errors.AsType[*polite.StatusError](err)
	return ok && status.Code == http.StatusUnauthorized &&
		(strings.Contains(status.Header.Get("WWW-Authenticate"), "canvas") || bytes.Contains(status.Body, []byte(`"errors"`)))
}

type canvasCourse struct {
	ID           json.Number `json:"id"`
	Name         string      `json:"name"`
	OriginalName string      `json:"original_name"` // where the name is the user's nickname for it
	Code         string      `json:"course_code"`
	State        string      `json:"workflow_state"`
	IsTemplate   bool        `json:"template"`
	Description  string      `json:"public_description"`
	Locale       string      `json:"locale"`
	License      string      `json:"license"`
	Created      string      `json:"created_at"`
}

// Update implements [source.Source].
func (c Canvas) Update(ctx context.Context, run *source.Run) error {
	lists, err := c.lists(ctx, run)
	if err != nil {
		return err
	}
	pass := newCatalogue(run, c.Token)
	for _, list := range lists {
		list.RawQuery += "&include%5B%5D=public_description"
		err := eachPage(ctx, run, c.Token, list, func(page []canvasCourse) error {
			var courses []course
			for _, each := range page {
				// Outside a course's dates, Canvas may show only its id. Its owner has not withdrawn it.
				if each.State != "" {
					courses = append(courses, c.describe(each))
				}
			}
			return pass.add(ctx, courses)
		})
		if err != nil {
			return err
		}
	}
	return pass.finish(ctx)
}

var accountPath = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`/accounts/(\d+|self)\b`) })

// lists returns the lists of courses: those of the accounts that the token's user manages,
// or else that of the user's own courses.
func (c Canvas) lists(ctx context.Context, run *source.Run) (lists []*url.URL, err error) {
	if found := accountPath().FindStringSubmatch(c.URL.Path); found != nil {
		return []*url.URL{c.api("accounts/" + found[1] + "/courses")}, nil
	}
	type account struct {
		ID json.Number `json:"id"`
	}
	if !strings.HasSuffix(c.URL.Path, "/api/v1/courses") {
		err = eachPage(ctx, run, c.Token, c.api("accounts"), func(page []account) error {
			for _, a := range page {
				lists = append(lists, c.api("accounts/"+a.ID.String()+"/courses"))
			}
			return nil
		})
	}
	isOutOfScope := fault.KindOf(err) == fault.Denied || polite.StatusOf(err) == http.StatusNotFound
	if len(lists) == 0 && (err == nil || isOutOfScope) {
		return []*url.URL{c.api("courses")}, nil
	}
	return lists, err
}

// eachPage follows the links to the next page. The client refuses one that leaves the host.
func eachPage[T any](ctx context.Context, run *source.Run, token Token, next *url.URL, use func([]T) error) error {
	for met := map[string]bool{}; next != nil; {
		if met[next.String()] || len(met) == maxCanvasPages {
			return fault.New(fault.Invalid, "the links to the next page lead to no end")
		}
		met[next.String()] = true
		var page []T
		request := polite.Request{URL: next, Header: http.Header{"Authorization": {"Bearer " + string(token)}, "Accept": {"application/json"}}}
		request.IsThrottled = isThrottled
		err := getJSON(ctx, run, token, request, func(r source.Response) (err error) {
			if json.Unmarshal(bytes.TrimPrefix(r.Content, []byte("while(1);")), &page) != nil {
				return errUnexpected("Canvas", r.Content)
			}
			next, err = nextPage(r.Response)
			return err
		})
		if status := polite.StatusOf(err); !polite.IsPassing(err) && (status == http.StatusUnauthorized || status == http.StatusForbidden) {
			return fault.New(fault.Denied, "%w: the token is wrong, has expired, or may not list courses", err)
		}
		if err == nil {
			err = use(page)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// isThrottled recognises the 403 with which Canvas says that requests come too fast.
func isThrottled(status *polite.StatusError) bool {
	return bytes.Contains(status.Body, []byte("Rate Limit Exceeded"))
}

var nextLink = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<([^>]*)>[^<]*\brel="?next\b`) })

func nextPage(r *http.Response) (*url.URL, error) {
	found := nextLink().FindStringSubmatch(strings.Join(r.Header.Values("Link"), ","))
	if found == nil {
		return nil, nil
	}
	next, err := r.Request.URL.Parse(found[1])
	if err != nil {
		return nil, fault.New(fault.Invalid, "the link to the next page is no address")
	}
	if r.Request.URL.Scheme == "https" {
		next.Scheme = "https" // behind a proxy Canvas may write http, and the token must not go that way
	}
	return next, nil
}

// canvasLicenses has the deeds to which Canvas links its licences.
var canvasLicenses = map[string]string{
	"cc_by": "by", "cc_by_sa": "by-sa", "cc_by_nd": "by-nd", "cc_by_nc": "by-nc", "cc_by_nc_sa": "by-nc-sa", "cc_by_nc_nd": "by-nc-nd",
}

func (c Canvas) describe(from canvasCourse) course {
	isPublished := from.State == "available" || from.State == "completed"
	d := course{
		URL: fmt.Sprintf("%s://%s/courses/%s", c.URL.Scheme, c.URL.Host, from.ID), Title: cmp.Or(from.OriginalName, from.Name), ShortName: from.Code,
		Description: from.Description, isHidden: !isPublished || from.IsTemplate,
	}
	d.Language, _, _ = strings.Cut(from.Locale, "-x-")
	if created, err := time.Parse(time.RFC3339, from.Created); err == nil {
		d.Created = created.Format(time.DateOnly)
	}
	switch name := canvasLicenses[from.License]; {
	case name != "":
		d.License = "https://creativecommons.org/licenses/" + name + "/4.0/"
	case from.License == "public_domain":
		d.License = "https://creativecommons.org/publicdomain/mark/1.0/"
	case from.License == "private":
		d.Rights = "All rights reserved"
	}
	return d
}

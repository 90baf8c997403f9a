package api

import (
	"bytes"
	"mime"
	"net/http"
	"reflect"
	"regexp"
	"time"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/node/oai"
	"github.com/melnode/melnode/store/fault"
)

// Harvest is the parameters of a harvest. They are as in [harvest.Order].
type Harvest struct {
	Target
	URL    string        `param:"url,required" doc:"the base URL of an OAI-PMH repository"`
	Set    string        `param:"set" doc:"a setSpec; the default is the whole repository"`
	Every  time.Duration `param:"every" doc:"a period such as 24h; the default leaves the schedule as it is"`
	Full   bool          `param:"full" doc:"true reads the whole list, and deletes the records that it lacks"`
	From   string        `param:"from" doc:"a date or a date-time, in place of where the last harvest ended"`
	Record string        `param:"record" doc:"the identifier of the only record to fetch"`
}

// Unharvest is the parameters of the end of harvests.
type Unharvest struct {
	Target
	URL string `param:"url" doc:"a repository's base URL; the default is all"`
}

var email = regexp.MustCompile(`^[^\s@]+@([^\s@.]+\.)+[^\s@.]+$`)

// Contact names the e-mail address that /oai shows to all. By default it shows one that reaches nobody.
func Contact(address string) (Option, error) {
	if address != "" && !email.MatchString(address) {
		return nil, fault.New(fault.Usage, "--admin-email takes an address such as oer@example.org, not %.100q", address)
	}
	return func(h *handler) { h.contact = address }, nil
}

func oaiRoutes() []route {
	on := func(method string) route {
		return route{
			method: method, path: oai.Path, summary: "Answers OAI-PMH 2.0 for the contexts that are published to all",
			access: public, params: reflect.TypeFor[oai.Params](), produces: []string{oaiType}, serve: (*call).oai,
		}
	}
	return []route{
		on(http.MethodGet),
		on(http.MethodPost).taking(encodedType),
		endpoint("POST /harvest", owner, "Mirrors an OAI-PMH repository", (*call).harvest),
		endpoint("POST /unharvest", owner, "Ends a context's harvests, and returns their number", (*call).unharvest),
	}
}

const oaiType = "text/xml"

func (c *call) oai() (err error) {
	r := oai.Request{Reader: c.reader, Arguments: c.r.URL.RawQuery, Admin: c.contact}
	if r.BaseURL, err = c.url(oai.Path); err != nil {
		return err
	}
	if c.r.Method == http.MethodPost && c.r.ContentLength != 0 {
		if mediaType, _, _ := mime.ParseMediaType(c.r.Header.Get("Content-Type")); mediaType != encodedType {
			return c.refuse(http.StatusUnsupportedMediaType, "the Content-Type must be %s", encodedType)
		}
		form, err := c.text(1 << 20)
		if err != nil {
			return err
		}
		r.Arguments += "&" + form
	}
	body, err := oai.Serve(c.ctx, c.node, r)
	if err == nil {
		c.send(oaiType, int64(len(body)), bytes.NewReader(body))
	}
	return err
}

func (c *call) harvest(p Harvest) (result harvest.Result, err error) {
	o := harvest.Order{URL: p.URL, Set: p.Set, Every: p.Every, Full: p.Full, Record: p.Record}
	if o.Context, err = c.own(p.Context); err != nil {
		return result, err
	}
	if o.From, err = time.Parse(time.DateOnly, p.From); err != nil && p.From != "" {
		if o.From, err = time.Parse(time.RFC3339, p.From); err != nil {
			return result, fault.New(fault.Usage, "--from takes a date such as 2026-02-03, or 2026-02-03T15:34:16Z, not %.60q", p.From)
		}
	}
	return c.node.Harvester().Harvest(c.ctx, o)
}

func (c *call) unharvest(p Unharvest) (int, error) {
	target, err := c.own(p.Context)
	if err != nil {
		return 0, err
	}
	return c.node.Harvester().End(c.ctx, target, p.URL)
}

package api

import (
	"strconv"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/store/fault"
)

// harvestHandler starts and ends harvests.
type harvestHandler struct{ node *node.Node }

func (harvestHandler) harvest(c *call, p Harvest) (result harvest.Result, err error) {
	o := harvest.Request{
		URL: p.URL, Set: p.Set, Every: p.Every, Full: p.Full, Record: p.Record, MetadataPrefix: p.MetadataPrefix, AcceptShrink: p.AcceptShrink,
	}
	o.Context, err = c.reader.OwnContext(c.ctx, p.Context)
	if err != nil {
		return result, err
	}
	o.From, err = parseFrom(p.From)
	if err != nil {
		return result, err
	}
	o.Rate, err = parseRate(p.Rate)
	if err != nil {
		return result, err
	}
	// The token is the body, since proxies log the parameters.
	o.Token, err = c.text(2 * harvest.MaxToken)
	if err != nil {
		return result, err
	}
	return c.reader.Harvest(c.ctx, o)
}

// parseFrom returns the zero time for the empty text.
func parseFrom(text string) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if from, err := time.Parse(layout, text); err == nil || text == "" {
			return from, nil
		}
	}
	return time.Time{}, fault.New(fault.Usage, "%s takes a date such as 2026-02-03, or 2026-02-03T15:34:16Z, not %.60q", fault.Option("from"), text)
}

// parseRate returns zero for the empty text.
func parseRate(text string) (float64, error) {
	rate, err := strconv.ParseFloat(text, 64)
	if text != "" && (err != nil || rate <= 0) {
		return 0, fault.New(fault.Usage, "%s takes a number of requests a second, such as 2 or 0.5, not %.60q", fault.Option("rate"), text)
	}
	return rate, nil
}

func (h harvestHandler) unharvest(c *call, p Unharvest) (int, error) {
	target, err := c.reader.OwnContext(c.ctx, p.Context)
	if err != nil {
		return 0, err
	}
	return h.node.Harvester().End(c.ctx, target, p.URL)
}

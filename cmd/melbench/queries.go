//go:build linux

package main

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// A timing is one query's median time on each store, in the order of the stores.
type timing struct {
	name    string
	rows    int
	medians []time.Duration
}

// agree returns the number of rows, on which and on whose terms all stores must agree with the first.
func agree(q query, stores []*loaded) (int, error) {
	ours, err := stores[0].endpoint.rows(q.text)
	if err != nil {
		return 0, err
	}
	for _, s := range stores[1:] {
		theirs, err := s.endpoint.rows(q.text)
		if err != nil {
			return 0, err
		}
		if err := sameRows(ours, theirs); err != nil {
			return 0, fmt.Errorf("%s disagrees with %s: %w", s.endpoint.name, stores[0].endpoint.name, err)
		}
	}
	if len(ours) == 0 {
		return 0, errors.New("it has no rows to compare: choose more triples or another seed")
	}
	return len(ours), nil
}

// repeat times a query from the request's first byte to the answer's last, on an open connection.
func repeat(e endpoint, q query, mediaType string, span time.Duration) ([]time.Duration, error) {
	r, err := e.sparql(q.text, mediaType)
	if err != nil {
		return nil, err
	}
	c := e.connect()
	defer c.close()
	if err := c.dial(); err != nil {
		return nil, err
	}
	return sample(span, func() error {
		_, err := c.do(r)
		return err
	})
}

// timeQueries checks and warms up with every query before it times any.
func timeQueries(queries []query, stores []*loaded, mediaType string, span time.Duration) ([]timing, error) {
	timings := make([]timing, len(queries))
	for i, q := range queries {
		rows, err := agree(q, stores)
		if err != nil {
			return nil, fmt.Errorf("query %q: %w", q.name, err)
		}
		timings[i] = timing{name: q.name, rows: rows}
		for _, s := range stores {
			if _, err := repeat(s.endpoint, q, mediaType, span); err != nil {
				return nil, fmt.Errorf("query %q: %w", q.name, err)
			}
		}
	}
	for i, q := range queries {
		samples := make([][]time.Duration, len(stores))
		for turn := range rounds * len(stores) {
			s := turn % len(stores)
			times, err := repeat(stores[s].endpoint, q, mediaType, span/rounds)
			if err != nil {
				return nil, fmt.Errorf("query %q: %w", q.name, err)
			}
			samples[s] = append(samples[s], times...)
		}
		for _, times := range samples {
			timings[i].medians = append(timings[i].medians, median(times))
		}
	}
	return timings, nil
}

// geometricMean sums the timings up as one more.
func geometricMean(timings []timing) timing {
	mean := timing{name: "geometric mean"}
	for s := range timings[0].medians {
		sum := 0.0
		for _, t := range timings {
			sum += math.Log(float64(t.medians[s]))
		}
		mean.medians = append(mean.medians, time.Duration(math.Round(math.Exp(sum/float64(len(timings))))))
	}
	return mean
}

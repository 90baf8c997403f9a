//go:build linux

package main

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// rounds is how often the stores take turns at a query, so that a noisy moment hits all of them.
const rounds = 3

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
		return 0, fmt.Errorf("it has no rows to compare: choose more triples or another seed")
	}
	return len(ours), nil
}

// repeat sends a query at least twice and for at least the span, and times each
// from the request's first byte to the answer's last. The connection is open beforehand.
func repeat(e endpoint, q query, mediaType string, span time.Duration) (times []time.Duration, _ error) {
	r, err := e.sparql(q.text, mediaType)
	if err != nil {
		return nil, err
	}
	c := e.connect()
	defer c.close()
	if err := c.dial(); err != nil {
		return nil, err
	}
	for begin := time.Now(); len(times) < 2 || time.Since(begin) < span; {
		start := time.Now()
		if _, err := c.do(r); err != nil {
			return nil, err
		}
		times = append(times, time.Since(start))
	}
	return times, nil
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
			if _, err := repeat(s.endpoint, q, mediaType, span/2); err != nil {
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

func median(times []time.Duration) time.Duration {
	sorted := slices.Sorted(slices.Values(times))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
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

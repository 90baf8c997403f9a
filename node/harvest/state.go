package harvest

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/detect"
	"github.com/melnode/melnode/node/harvest/internal/oaipmh"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// sourceTable's keys are the digests of a context, and of a URL with a set.
const sourceTable store.Table = "harvests"

// retryInterval is how soon a schedule goes on after a failure, if its period is longer.
const retryInterval = 15 * time.Minute

// Status describes a source.
type Status struct {
	Context store.Context `json:"context"`
	URL     string        `json:"url"` // without its password, or a secret in its query
	Set     string        `json:"set,omitempty"`
	// Kind is oai-pmh, sitemap, feed, file, moodle or canvas, or unknown until the address has answered.
	Kind       string    `json:"kind,omitempty"`
	Format     string    `json:"format,omitempty"` // the metadata prefix of OAI-PMH
	Rate       float64   `json:"rate,omitempty"`
	Every      string    `json:"every,omitempty"`
	Last       time.Time `json:"last,omitzero"` // when a harvest last ended
	Next       time.Time `json:"next,omitzero"`
	Running    bool      `json:"running,omitempty"`    // whether a harvest is under way, or about to begin
	Failure    string    `json:"failure,omitempty"`    // of the last harvest
	Unfinished bool      `json:"unfinished,omitempty"` // whether a list is not read to its end
	// Withheld is how much has vanished from the source and stays until [Request.AcceptShrink].
	// It counts records, or the statements of a file.
	Withheld int `json:"withheld,omitempty"`
}

// Address names the source in the reports of its context.
func (s Status) Address() string {
	if s.Set == "" {
		return s.URL
	}
	return s.URL + " " + s.Set
}

// state is what is kept of a source, for one context.
type state struct {
	Context store.Context `json:"context"`
	URL     string        `json:"url"`
	Set     string        `json:"set,omitempty"`
	detect.Found
	Prefix   string          `json:"prefix,omitempty"`  // empty until it is chosen
	FillsIn  bool            `json:"fillsIn,omitempty"` // the node chose the prefix, and takes in Dublin Core what that lacks
	Rate     float64         `json:"rate,omitempty"`
	Every    time.Duration   `json:"every,omitempty"`
	Full     bool            `json:"full,omitempty"`
	Queued   *queued         `json:"queued,omitempty"`
	Last     time.Time       `json:"last,omitzero"`
	Failure  string          `json:"failure,omitempty"`
	Withheld int             `json:"withheld,omitempty"`
	Released time.Time       `json:"released,omitzero"` // see [mirror.Config]
	At       source.Position `json:"at"`
}

// queued is a harvest that [Harvester.Start] has asked for, and that has not ended.
type queued struct {
	Full         bool   `json:"full,omitempty"`
	AcceptShrink bool   `json:"acceptShrink,omitempty"`
	Prefix       string `json:"prefix,omitempty"`
}

func decodeState(row []byte) (s state, err error) {
	if err := json.Unmarshal(row, &s); err != nil {
		return s, store.Damaged("a harvest's position cannot be read: %w", err)
	}
	if s.Kind == "" { // the first release knew nothing else
		s.Kind, s.Prefix = source.OAIPMH, oaipmh.DublinCore
		if s.At.Token == "" { // or else a harvest was killed after Last
			s.Released = s.Last
		}
		if !s.At.Since.IsZero() { // it did not allow for records that are shown late
			s.At.Since = s.At.Since.Add(-oaipmh.IndexingLag)
		}
	}
	return s, nil
}

func (s state) digest() []byte { return source.Digest(s.URL + " " + s.Set) }

func (s state) key() []byte { return slices.Concat(source.Digest(s.Context.Name), s.digest()) }

func (s state) inReport() report.Source {
	return report.Source{Context: s.Context, Address: s.status().Address()}
}

func (s state) save(t *replication.Transaction) error {
	row, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return t.Put(sourceTable, s.key(), row)
}

// due returns when the scheduler next runs the source, or zero for never. A clock that was set
// back does not put it off.
func (s state) due() time.Time {
	now := time.Now()
	wasInterrupted := s.At.Token != "" && s.Failure == ""
	switch {
	case s.Queued != nil:
		return now.UTC()
	case s.Every == 0:
		return time.Time{}
	case s.Last.IsZero() || s.Last.After(now) || wasInterrupted:
		return now.UTC()
	case s.Failure != "" && s.Withheld == 0:
		return s.Last.Add(min(s.Every, retryInterval))
	}
	return s.Last.Add(s.Every)
}

func (s state) status() Status {
	status := Status{
		Context: s.Context, Set: s.Set, Kind: string(s.Kind), Format: s.Prefix, Rate: s.Rate, Last: s.Last, Next: s.due(),
		Running: s.Queued != nil, Failure: s.Failure, Unfinished: s.At.Token != "", Withheld: s.Withheld,
	}
	if u, err := parseURL(s.URL); err == nil {
		status.URL = shown(u)
	}
	if s.Every > 0 {
		status.Every = s.Every.String()
	}
	return status
}

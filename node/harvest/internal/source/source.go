// Package source is what the kinds of source have in common. A kind is a [Source]: it asks a
// server for what has changed, and gives [Record] values to a [Mirror]. It never touches the store.
package source

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"
	"time"

	"github.com/melnode/melnode/store/rdf"
)

// Kind names a kind of source. The values are stored, and appear in the HTTP API.
type Kind string

// The kinds.
const (
	Unknown Kind = "unknown" // the address has not yet answered
	OAIPMH  Kind = "oai-pmh"
	Sitemap Kind = "sitemap"
	Feed    Kind = "feed"
	File    Kind = "file"
	Moodle  Kind = "moodle"
	Canvas  Kind = "canvas"
)

// Source is a server, as one kind reads it.
type Source interface {
	// Update brings the run's mirror up to date. What it has committed before a failure stays.
	Update(ctx context.Context, run *Run) error
}

// Mirror is the node's copy of one source.
type Mirror interface {
	// Position returns the last position that was committed.
	Position() Position
	// Held returns what is known of a record, or the zero Held.
	Held(id string) (Held, error)
	// Commit applies records together with the position after them, and returns how many
	// of them changed a statement. It marks each with the position's round.
	Commit(ctx context.Context, records []Record, at Position) (changed int, err error)
	// Sweep deletes the records that the position's round has not shown, so the round must have
	// seen the whole source. If they are too many to be believed, it returns a [*Shrinkage].
	Sweep(ctx context.Context) error
	// Tidy is Sweep for the records without statements, which are only kept for the report.
	Tidy(ctx context.Context) error
	// Failed returns the IDs of some of the records that could not be read when they were last tried.
	Failed(most int) ([]string, error)
}

// State says what a source has to say of a record.
type State int

// The states.
const (
	Live      State = iota // its statements are these
	Unchanged              // it is there, and was not fetched
	Skipped                // it is there, and cannot be read; its statements stay
	Deleted                // the source says so
	Refused                // it is reported, and is no part of the mirror
)

// Record is the unit of a mirror: an OAI-PMH record, a page, a course, or a resource in a file.
type Record struct {
	// ID names the record in its context. Two sources that use one ID have the same record.
	ID      string
	State   State
	Triples []rdf.Triple
	Reason  string // why it is skipped or refused, or has no statements
	Version Version
}

// idSeparator is in no IRI.
const idSeparator = "\x1F"

// IDIn returns the ID of a resource in the document at an address. What another document says of
// the same resource is another record.
func IDIn(address, name string) string {
	return hex.EncodeToString(Digest(address)) + idSeparator + name
}

// NameOf returns a record's ID as people are shown it.
func NameOf(id string) string {
	if _, name, isInDocument := strings.Cut(id, idSeparator); isInDocument {
		return name
	}
	return id
}

// Version tells whether a record or a document has changed since it was read.
type Version struct {
	// Stamp is an OAI-PMH datestamp. Of two descriptions of a record, the later counts.
	Stamp time.Time `json:"stamp,omitzero"`
	// Lastmod is a page's date in its sitemap, as it was written.
	Lastmod string `json:"lastmod,omitempty"`
	// Recheck is when the page may have changed again without a new Lastmod.
	Recheck  time.Time `json:"recheck,omitzero"`
	ETag     string    `json:"etag,omitempty"`
	Modified string    `json:"modified,omitempty"` // the header Last-Modified
	// Flaws counts the parts of a page that could not be read, when the rest was taken.
	Flaws int `json:"flaws,omitempty"`
	// Work stands for what a page said when it was last taken. It is empty if the page described no work.
	Work string `json:"work,omitempty"`
	// Missing is set if the page was not found, or had lost its metadata.
	Missing bool `json:"missing,omitempty"`
}

// maxValidator bounds an ETag or a date that is kept.
const maxValidator = 512

// VersionOf returns the validators of a response.
func VersionOf(h http.Header) Version {
	v := Version{ETag: h.Get("ETag"), Modified: h.Get("Last-Modified")}
	if len(v.ETag)+len(v.Modified) > maxValidator {
		return Version{}
	}
	if v.Modified == h.Get("Date") {
		v.Modified = "" // the document can change again within that second
	}
	return v
}

// Conditions returns the headers that make a server answer 304 if it still has this version.
func (v Version) Conditions() http.Header {
	h := http.Header{}
	if v.ETag != "" {
		h.Set("If-None-Match", v.ETag)
	} else if v.Modified != "" { // it has only whole seconds, so it is the second choice
		h.Set("If-Modified-Since", v.Modified)
	}
	return h
}

// Held is what a mirror knows of a record.
type Held struct {
	IsKnown bool `json:"-"`
	// Round is the last that showed the record.
	Round   uint32  `json:"-"`
	Version Version `json:"version,omitzero"`
	// HasStatements is set if the record said anything when it was last read.
	HasStatements bool `json:"has,omitempty"`
	// Failed is set if the last try to read it failed.
	Failed bool `json:"failed,omitempty"`
	// Deleted marks a record that is only remembered for the datestamp of its deletion.
	Deleted bool `json:"deleted,omitempty"`
}

// Position is how far a source is mirrored. It commits with the records.
type Position struct {
	// Round counts the passes over the whole source that were begun.
	Round uint32 `json:"round,omitempty"`
	// Token is where an unfinished pass goes on. It is empty between passes.
	Token string `json:"token,omitempty"`

	// These are of a file or a feed, as it was last read to its end.
	Version    Version `json:"version,omitzero"`
	Statements int     `json:"statements,omitempty"`
	HasWork    bool    `json:"hasWork,omitempty"` // see [DescribesWork]

	// These are of OAI-PMH.
	Since  time.Time `json:"since,omitzero"`  // where the next list begins, by the repository's clock
	Newest time.Time `json:"newest,omitzero"` // the latest datestamp that was seen
	Filled time.Time `json:"filled,omitzero"` // Since, for the records that are only offered in Dublin Core
	List
}

// List is the progress of an OAI-PMH list that is not read to its end.
type List struct {
	Began time.Time `json:"began,omitzero"`
	From  string    `json:"from,omitempty"`
	Full  bool      `json:"full,omitempty"`
	Seen  int       `json:"seen,omitempty"` // records
	Live  int       `json:"live,omitempty"` // those of them that are not deleted
	Size  int       `json:"size,omitempty"` // what the repository says that there are
}

// DigestSize is the length of a [Digest].
const DigestSize = 12

// Digest stands for a text in a key or a set.
func Digest(text string) []byte {
	sum := sha256.Sum256([]byte(text))
	return sum[:DigestSize:DigestSize]
}

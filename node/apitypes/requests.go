package apitypes

import (
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// Prefix begins the path of every route of the node's own design but /healthz.
const Prefix = "/api/v1"

// HealthPath is the path that answers once a node serves.
const HealthPath = "/healthz"

// None is the parameters, or the result, of a route that has none.
type None struct{}

// Query is the parameters of a query, which node.Query explains.
type Query struct {
	Text          string        `param:"query" doc:"the query; a POST has it as its body instead"`
	File          string        `param:"file" doc:"a name for the text in errors"`
	Format        string        `param:"format" doc:"json, xml, csv, tsv, spreadsheet or rdf, and for a graph a format of export; the default follows Accept, and is json, or ttl for a graph"`
	Scope         Scope         `param:"scope" doc:"local, peers or network"`
	Contexts      []string      `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	ByContext     bool          `param:"by-context" doc:"true has each context answer by itself"`
	MinTrust      int           `param:"min-trust" doc:"a level from 0 to 100, below which origins are hidden"`
	PreferTrusted bool          `param:"prefer-trusted" doc:"true keeps the most trusted values of functional properties"`
	Functional    []string      `param:"functional" doc:"the IRI of a property to treat as functional"`
	Fresh         bool          `param:"fresh" doc:"true checks replicas with their primaries first"`
	Journal       bool          `param:"journal" doc:"true queries the journals, as MEL messages in RDF"`
	Timeout       time.Duration `param:"timeout" doc:"a duration such as 30s"`
	Memory        int64         `param:"memory" doc:"the memory budget in bytes"`
	Explain       bool          `param:"explain" doc:"true returns the plan as text"`
	Partial       bool          `param:"partial" doc:"true accepts an incomplete answer, with a Melnode-Gap header for each gap"`
	language.Options

	// Note is no parameter. A client calls it, if set, for each [NoteHeader].
	Note func(string)
}

// Export is the parameters of an export.
type Export struct {
	Contexts []string      `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	Format   syntax.Format `param:"format" doc:"nt, nq, ttl, trig, rdfxml or jsonld, or amb for the catalogue's works as JSON Lines; the default follows Accept, and is nt"`
	At       string        `param:"at" doc:"a sequence number, a date-time or a version at which to read the contexts"`
	ValidAt  string        `param:"valid-at" doc:"an integer, a date, a date-time or a version in valid time: only the statements that are valid then are written"`

	// Note is as in [Query].
	Note func(string)
}

// Import is the parameters of an import.
type Import struct {
	Context string `param:"context" doc:"the NAME that takes the default graph"`
	Base    string `param:"base" doc:"the base IRI, in place of each Content-Location"`
	Replace bool   `param:"replace" doc:"true makes each context equal the files, by the smallest change"`
	DryRun  bool   `param:"dry-run" doc:"true returns the effect and the notes, and changes nothing"`
	files.Options

	FetchContexts bool `param:"fetch-contexts" doc:"true fetches unknown JSON-LD contexts, from any host, and keeps them"`
	AllowEmpty    bool `param:"allow-empty" doc:"true lets replace take files without any statement, and so empty a context"`
	KeepEdits     bool `param:"keep-edits" doc:"true makes replace apply only what changed in the files since the last import, and keep what people changed"`
}

// Imported is the result of an import.
type Imported struct {
	Contexts []Filled `json:"contexts"`
	files.Report
	Effect *Effect `json:"effect,omitempty"` // of a dry run
	Merges []Merge `json:"merges,omitempty"` // with keep-edits
}

// Filled is what an import did to one context.
type Filled struct {
	Context store.Context `json:"context"`
	mel.Response
}

// Modify is the parameters of a message.
type Modify struct {
	Context         string        `param:"context" doc:"NAME, or ORIGIN/NAME for a change request"`
	Lang            mel.Language  `param:"lang" doc:"the language of the text; the default is to detect it"`
	Base            string        `param:"base" doc:"the base of relative IRIs in SPARQL"`
	SeparateDefault bool          `param:"separate-default" doc:"true makes SPARQL's default graph one context, and not the union of all"`
	File            string        `param:"file" doc:"a name for the text in errors"`
	DryRun          bool          `param:"dry-run" doc:"true returns the effect and changes nothing"`
	Timeout         time.Duration `param:"timeout" doc:"how long to wait for another origin's primary, such as 10s"`
	Sending
}

// Modified is the response to a message. That of a dry run has the effect.
type Modified struct {
	mel.Response
	Effect   *Effect  `json:"effect,omitempty"`
	Contexts []Filled `json:"contexts,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Requests is the parameters of a look-up of change requests.
type Requests struct {
	ID      mel.MessageID `param:"id" doc:"the id of one request's message; it then has its difference"`
	Context string        `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	Open    bool          `param:"open" doc:"true lists, with their differences, only those that are pending or whose refusal or review is not dismissed"`
}

// Log is the parameters of a reading of the journals, which node.Selection explains.
type Log struct {
	Contexts []string    `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	Since    string      `param:"since" doc:"SEQ, EPOCH.SEQ or an event's id, after which to start"`
	Patterns []string    `param:"pattern" doc:"a triple pattern in QEL, such as dc:title(X, T)"`
	Format   EntryFormat `param:"format" doc:"json, mel, patch, summary or, for the log, rdf"`
}

// Changes is the parameters of a stream of events.
type Changes struct {
	Log
	Once bool `param:"once" doc:"true ends the stream when it has caught up"`
}

// Target names the context of a route that needs nothing else.
type Target struct {
	Context string `param:"context,required" doc:"NAME or ORIGIN/NAME"`
}

// Publish is the parameters of a publication.
type Publish struct {
	Target
	To             []store.Origin `param:"to" doc:"the whole UUID of a reader; the default is the network"`
	WithoutHistory bool           `param:"without-history" doc:"true starts the journal anew from a checkpoint"`
}

// Published is the result of a publication.
type Published struct {
	SharesDeleted bool `json:"sharesDeleted"` // the journal holds deleted statements
}

// View is the parameters of a view, whose query is the request's body.
type View struct {
	Target
	Source string `param:"source" doc:"the NAME that the view selects from"`
}

// ViewOver is [View] with any number of sources.
type ViewOver struct {
	Target
	Sources []string `param:"source" doc:"a NAME or ORIGIN/NAME that the view selects from; ORIGIN/*, */NAME and */* match replicas"`
}

// Unreplicate is the parameters of the end of a replica, or of a pattern.
type Unreplicate struct {
	Target
	Keep bool `param:"keep" doc:"true keeps the replicas that a pattern has started"`
}

// Replicate is the parameters of a replica, or of a pattern such as ORIGIN/* or */NAME.
type Replicate struct {
	Target
	Every time.Duration `param:"every" doc:"a period such as 1h; the default is to stay connected"`
}

// Sync is the parameters of a wait for replication.
type Sync struct {
	Timeout  time.Duration `param:"timeout" doc:"a duration; the default is 30s, and for as long as a large entry makes progress"`
	Replicas bool          `param:"replicas" doc:"true also waits for the replicas of this node's contexts"`
}

// Grant is the parameters of a grant, and of its revocation.
type Grant struct {
	Target
	Origin store.Origin `param:"origin,required" doc:"the whole UUID of the writer"`
}

// Trust is the parameters of a level of trust.
type Trust struct {
	Origin string `param:"origin,required" doc:"a UUID, its start, or a peer's name"`
	Level  int    `param:"level,required" doc:"a number from 0 to 100"`
}

// Disagreements is the parameters of a list of disagreements.
type Disagreements struct {
	Contexts   []string `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	Functional []string `param:"functional" doc:"the IRI of a property to treat as functional"`
}

// Checkpoint is the parameters of a checkpoint.
type Checkpoint struct {
	Target
	Prune bool `param:"prune" doc:"true forgets the entries before the checkpoint"`
}

// Checkpointed is the result of a checkpoint.
type Checkpointed struct {
	Seq uint64 `json:"seq"`
	// Note names the versions whose statements the pruning has spared, if there are any.
	Note string `json:"note,omitempty"`
}

// Resolve is the parameters of the settling of a fork.
type Resolve struct {
	Target
	Keep replication.Branch `param:"keep,required" doc:"mine or theirs"`
}

// Repair is the parameters of a repair of the store.
type Repair struct {
	Force bool `param:"force" doc:"true goes on even where something is lost that an absent peer may have"`
}

// Repaired is the result of a repair.
type Repaired struct {
	// Repair is nil if the store was sound.
	Repair *replication.Repair `json:"repair,omitempty"`
}

// Compacted is the size of the store's file in bytes, before and after.
type Compacted struct {
	Before int64 `json:"before"`
	After  int64 `json:"after"`
	// Note names the versions whose statements are still in the file, if there are any.
	Note string `json:"note,omitempty"`
}

// Search is the parameters of a search by words.
type Search struct {
	Words    string        `param:"words,required" doc:"what a resource must all have; a phrase stands in double quotes"`
	Offset   int           `param:"offset" doc:"how many hits to skip"`
	Limit    int           `param:"limit" doc:"the most hits, by default 20"`
	Scope    Scope         `param:"scope" doc:"local, peers or network"`
	Contexts []string      `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	MinTrust int           `param:"min-trust" doc:"a level from 0 to 100, below which origins are hidden"`
	Timeout  time.Duration `param:"timeout" doc:"a duration such as 30s"`
	Partial  bool          `param:"partial" doc:"true accepts an incomplete answer, which then has gaps"`
}

// Version is the parameters of the naming of a version, and of its dropping.
type Version struct {
	Target
	Name string `param:"name,required" doc:"the version's name, such as v2 or 29.1"`
}

// Diff is the parameters of the change between two states.
type Diff struct {
	Target
	From   replication.When `param:"from,required" doc:"a sequence number, a date-time, a version or now"`
	To     replication.When `param:"to" doc:"a sequence number, a date-time, a version or now, which is the default"`
	Format EntryFormat      `param:"format" doc:"json, mel or patch"`
}

// History is the parameters of the history of a resource.
type History struct {
	Resource string      `param:"resource,required" doc:"an IRI, which may have a predeclared prefix, or _:label"`
	Contexts []string    `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
	Format   EntryFormat `param:"format" doc:"json, mel, patch or summary"`
}

// Invite is the parameters of a request for a ticket.
type Invite struct {
	Close bool `param:"close" doc:"true gives an open network a secret first"`
}

// Join is the parameters of joining. The ticket may hold a secret, and so is the body.
type Join struct {
	Leave bool `param:"leave" doc:"true gives up the secret of another network"`
}

// Block is the parameters of blocking a peer, and of unblocking it.
type Block struct {
	Origin string `param:"origin,required" doc:"a UUID, its start, or a peer's name"`
}

// Harvest is the parameters of a harvest. They are as in [harvest.Request].
type Harvest struct {
	Target
	URL    string        `param:"url,required" doc:"an OAI-PMH repository, a sitemap, a home page, a feed, a file, a Moodle or a Canvas"`
	Set    string        `param:"set" doc:"a setSpec; the default is the whole repository"`
	Every  time.Duration `param:"every" doc:"a period such as 24h; the default leaves the schedule as it is"`
	Full   bool          `param:"full" doc:"true reads the whole list, and deletes the records that it lacks"`
	From   string        `param:"from" doc:"a date or a date-time, in place of where the last harvest ended"`
	Record string        `param:"record" doc:"the identifier of the only record to fetch"`

	MetadataPrefix string `param:"metadata-prefix" doc:"the format to ask a repository for; a new source's default is the richest that can be read"`
	Rate           string `param:"rate" doc:"the most requests a second, such as 2 or 0.5; the default leaves it as it is"`
	AcceptShrink   bool   `param:"accept-shrink" doc:"true deletes what the source lacks, however much that is"`
	// Token is that of an LMS. It is sent as the body, and is no parameter.
	Token string
}

// Unharvest is the parameters of the end of harvests.
type Unharvest struct {
	Target
	URL string `param:"url" doc:"a source's URL; the default is all"`
}

// TokenName is the parameters of a token's revocation.
type TokenName struct {
	Name string `param:"name,required" doc:"the token's name, such as lms"`
}

// NewToken is the parameters of a token, which [Token] explains.
type NewToken struct {
	TokenName
	Context  string `param:"context" doc:"the one context that it reads and writes: NAME, or UUID/NAME for change requests"`
	ReadOnly bool   `param:"read-only" doc:"true forbids writing; without a context, the token reads everything"`
	User     string `param:"user" doc:"the user as whom it acts, with their roles"`
}

// Secret is a new token. It cannot be had again.
type Secret struct {
	Token string `json:"token"`
}

// Link signs one browser in, or lets a user choose a password.
type Link struct {
	URL     string    `json:"url"`
	Expires time.Time `json:"expires"`
}

// Challenge asks a server to prove that it has the token, before it is sent one.
type Challenge struct {
	Nonce string `param:"nonce,required" doc:"any fresh random text"`
}

// Proof answers a [Challenge].
type Proof struct {
	MAC string `json:"mac"`
}

// EntryFormat is a way to show an entry of a journal.
type EntryFormat string

// The formats of an entry.
const (
	AsJSON    EntryFormat = "json"    // an [Entry] on a line
	AsMEL     EntryFormat = "mel"     // the effect as commands, and the rest as comments
	AsPatch   EntryFormat = "patch"   // the effect as RDF Patch
	AsSummary EntryFormat = "summary" // a line for a person
	AsRDF     EntryFormat = "rdf"     // RDF/XML, as node.Describe gives it; not for events
)

// Entry is a [replication.Entry] as JSON.
type Entry struct {
	Context store.Context `json:"context"`
	replication.Position
	ID        mel.MessageID       `json:"id"`
	Time      time.Time           `json:"time"`
	Kind      replication.Kind    `json:"kind"`
	Triples   int                 `json:"triples"`
	Digest    store.Digest        `json:"digest"`
	Reset     bool                `json:"reset,omitempty"`
	Cause     mel.MessageID       `json:"cause,omitzero"`
	Requester store.Origin        `json:"requester,omitzero"`
	Request   string              `json:"request,omitempty"`
	Policy    *replication.Policy `json:"policy,omitempty"`
	Version   string              `json:"version,omitempty"`
	Drops     bool                `json:"drops,omitempty"`
	// Author is the public name of a person at AuthorOrigin, who has made or proposed the change.
	Author       string       `json:"author,omitempty"`
	AuthorID     string       `json:"authorId,omitempty"`
	AuthorOrigin store.Origin `json:"authorOrigin,omitzero"`
	Reason       string       `json:"reason,omitempty"`
	// Accepted marks a proposal. Its Reviewer is a person at the context's origin, or else the admin there.
	Accepted   bool   `json:"accepted,omitempty"`
	Reviewer   string `json:"reviewer,omitempty"`
	ReviewerID string `json:"reviewerId,omitempty"`
	Reverts    uint64 `json:"reverts,omitempty"`
	Effect
}

// Effect is a [store.Effect] as lines of N-Triples.
type Effect struct {
	Removed []string `json:"removed"`
	Added   []string `json:"added"`
}

// NoteHeader is repeated in an answer, with something in each that is worth knowing
// but is no gap, such as that a replica stood in for its primary.
const NoteHeader = "Melnode-Note"

// ContextPart names a part of an import's form that holds no statements, but the
// JSON-LD context with the IRI in its Content-Location. It serves the later parts.
const ContextPart = "jsonld-context"

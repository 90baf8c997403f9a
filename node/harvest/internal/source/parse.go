package source

import (
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/internal/spool"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// MaxRecordStatements is the most statements of one page, OAI-PMH record or course.
const MaxRecordStatements = 100_000

// Document describes a text that package files is to read.
type Document struct {
	Name, Base string
	// MediaType is a Content-Type. It is a hint at the format, and may name a character set.
	MediaType string
	// MaxStatements is zero where only the node's memory bounds them.
	MaxStatements int
}

// DocumentOf describes the body of a response.
func DocumentOf(r *http.Response) Document {
	at := *r.Request.URL
	at.User, at.Fragment = nil, ""
	if rdf.IRI(at.String()).Check() != nil {
		at.RawQuery = at.Query().Encode()
	}
	return Document{Name: at.Path, Base: at.String(), MediaType: r.Header.Get("Content-Type")}
}

// codePage returns the character set that the media type names, unless that is Unicode or unknown.
func (d Document) codePage() string {
	_, parameters, _ := mime.ParseMediaType(d.MediaType) // without them, the content decides
	name := strings.ToLower(parameters["charset"])
	if _, err := htmlindex.Get(name); err != nil || strings.Contains(name, "utf") {
		return ""
	}
	return name
}

// Parsed is what a document says.
type Parsed struct {
	// Triples are those of all its graphs. Their blank nodes are new.
	Triples []rdf.Triple
	// Skipped has the place and the fault of each part that could not be read.
	Skipped []string
}

// Parse reads a document in any format that can be imported, and passes its warnings on.
func (r *Run) Parse(ctx context.Context, content io.Reader, d Document) (Parsed, error) {
	meter := r.Space.Meter(memory.Writes)
	defer meter.Release()
	return r.ParseCharged(ctx, content, d, meter)
}

// ParseCharged is [Run.Parse] for a caller that holds the statements under its own meter.
func (r *Run) ParseCharged(ctx context.Context, content io.Reader, d Document, meter *memory.Meter) (Parsed, error) {
	c := collector{meter: meter, most: d.MaxStatements}
	options := files.Options{SkipBad: true, Encoding: d.codePage(), Buffer: func() files.Buffer { return &spool.Spool{Space: r.Space} }}
	reader, err := files.NewReader(options, c.add)
	if err != nil {
		return Parsed{}, err
	}
	defer reader.Close()
	err = reader.Read(ctx, content, syntax.Options{
		Name: d.Name, Base: d.Base, Format: files.FormatOfMediaType(d.MediaType), Contexts: r.Contexts, Space: r.Space,
	})
	if err != nil {
		return Parsed{}, err
	}
	report, err := reader.Finish()
	if c.failure != nil && len(c.triples) == 0 {
		err = c.failure // it has its kind, which the report's text lacks
	}
	for _, warning := range report.Warnings {
		r.Warn("%s", warning)
	}
	return Parsed{c.triples, report.Skipped}, err
}

// collector gathers the statements of the files in one document, which may be an archive.
type collector struct {
	meter   *memory.Meter
	most    int
	labels  mel.Labels
	triples []rdf.Triple
	failure error // of the last file that failed
}

func (c *collector) add(read files.Document) error {
	before, blanks := len(c.triples), map[rdf.Term]rdf.Term{}
	relabel := func(t rdf.Term) rdf.Term {
		if t.Kind() != rdf.KindBlank {
			return t
		}
		if _, known := blanks[t]; !known {
			blanks[t] = c.labels.Next()
		}
		return blanks[t]
	}
	err := read(func(t rdf.Triple, _ rdf.Term) error {
		t.S, t.O = relabel(t.S), relabel(t.O)
		if err := errors.Join(t.S.Check(), t.P.Check(), t.O.Check()); err != nil {
			return fault.New(fault.Invalid, "%w", err)
		}
		if c.most > 0 && len(c.triples) == c.most {
			return fault.New(fault.Limit, "it has more than %d statements", c.most)
		}
		c.triples = append(c.triples, t)
		return c.meter.Charge(sizeOf(t))
	})
	if err != nil {
		c.triples, c.failure = c.triples[:before], err
	}
	return err
}

func sizeOf(t rdf.Triple) int {
	const overhead = 250 // its place in two slices that have grown, and its share of a record
	return overhead + len(t.S.Key()) + len(t.P.Key()) + len(t.O.Key())
}

// Package oaipmh mirrors an OAI-PMH repository, or one of its sets.
//
// Each page of a list is one commit, of its records and of the position after it, so a
// harvest that is cut short goes on where it was. A record leaves the mirror only when
// the repository says that it is deleted, or lacks it in a full list that came whole.
package oaipmh

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"strings"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/files"
)

const maxIdentifier = 8 << 10

// Repository is a [source.Source].
type Repository struct {
	// Base has no argument of the protocol.
	Base        *url.URL
	Set, Prefix string
	// FillsIn takes in Dublin Core the records that are not offered under Prefix.
	FillsIn bool
	// From is where to begin, in place of the position.
	From time.Time
	// Record is the identifier of the only record to fetch.
	Record string
}

// BaseURL takes off a URL the arguments of a request that it was copied from.
func BaseURL(u *url.URL) *url.URL {
	base, query := *u, u.Query()
	for _, name := range []string{"verb", "metadataPrefix", "identifier", "from", "until", "resumptionToken"} {
		query.Del(name)
	}
	base.RawQuery, base.ForceQuery = query.Encode(), false
	return &base
}

// request returns one whose arguments are names and values in turn. An empty one is left out.
func (r Repository) request(verb string, arguments ...string) polite.Request {
	at, query := *r.Base, url.Values{"verb": {verb}}
	maps.Copy(query, at.Query())
	for i := 0; i < len(arguments); i += 2 {
		if arguments[i+1] != "" {
			query.Set(arguments[i], arguments[i+1])
		}
	}
	at.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	return polite.Request{URL: &at}
}

func ask(ctx context.Context, run *source.Run, request polite.Request) (answer *response, err error) {
	err = run.Get(ctx, request, source.MaxResponse, func(r source.Response) (err error) {
		answer, err = readResponse(r.Content)
		return err
	})
	// Some repositories send the protocol's errors with a status other than 200.
	if status, ok := errors.AsType[*polite.StatusError](err); ok && !polite.AsksForPause(err) {
		if refused, refusal := readResponse(status.Body); refused != nil && refusal != nil {
			return refused, refusal
		}
	}
	return answer, err
}

// Answers reports whether there is a repository at a base URL.
func Answers(ctx context.Context, run *source.Run, base *url.URL) bool {
	request := Repository{Base: base}.request("Identify")
	request.Once = true
	answer, _ := ask(ctx, run, request)
	return answer != nil
}

// records returns those of a response, in its order.
func (r Repository) records(run *source.Run, answer *response) (all []source.Record) {
	for _, warning := range answer.repairs.Warnings() {
		run.Warn("%s", warning)
	}
	for _, rec := range answer.records {
		if rec.identifier == "" || len(rec.identifier) > maxIdentifier {
			run.Warn("a record is skipped, because its identifier is missing or longer than 8 KiB")
			continue
		}
		subject := r.subjectOf(rec.identifier)
		record := source.Record{ID: subject.Value(), State: source.Deleted, Version: source.Version{Stamp: rec.stamp}}
		if !rec.isDeleted {
			triples, err := read(run, subject, rec)
			record.State, record.Triples = source.Live, triples
			if err != nil {
				record.State, record.Reason = source.Skipped, err.Error()
			}
		}
		all = append(all, record)
	}
	return all
}

func read(run *source.Run, subject rdf.Term, rec record) ([]rdf.Triple, error) {
	switch {
	case rec.metadata == nil && rec.flaw != nil:
		return nil, fault.New(fault.Invalid, "it is ill-formed: %w", rec.flaw)
	case rec.metadata == nil:
		return nil, fault.New(fault.Invalid, "it has no metadata")
	}
	triples, warnings, err := files.ReadMetadata(files.Metadata{Subject: subject, XML: rec.metadata, Prefixes: rec.prefixes})
	switch {
	case err != nil:
		return nil, err
	case len(triples) > source.MaxRecordStatements:
		return nil, fault.New(fault.Limit, "it has more than %d statements", source.MaxRecordStatements)
	case rec.flaw != nil && len(triples) == 0:
		return nil, fault.New(fault.Invalid, "it is ill-formed: %w", rec.flaw)
	case rec.flaw != nil:
		run.Warn("the record %q is ill-formed, and was repaired", subject.Value())
	}
	for _, warning := range warnings {
		run.Warn("%s", warning)
	}
	return triples, nil
}

// subjectOf returns an identifier as an IRI. One that is none goes beneath the base URL.
func (r Repository) subjectOf(identifier string) rdf.Term {
	if iri := rdf.IRI(identifier); rdf.HasScheme(identifier) && iri.Check() == nil {
		return iri
	}
	return rdf.IRI(polite.Shown(r.Base) + "#" + url.PathEscape(identifier))
}

// identifierOf undoes subjectOf.
func (r Repository) identifierOf(id string) string {
	if escaped, ok := strings.CutPrefix(id, polite.Shown(r.Base)+"#"); ok {
		if identifier, err := url.PathUnescape(escaped); err == nil {
			return identifier
		}
	}
	return id
}

// Package oai shows the contexts that a node has published to all as a repository of
// the Open Archives Initiative's Protocol for Metadata Harvesting, 2.0.
//
// A context is a set, and each resource that it describes, or once did, is a record.
// Nothing is kept for this: datestamps and deletions are read from the store's history,
// and a resumption token holds all that is needed to go on.
package oai

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
)

// Path is where a node answers.
const Path = "/oai"

// Request is a call of the protocol.
type Request struct {
	Reader    node.Reader
	BaseURL   string
	Arguments string // encoded as in a URL's query
	Admin     string // an e-mail address; the default is one that reaches nobody
}

// Serve returns the XML that answers a request, which may tell of a protocol's error.
// An error is a failure of the node.
func Serve(ctx context.Context, n *node.Node, r Request) ([]byte, error) {
	a := &answer{Request: r, ctx: ctx, node: n, date: time.Now()}
	err := a.respond()
	if refused, ok := errors.AsType[*refusal](err); ok {
		a.page.Reset()
		if a.page.leaf("error", refused.text, "code", string(refused.code)); refused.code == badVerb || refused.code == badArgument {
			a.given = nil
		}
	} else if err != nil {
		return nil, err
	}
	return a.envelope(), nil
}

// answer is one response in the making.
type answer struct {
	Request
	ctx   context.Context
	node  *node.Node
	date  time.Time
	given url.Values
	sets  []*set // by spec
	page  page
}

func (a *answer) respond() (err error) {
	var v verb
	if a.given, v, err = readArguments(a.Arguments); err != nil {
		return err
	}
	// A harvester next asks for what is not older than this response's date. A change that
	// was stamped before it must thus be committed before the snapshot is taken.
	if slices.Contains(v.optional, argFrom) && !a.given.Has(argToken) {
		if _, err := a.node.Journals().Write(a.ctx, func(*replication.Transaction) error { return nil }); err != nil {
			return err
		}
	}
	return a.Reader.Published(func(copies []node.Copy) error {
		for _, c := range copies {
			a.sets = append(a.sets, &set{Copy: c, spec: specOf(c.Context, a.node.Journals().Origin())})
		}
		slices.SortFunc(a.sets, func(x, y *set) int { return cmp.Compare(x.spec, y.spec) })
		name := a.given.Get(argVerb)
		a.page.open(name)
		defer a.page.close(name)
		return v.answer(a)
	})
}

func (a *answer) identify() error {
	earliest := a.date
	for _, s := range a.sets {
		if err := s.open(); err != nil {
			return err
		}
		if s.earliest.Before(earliest) {
			earliest = s.earliest
		}
	}
	a.page.leaf("repositoryName", a.node.Identity().Name)
	a.page.leaf("baseURL", a.BaseURL)
	a.page.leaf("protocolVersion", "2.0")
	a.page.leaf("adminEmail", cmp.Or(a.Admin, "nobody@example.invalid"))
	a.page.leaf("earliestDatestamp", datestamp(earliest))
	a.page.leaf("deletedRecord", "transient") // any owner may prune a journal, or close a context
	a.page.leaf("granularity", "YYYY-MM-DDThh:mm:ssZ")
	return nil
}

func (a *answer) listFormats() error {
	if a.given.Has(argIdentifier) {
		if r, err := a.find(); err != nil {
			return err
		} else if r.deleted {
			return refuse(noMetadataFormats, "the record is deleted")
		}
	}
	a.page.open("metadataFormat")
	a.page.leaf("metadataPrefix", dcPrefix)
	a.page.leaf("schema", dcSchema)
	a.page.leaf("metadataNamespace", dcNamespace)
	a.page.close("metadataFormat")
	return nil
}

func (a *answer) listSets() error {
	switch {
	case a.given.Has(argToken):
		return refuse(badResumptionToken, "the sets come in one response, without a token")
	case len(a.sets) == 0:
		return errNoSets
	}
	for _, s := range a.sets {
		a.page.open("set")
		a.page.leaf("setSpec", s.spec)
		a.page.leaf("setName", s.Context.Name)
		a.page.close("set")
	}
	return nil
}

func (a *answer) getRecord() error {
	r, err := a.find()
	if err := cmp.Or(err, a.checkFormat()); err != nil {
		return err
	}
	r.write(&a.page)
	return r.err
}

func (a *answer) checkFormat() error {
	if a.given.Get(argPrefix) != dcPrefix {
		return refuse(cannotDisseminateFormat, "the only metadataPrefix is %s", dcPrefix)
	}
	return nil
}

// find returns the record that the request names.
func (a *answer) find() (r *record, err error) {
	if c, subject, ok := parseIdentifier(a.given.Get(argIdentifier)); ok {
		if i := slices.IndexFunc(a.sets, func(s *set) bool { return s.Context == c }); i >= 0 {
			r, err = a.sets[i].lookUp(subject)
		}
	}
	if r == nil && err == nil {
		err = refuse(idDoesNotExist, "there is no such record: ListIdentifiers lists them")
	}
	return r, err
}

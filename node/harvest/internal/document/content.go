package document

import (
	"cmp"
	"net/url"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// fileContent is the records of a file, in a temporary file if they are many. A commit may wait for
// memory, so the statements must not hold any by then. It must be closed.
type fileContent struct {
	version    source.Version
	statements int
	hasWork    bool
	refused    []source.Record // the reader of files bounds them

	lists *spill.Lists
	// live has each record's statements after a heading, whose object is the record's ID.
	live *spill.List
}

// heading is the subject and the predicate of a heading. No statement has a blank predicate.
var heading = rdf.Blank("record")

func setAside(space *spill.Space, parsed source.Parsed, at *url.URL, version source.Version) (*fileContent, error) {
	c := &fileContent{version: version, statements: len(parsed.Triples), hasWork: source.DescribesWork(parsed.Triples), lists: space.Lists()}
	c.live = c.lists.New()
	for _, record := range recordsOf(parsed, at, "the resources without an address") {
		if record.State == source.Refused {
			c.refused = append(c.refused, record)
			continue
		}
		err := c.live.Add(rdf.Triple{S: heading, P: heading, O: rdf.String(record.ID)})
		for _, t := range record.Triples {
			err = cmp.Or(err, c.live.Add(t))
		}
		if err != nil {
			c.Close()
			return nil, err
		}
	}
	return c, nil
}

// Close frees the temporary file.
func (c *fileContent) Close() { c.lists.Close() }

// check refuses a file that is not to be believed, given what it was before.
func (c *fileContent) check(before source.Position, acceptShrink bool) error {
	switch {
	case c.statements == 0 && before.Statements == 0:
		return fault.New(fault.Invalid, "the file has no statement")
	case acceptShrink:
		return nil
	case before.HasWork && !c.hasWork && c.statements > 0:
		return fault.New(fault.Unavailable, "the answer only describes the site, as a notice during repairs does: if that is right, harvest with %s", fault.Option("accept-shrink"))
	}
	// A file that was cut short may also end within a record, so nothing of it is taken.
	return source.CheckShrinkage(before.Statements-c.statements, c.statements, "statements")
}

// each calls add with each record.
func (c *fileContent) each(add func(source.Record) error) error {
	var record source.Record
	end := func() error {
		if record.ID == "" {
			return nil
		}
		return add(record)
	}
	err := spill.Each(c.live.Batches(), func(b *rdf.Batch) error {
		for t := range b.All() {
			if t.P != heading {
				record.Triples = append(record.Triples, t)
				continue
			}
			if err := end(); err != nil {
				return err
			}
			record = source.Record{ID: t.O.Value()}
		}
		return nil
	})
	if err == nil {
		err = end()
	}
	for i := 0; err == nil && i < len(c.refused); i++ {
		err = add(c.refused[i])
	}
	return err
}

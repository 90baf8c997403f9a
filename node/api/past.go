package api

import (
	"cmp"
	"io"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/patch"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
)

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

func (c *call) nameVersion(p Version) (named replication.Version, err error) {
	err = c.amend(p.Target, func(j *replication.Journals, name string) (err error) {
		named, err = j.NameVersion(name, p.Name)
		return err
	})
	return named, err
}

func (c *call) dropVersion(p Version) (None, error) {
	return None{}, c.amend(p.Target, func(j *replication.Journals, name string) error { return j.DropVersion(name, p.Name) })
}

func (c *call) versions(p Target) ([]replication.Version, error) {
	return c.reader.Versions(c.ctx, p.Context)
}

func (c *call) diff(p Diff) error {
	effect, err := c.reader.Diff(c.ctx, p.Context, p.From, p.To)
	if err != nil {
		return err
	}
	switch cmp.Or(p.Format, AsJSON) {
	case AsJSON:
		return c.sendJSON(effectOf(effect))
	case AsMEL:
		return c.collect(textType, 0, func(w io.Writer) (err error) {
			if !effect.IsEmpty() {
				_, err = io.WriteString(w, mel.FromEffect(mel.MessageID{}, effect).String())
			}
			return err
		})
	case AsPatch:
		return c.collect(textType, 0, patch.Patch{Effect: effect}.Write)
	}
	return fault.New(fault.Usage, "%.40q is no format for a change: give json, mel or patch", p.Format)
}

func (c *call) history(p History) error {
	write, mediaType, err := c.entryWriter(p.Format, p.Contexts)
	if err != nil {
		return err
	}
	return c.collect(mediaType, 0, func(w io.Writer) error {
		return c.reader.History(c.ctx, p.Resource, p.Contexts, func(e *replication.Entry) error { return write(w, e) })
	})
}

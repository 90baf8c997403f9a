package api

import (
	"net/http"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// upkeepHandler serves the admin's care of the journals and the store.
type upkeepHandler struct{ node *node.Node }

func (h upkeepHandler) verify(*call, None) (None, error) { return None{}, h.node.Verify() }

func (h upkeepHandler) reindex(c *call, _ None) (apitypes.IndexStatus, error) {
	return h.node.Reindex(c.ctx)
}

func (h upkeepHandler) repair(c *call, p apitypes.Repair) (result apitypes.Repaired, err error) {
	result.Repair, err = h.node.Repair(c.ctx, p.Force)
	return result, err
}

func (h upkeepHandler) nameVersion(c *call, p Version) (named replication.Version, err error) {
	err = withOwn(c, p.Target, func(name string) (err error) {
		named, err = h.node.By(c.reader).NameVersion(name, p.Name)
		return err
	})
	return named, err
}

func (h upkeepHandler) dropVersion(c *call, p Version) (None, error) {
	return None{}, withOwn(c, p.Target, func(name string) error { return h.node.By(c.reader).DropVersion(name, p.Name) })
}

func (h upkeepHandler) checkpoint(c *call, p Checkpoint) (result Checkpointed, err error) {
	err = withOwn(c, p.Target, func(name string) (err error) {
		result.Seq, err = h.node.Journals().Checkpoint(name, p.Prune)
		if err == nil && p.Prune {
			result.Note = h.versionsNote(c, store.Context{Origin: h.node.Journals().Origin(), Name: name})
		}
		return err
	})
	return result, err
}

func (h upkeepHandler) resolve(c *call, p Resolve) (replication.Resolution, error) {
	target, err := c.reader.Context(c.ctx, p.Context)
	if err != nil {
		return replication.Resolution{}, err
	}
	return h.node.Journals().Resolve(c.ctx, target, p.Keep)
}

func (h upkeepHandler) compact(c *call, _ None) (result Compacted, err error) {
	result.Before, result.After, err = h.node.Compact()
	if err != nil {
		return result, err
	}
	copies, err := h.node.Journals().Status()
	contexts := make([]store.Context, len(copies))
	for i, s := range copies {
		contexts[i] = s.Context
	}
	result.Note = h.versionsNote(c, contexts...)
	return result, err
}

// versionsNote tells one who means to erase a statement which versions may still have it.
func (h upkeepHandler) versionsNote(c *call, contexts ...store.Context) string {
	var kept []string
	for _, context := range contexts {
		versions, _ := c.reader.Versions(c.ctx, context.String()) // a replica that is still empty has none
		if len(versions) == 0 {
			continue
		}
		names := make([]string, len(versions))
		for i, v := range versions {
			names[i] = v.Name
		}
		name := context.String()
		if context.Origin == h.node.Journals().Origin() {
			name = context.Name
		}
		kept = append(kept, name+" ("+strings.Join(names, ", ")+")")
	}
	if len(kept) == 0 {
		return ""
	}
	return "named versions keep their statements, deleted ones too: " + strings.Join(kept, ", ")
}

// backup is not collected, which would take the room of a second copy. A late
// failure breaks the connection, so that it cannot pass for the end.
func (h upkeepHandler) backup(c *call, _ None) error {
	c.out.Header().Set("Content-Type", tarType)
	err := h.node.Backup(c.out)
	if err != nil && c.out.Begun() {
		c.log.Warn("a backup broke off", "error", err)
		panic(http.ErrAbortHandler)
	}
	return err
}

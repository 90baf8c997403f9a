package mirror

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// lastHarvested returns what a repository said last of a record that the first release mirrored.
// That release kept no base. But each of its harvests made a record's Dublin Core equal the
// repository's, so the base is that part of the record after the last such entry.
func (m *Mirror) lastHarvested(ctx context.Context, snap *store.Snapshot, subject rdf.Term) ([]rdf.Triple, error) {
	line, err := replication.TimelineOf(snap, m.cfg.Source.Context)
	if err != nil {
		return nil, err
	}
	var harvested []rdf.Triple
	present := map[rdf.Triple]bool{}
	err = line.History(ctx, subject, func(e *replication.Entry) error {
		for t := range e.Effect.Removed.All() {
			delete(present, t)
		}
		for t := range e.Effect.Added.All() {
			if t.S == subject && isDublinCore(t.P) {
				present[t] = true
			}
		}
		// The oldest state is the best guess where the harvest's entry is pruned.
		if harvested == nil || m.mayBeHarvest(e) {
			harvested = slices.Collect(maps.Keys(present))
		}
		return nil
	})
	return harvested, err
}

func (m *Mirror) mayBeHarvest(e *replication.Entry) bool {
	isLater := !m.cfg.Released.IsZero() && e.ID.Timestamp.Time().After(m.cfg.Released)
	return !isLater && e.Text == "" && e.Cause.IsZero()
}

func isDublinCore(property rdf.Term) bool {
	return strings.HasPrefix(property.Value(), "http://purl.org/dc/elements/1.1/") || strings.HasPrefix(property.Value(), "http://purl.org/dc/terms/")
}

package apitypes

import (
	"github.com/melnode/melnode/node/internal/merge"
	"github.com/melnode/melnode/store"
)

// MergeConflict is a change of a source's that was not applied, because people changed the same
// value. It has a Kind, the Resource, the Path of properties, and the values Here and in the Source.
type MergeConflict = merge.Conflict

// Merge is what an import did with the changes that people had made in one context.
type Merge struct {
	Context store.Context `json:"context"`
	// Kept counts the properties of resources in which the context still differs from the files.
	Kept int `json:"kept"`
	// Conflicts has up to 1,000 of ConflictCount.
	Conflicts     []MergeConflict `json:"conflicts,omitempty"`
	ConflictCount int             `json:"conflictCount"`
}

package record

import (
	"iter"

	"github.com/melnode/melnode/store/rdf"
)

// All yields each property with its value, in the order in which they were added.
func (r *Record) All() iter.Seq2[rdf.Term, rdf.Term] {
	return func(yield func(property, value rdf.Term) bool) {
		for _, t := range r.statements {
			if !yield(t.P, t.O) {
				return
			}
		}
	}
}

package api

import (
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
	"github.com/melnode/melnode/store/syntax"
)

// labelWriter writes rows of the form language.Labelled as a graph, which has no place
// for their versions.
func labelWriter(out *syntax.Writer) func([]rdf.Term) error {
	var last valid.Label
	return func(row []rdf.Term) error {
		during, err := valid.IntervalOf(row[3], row[4])
		label := valid.Label{Triple: rdf.Triple{S: row[0], P: row[1], O: row[2]}, Interval: during}
		if err != nil || label == last { // the rows are sorted
			return err
		}
		if last = label; during == valid.Always {
			return out.Write(label.Triple, rdf.Term{})
		}
		return out.WriteLabel(label)
	}
}

package language

import (
	"io"

	"github.com/melnode/melnode/qel/dgql"
	"github.com/melnode/melnode/store/rdf"
)

// DGQL is the Directed Graph Query Language.
const DGQL Name = "dgql"

func compileDGQL(q Question) (*Query, error) {
	parsed, err := dgql.Parse(q.Text, q.File, q.Base)
	if err != nil {
		return nil, err
	}
	return &Query{Form: Reply, Program: parsed.Compile(), Render: func(w io.Writer, rows [][]rdf.Term) error {
		for reply := range parsed.Replies(rows) {
			if _, err := io.WriteString(w, reply.String()+"\n"); err != nil {
				return err
			}
		}
		return nil
	}}, nil
}

package apitypes

// WatchedQuery is the parameters of a stream of changes to a query's answer.
type WatchedQuery struct {
	Text     string   `param:"query,required" doc:"a query whose answer is rows or a graph, in any language"`
	Contexts []string `param:"context" doc:"NAME or ORIGIN/NAME; the default is all"`
}

// AnswerChange is how a query's answer differs from the one before. An answer is a set of rows.
// Each term of a row is spelled as in N-Triples, and is "" where it is unbound.
type AnswerChange struct {
	Columns []string   `json:"columns"`
	Removed [][]string `json:"removed"`
	Added   [][]string `json:"added"`
	// Reset marks the first of a stream, whose Added is the whole answer.
	Reset bool `json:"reset,omitempty"`
}

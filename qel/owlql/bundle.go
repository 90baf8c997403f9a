package owlql

import (
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Token is a termination token.
type Token string

// The paper's tokens, and two that may follow End.
const (
	End        Token = "End"      // the server has no more answers
	None       Token = "None"     // no more are entailed
	Rejected   Token = "Rejected" // the query was not answered
	Incomplete Token = "Incomplete"
	Expired    Token = "Expired" // the handle belongs to no dialogue
)

// Bundle is an answer bundle. It has a handle or else tokens.
type Bundle struct {
	Query   *Query       // nil only without rows
	Columns []string     // the must-bind and may-bind variables, and any that the node adds
	Rows    [][]rdf.Term // the zero Term is unbound
	Total   int          // the answers of the whole dialogue
	Handle  string
	Tokens  []Token
	Reasons []string // for Rejected, Incomplete and Expired
	Place   *fault.Place
}

func (b *Bundle) tellsNumber() bool { return b.Query != nil && !b.Query.number.IsZero() }

// instance returns the answer pattern with a row's bindings.
func (b *Bundle) instance(row []rdf.Term) expression {
	return b.Query.answer.bind(b.Query.columns(), row)
}

func (e expression) bind(columns, row []rdf.Term) expression {
	if i := slices.Index(columns, e.Term); i >= 0 && !row[i].IsZero() {
		e.Term = row[i]
	}
	e.items = slices.Clone(e.items)
	for i, item := range e.items {
		e.items[i] = item.bind(columns, row)
	}
	return e
}

func (e expression) String() string {
	if e.open == "" {
		return spell(e.Term)
	}
	items := make([]string, len(e.items))
	for i, item := range e.items {
		items[i] = item.String()
	}
	return e.open + strings.Join(items, " ") + closing[e.open]
}

// WriteText writes the bundle in the paper's notation.
func (b *Bundle) WriteText(w io.Writer) error {
	out := &writer{w: w}
	if b.tellsNumber() {
		out.print("Answer Number: ", strconv.Itoa(b.Total), "\n")
	}
	for _, row := range b.Rows {
		out.print("Answer Pattern Instance: ", b.instance(row).String(), "\n")
	}
	if b.Handle != "" {
		out.print(`Process Handle: "`, b.Handle, "\"\n")
	}
	for _, token := range b.Tokens {
		out.print("Termination Token: ", string(token), "\n")
	}
	for _, reason := range b.Reasons {
		out.print("Reason: ", rdf.String(reason).String(), "\n")
	}
	return out.err
}

// writer keeps the first error, and writes nothing after it.
type writer struct {
	w   io.Writer
	err error
}

func (w *writer) print(texts ...string) {
	for _, text := range texts {
		if w.err == nil {
			_, w.err = io.WriteString(w.w, text)
		}
	}
}

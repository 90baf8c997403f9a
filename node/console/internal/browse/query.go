package browse

import (
	"cmp"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// What a page takes of an answer. A download has it all.
const (
	rowsInAnswer  = 500
	cellsInAnswer = 10_000
	namesAwaited  = 8
	longestReply  = 256 << 10
)

type queryPage struct {
	node.Query
	Asks      bool
	Languages []language.Name
	Contexts  []page.Place
	Context   string
	Examples  []example
	Problem   *page.Problem
}

// answer is what follows the rows.
type answer struct {
	Table     bool
	Rows      int
	Cut       bool // there is more than the page shows
	Verdict   string
	Reply     string
	Took      time.Duration
	Gaps      []node.Gap
	Missing   []string // the gaps in words
	Notes     []string
	Problem   *page.Problem
	Downloads []download
}

type download struct{ Label, File, Address string }

// cell is a term, or the origins of a row.
type cell struct {
	Value   graph.Value
	Origins []page.Origin
}

// ShowQuery shows the form for a query, and its answer.
func ShowQuery(v *page.Visit) error {
	options, err := params.Pick[language.Options](v.Request.Form)
	if err != nil {
		return err
	}
	q := node.Query{Text: page.AsSent(v.Param("query")), Scope: node.Scope(v.Param("scope")), Options: options}
	p := queryPage{Query: q, Asks: v.AsksPeers(), Languages: language.Names(), Context: v.Param("context")}
	for _, s := range v.NodeStatus.Contexts {
		p.Contexts = append(p.Contexts, v.Origins.Place(s.Context))
	}
	if err := graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		p.Examples = examplesFor(g)
		return nil
	}); err != nil {
		return err
	}
	f, a := page.Frame{Title: "Query", Section: "query"}, new(answer)
	if strings.TrimSpace(q.Text) == "" {
		return v.Render("query", f, p)
	}
	q.Note = func(text string) { a.Notes = append(a.Notes, v.Origins.Within(text)) }
	if p.Context != "" {
		q.Contexts = []string{p.Context}
	}
	var prepared *node.Prepared // set before it runs, and so before Interim is called
	q.Interim = func(rows [][]rdf.Term, awaited []string) { sendInterim(v, prepared, q.Origins, rows, awaited) }
	prepared, err = v.Prepare(v.Ctx, q)
	if err != nil {
		p.Problem = v.Fail(err)
		return v.Render("query", f, p)
	}
	send(v, "top", v.Framed(f))
	send(v, "query", p)
	send(v, "asked", nil)
	flush(v)
	fillAnswer(v, prepared, q, a)
	send(v, "answer", a)
	send(v, "bottom", v.Framed(f))
	return nil
}

// send writes a part of a page that goes out as it is made.
func send(v *page.Visit, name string, data any) {
	l := page.English
	if _, isFrame := data.(page.Frame); isFrame {
		l = v.Locale
	}
	_ = v.Templates(l).ExecuteTemplate(v.Response, name, data) // a caller who has left cancels the query
}

func flush(v *page.Visit) { _ = http.NewResponseController(v.Response).Flush() } // not every writer can

func fillAnswer(v *page.Visit, p *node.Prepared, q node.Query, a *answer) {
	var err error
	began := time.Now()
	formats := []string{"spreadsheet", "json", "tsv"}
	switch p.Form() {
	case language.Reply:
		reply := new(bounded)
		a.Gaps, err = p.Reply(v.Ctx, reply)
		a.Reply, a.Cut = cmp.Or(reply.String(), "Nothing matches."), reply.cut
		formats = []string{"text", "json"}
	case language.Boolean:
		var verdict node.Verdict
		verdict, a.Gaps, err = p.Decide(v.Ctx)
		a.Verdict, formats = verdicts[verdict], []string{"json"}
	case language.Graph:
		formats = []string{"ttl", "nt", "jsonld"}
		fallthrough
	case language.Rows, language.Labelled:
		err = table(v, p, q, a)
	}
	a.Missing = v.Origins.Gaps(a.Gaps)
	a.Took = time.Since(began).Round(100 * time.Microsecond)
	if err != nil {
		a.Problem, a.Verdict, a.Reply = v.Explain(err), "", ""
		return
	}
	asked := api.Query{Text: q.Text, Scope: q.Scope, Contexts: q.Contexts, Options: q.Options, Partial: len(a.Gaps) > 0}
	for _, format := range formats {
		asked.Format = format
		ending := cmp.Or(map[string]string{"spreadsheet": "csv", "text": "txt"}[format], format)
		a.Downloads = append(a.Downloads, download{strings.ToUpper(ending), "answer." + ending, api.Prefix + "/query?" + params.Encode(asked)})
	}
}

var verdicts = map[node.Verdict]string{node.Yes: "Yes", node.No: "No", node.Unknown: "Unknown: no proof was found, but there may be one"}

var errEnough = fault.New(fault.Limit, "the page has all the rows that it shows")

// interim is the answer while some peers are awaited. The stylesheet hides it once
// something follows.
type interim struct {
	Columns, Awaited []string
	Rows             [][]cell
}

func sendInterim(v *page.Visit, p *node.Prepared, withOrigins bool, rows [][]rdf.Term, awaited []string) {
	shown := interim{Columns: p.Columns(), Awaited: awaited}
	if len(awaited) > namesAwaited {
		shown.Awaited = append(awaited[:namesAwaited], page.Number(len(awaited)-namesAwaited)+" more")
	}
	for _, row := range rows[:min(len(rows), rowsFor(p))] {
		shown.Rows = append(shown.Rows, cellsOf(v, row, withOrigins))
	}
	send(v, "interim", shown)
	flush(v)
}

func rowsFor(p *node.Prepared) int {
	return max(min(rowsInAnswer, cellsInAnswer/max(len(p.Columns()), 1)), 1)
}

// table sends rows as they come. The channel has room for all, so the query's snapshot
// never waits for the browser. Until the first row, the page is the query's to write
// its interims to.
func table(v *page.Visit, p *node.Prepared, q node.Query, a *answer) (err error) {
	rows, local := make(chan []cell, rowsFor(p)), q.Scope == "" || q.Scope == node.Local
	go func() {
		defer close(rows)
		a.Gaps, err = p.Run(v.Ctx, func(row []rdf.Term) error {
			a.Cut = a.Rows == cap(rows)
			if a.Cut && !local {
				return nil // so as to learn who is missing
			} else if a.Cut {
				return errEnough
			}
			a.Rows++
			rows <- cellsOf(v, row, q.Origins)
			return nil
		})
	}()
	row, more := <-rows
	send(v, "columns", p.Columns())
	for ; more; row, more = <-rows {
		send(v, "row", row)
		if len(rows) == 0 { // the next row may be long in coming
			flush(v)
		}
	}
	// The goroutine has closed the channel, so a and err are this one's again.
	a.Table = true
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func cellsOf(v *page.Visit, row []rdf.Term, withOrigins bool) []cell {
	cells := make([]cell, len(row))
	for i, t := range row {
		if !withOrigins || i < len(row)-1 {
			cells[i].Value = graph.Plain(t)
			continue
		}
		for text := range strings.FieldsSeq(t.Value()) {
			if uuid, err := store.ParseOrigin(text); err == nil {
				cells[i].Origins = append(cells[i].Origins, v.Origins.Of(uuid))
			}
		}
	}
	return cells
}

// bounded keeps the start of a reply.
type bounded struct {
	text []byte
	cut  bool
}

func (b *bounded) Write(p []byte) (int, error) {
	room := longestReply - len(b.text)
	b.text = append(b.text, p[:min(room, len(p))]...)
	b.cut = b.cut || len(p) > room
	return len(p), nil
}

func (b *bounded) String() string { return strings.ToValidUTF8(string(b.text), "") }

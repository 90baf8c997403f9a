package qel_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

var randomWorlds = flag.Int("worlds", 12, "the number of random stores on which random programs run")

const (
	programsPerWorld = 100
	randomStrata     = "abc"
)

var (
	// Two origins use one IRI, and one origin has two contexts.
	randomContexts = []store.Context{
		storetest.Context(1, "one"), storetest.Context(1, "http://example.org/g"),
		storetest.Context(2, "http://example.org/g"), storetest.Context(3, "three"),
	}
	randomOrigins = []store.Origin{randomContexts[0].Origin, randomContexts[2].Origin, randomContexts[3].Origin}

	randomNodes    = []rdf.Term{exampleIRI("a"), exampleIRI("b"), exampleIRI("c"), exampleIRI("d"), exampleIRI("e"), rdf.Blank("n")}
	randomLinks    = []rdf.Term{exampleIRI("p"), exampleIRI("p"), exampleIRI("q"), exampleIRI("q"), exampleIRI("a")}
	randomListings = []rdf.Term{rdf.RDFFirst, rdf.RDFRest, rdf.RDF.Term("_1"), rdf.RDF.Term("_2")}
	randomNumbers  = []rdf.Term{
		rdf.Typed("1", rdf.XSDInteger), rdf.Typed("01", rdf.XSDInteger), rdf.Typed("1.0", rdf.XSDDecimal),
		rdf.Typed("-2", rdf.XSDInteger), rdf.Typed("2.5", rdf.XSDDecimal), rdf.Typed("10", rdf.XSDInteger),
	}
	randomTexts = []rdf.Term{rdf.String("ab"), rdf.String("A%"), rdf.String("_b"), rdf.String("en"), rdf.LangString("ab", "en"), rdf.LangString("b", "de")}
	randomTypes = []rdf.Term{rdf.QEL.Term("Literal"), rdf.QEL.Term("Resource"), rdf.QEL.Term("AnonymousResource"), rdf.XSDInteger, rdf.String("en")}
)

func exampleIRI(name string) rdf.Term { return rdf.IRI("http://example.org/" + name) }

// dice makes random stores, and random programs that are safe and stratified.
type dice struct {
	*rand.Rand
	arity map[qel.Predicate]int
	rules []qel.Predicate
	bound []string // in the body at hand
}

func newDice(seed int) *dice { return &dice{Rand: rand.New(rand.NewPCG(uint64(seed), 2002))} }

func oneOf[T any](d *dice, lists ...[]T) T {
	list := lists[d.IntN(len(lists))]
	return list[d.IntN(len(list))]
}

func (d *dice) triple() rdf.Triple {
	switch s := oneOf(d, randomNodes); d.IntN(8) {
	case 0:
		return rdf.Triple{S: s, P: exampleIRI("n"), O: oneOf(d, randomNumbers)}
	case 1:
		return rdf.Triple{S: s, P: exampleIRI("t"), O: oneOf(d, randomTexts, randomNumbers)}
	case 2:
		return rdf.Triple{S: s, P: oneOf(d, randomListings), O: oneOf(d, randomNodes)}
	default:
		return rdf.Triple{S: s, P: oneOf(d, randomLinks), O: oneOf(d, randomNodes)}
	}
}

func (d *dice) world() world {
	w := world{}
	for _, c := range randomContexts[:1+d.IntN(len(randomContexts))] {
		for range 8 + d.IntN(16) {
			w[c] = append(w[c], d.triple())
		}
	}
	return w
}

func (w world) open(t *testing.T) *store.Store {
	s := storetest.Open(t)
	for _, c := range randomContexts {
		if w[c] != nil {
			storetest.Load(t, s, c, rdf.BatchOf(w[c]...))
		}
	}
	return s
}

func (d *dice) known() qel.Arg {
	if len(d.bound) == 0 || d.IntN(10) == 0 {
		return qel.Const(oneOf(d, randomNodes, randomNumbers))
	}
	return qel.Var(oneOf(d, d.bound))
}

func (d *dice) variable(names ...string) qel.Arg {
	name := oneOf(d, names)
	if !slices.Contains(d.bound, name) {
		d.bound = append(d.bound, name)
	}
	return qel.Var(name)
}

func (d *dice) atom(rules []qel.Predicate, arg func(constants []rdf.Term, names ...string) qel.Arg) qel.Literal {
	node := func() qel.Arg { return arg(randomNodes, "X", "Y", "Z", "U", "V") }
	context := func() qel.Arg { return arg([]rdf.Term{exampleIRI("g"), randomContexts[0].IRI()}, "C", "C", "D") }
	switch kind := d.IntN(20); {
	case kind < 9 && len(rules) > 0:
		l := qel.Literal{Predicate: oneOf(d, rules)}
		for range d.arity[l.Predicate] {
			l.Args = append(l.Args, node())
		}
		return l
	case kind == 9:
		return qel.Literal{Predicate: qel.Quad, Args: []qel.Arg{node(), qel.Const(oneOf(d, randomLinks)), node(), context()}}
	case kind == 10:
		return qel.Literal{Predicate: qel.Origin, Args: []qel.Arg{context(), arg([]rdf.Term{randomOrigins[0].IRI()}, "O")}}
	case kind == 11:
		return qel.Literal{Predicate: qel.Member, Args: []qel.Arg{node(), node()}}
	case kind == 12:
		return qel.Pattern(node(), arg(randomLinks, "P", "X"), node())
	case kind < 16 && kind > 12:
		return qel.Pattern(node(), qel.Const(exampleIRI(oneOf(d, []string{"n", "t"}))), arg(randomNumbers, "M", "N"))
	}
	return qel.Pattern(node(), qel.Const(oneOf(d, randomLinks)), node())
}

func (d *dice) binding(constants []rdf.Term, names ...string) qel.Arg {
	switch d.IntN(12) {
	case 0:
		return qel.Arg{}
	case 1:
		return qel.Const(oneOf(d, constants))
	}
	return d.variable(names...)
}

func (d *dice) negated(rules []qel.Predicate) qel.Literal {
	l := d.atom(rules, func([]rdf.Term, ...string) qel.Arg { return oneOf(d, []qel.Arg{{}, d.known(), d.known()}) })
	l.Negated = true
	return l
}

func (d *dice) builtIn(mayBeOuter bool) qel.Literal {
	comparisons := []qel.Predicate{qel.Equals, qel.NotEquals, qel.LessThan, qel.AtMost, qel.GreaterThan, qel.AtLeast, qel.Like}
	l := qel.Literal{Predicate: oneOf(d, comparisons, []qel.Predicate{qel.Equals, qel.NotEquals}, partPredicates), Args: []qel.Arg{d.known(), d.known()}}
	isPart := slices.Contains(partPredicates, l.Predicate)
	switch kind := d.IntN(6); {
	case kind < 2 && (isPart || l.Predicate == qel.Equals):
		l.Args[1], l.Outer = d.variable(fmt.Sprint("B", len(d.bound))), mayBeOuter && d.IntN(2) == 0
		return l
	case kind == 2 && isPart:
		l.Args[1] = qel.Arg{}
	case kind > 3 && isPart:
		l.Args[1] = qel.Const(oneOf(d, randomTypes))
	case kind > 3:
		l.Args[1] = qel.Const(oneOf(d, randomNumbers, randomTexts, randomNodes))
	}
	l.Negated = d.IntN(3) == 0
	return l
}

// body may call the rules up to a stratum, and negate those below it.
func (d *dice) body(stratum byte) (body []qel.Literal) {
	upTo := func(last byte) []qel.Predicate {
		return slices.DeleteFunc(slices.Clone(d.rules), func(p qel.Predicate) bool { return p[0] > last })
	}
	d.bound = nil
	for range 1 + d.IntN(3) {
		body = append(body, d.atom(upTo(stratum), d.binding))
	}
	d.Shuffle(len(body), func(i, j int) { body[i], body[j] = body[j], body[i] })
	for late := false; d.IntN(2) == 0; {
		switch kind := d.IntN(3); {
		case kind == 0 && !late:
			l := d.atom(upTo(stratum-1), d.binding)
			l.Outer = true
			body = append(body, l)
		case kind == 1:
			body = slices.Insert(body, d.IntN(len(body)+1), d.negated(upTo(stratum-1)))
		default:
			l := d.builtIn(!late)
			body, late = append(body, l), late || !l.Outer && slices.ContainsFunc(body, func(l qel.Literal) bool { return l.Outer })
		}
	}
	return body
}

// linear returns a rule of the kind that hierarchies need.
func (d *dice) linear(p qel.Predicate) qel.Rule {
	x, y, z := qel.Var("X"), qel.Var("Y"), qel.Var("Z")
	call := func(a, b qel.Arg) qel.Literal { return qel.Literal{Predicate: p, Args: []qel.Arg{a, b}} }
	link := qel.Const(oneOf(d, randomLinks))
	return qel.Rule{Head: call(x, z), Body: oneOf(d, [][]qel.Literal{
		{qel.Pattern(x, link, y), call(y, z)}, {call(x, y), qel.Pattern(y, link, z)}, {call(x, y), call(y, z)},
	})}
}

func (d *dice) program() *qel.Program {
	p := new(qel.Program)
	d.rules, d.arity = nil, map[qel.Predicate]int{}
	for i := range d.IntN(4) {
		name := qel.Predicate(fmt.Sprintf("%c%d", oneOf(d, []byte(randomStrata)), i))
		d.rules, d.arity[name] = append(d.rules, name), oneOf(d, []int{0, 1, 1, 2, 2, 2, 2, 3})
	}
	for _, name := range d.rules {
		for i := range 1 + d.IntN(3) {
			if i > 0 && d.arity[name] == 2 && d.IntN(2) == 0 {
				p.Rules = append(p.Rules, d.linear(name))
				continue
			}
			r := qel.Rule{Head: qel.Literal{Predicate: name}}
			if d.bound = nil; d.IntN(8) > 0 {
				r.Body = d.body(name[0] - byte(1-min(i, 1)))
			}
			for range d.arity[name] {
				r.Head.Args = append(r.Head.Args, d.known())
			}
			p.Rules = append(p.Rules, r)
		}
	}
	p.Query.Body = d.body('z')
	d.shape(&p.Query)
	return p
}

func (d *dice) shape(q *qel.Query) {
	if len(d.bound) == 0 {
		return
	}
	for _, name := range d.bound {
		if d.IntN(3) > 0 {
			q.Columns = append(q.Columns, qel.Column{Variable: name})
		}
	}
	keys := []qel.Column{{Variable: oneOf(d, d.bound)}, {Variable: oneOf(d, d.bound)}}
	if d.IntN(4) == 0 {
		aggregate := oneOf(d, []qel.Aggregate{qel.Count, qel.Sum, qel.Avg, qel.Min, qel.Max})
		q.Columns = append(q.Columns[:d.IntN(len(q.Columns)+1)], qel.Column{Variable: oneOf(d, d.bound), Aggregate: aggregate})
		keys = []qel.Column{oneOf(d, q.Columns), {Variable: oneOf(d, d.bound), Aggregate: qel.Count}}
	}
	for _, key := range keys[:max(0, d.IntN(5)-2)] {
		q.Order = append(q.Order, qel.Order{Column: key, Descending: d.IntN(2) == 0})
	}
	if d.IntN(3) == 0 {
		q.Limited, q.Limit, q.Offset = d.IntN(5) > 0, d.IntN(5), d.IntN(2)*d.IntN(3)
	}
}

// spell writes a row so that equal sums read the same.
func spell(q qel.Query, f fact, o qel.Options) string {
	var text strings.Builder
	for i, t := range f.terms {
		if a := q.Columns[i].Aggregate; !t.IsZero() && (a == qel.Sum || a == qel.Avg) {
			t = rdf.Typed(numberOf(t).FloatString(12), t.Datatype())
		}
		text.WriteString(t.String() + " | ")
	}
	if o.Origins {
		fmt.Fprintf(&text, "%03b", f.origins)
	}
	return text.String()
}

func rowsOf(t *testing.T, src store.Source, q *engine.Query, err error) (rows []engine.Row) {
	t.Helper()
	if err == nil {
		err = engine.Run(t.Context(), src, q, engine.Budget{}, func(row engine.Row) error { rows = append(rows, row); return nil })
	}
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func withSnapshot(t *testing.T, s *store.Store, fn func(*store.Snapshot)) {
	t.Helper()
	if err := s.Read(func(snapshot *store.Snapshot) error { fn(snapshot); return nil }); err != nil {
		t.Fatal(err)
	}
}

// expect compares rows with the oracle's. Without an order, a limit may pick any.
func expect(t *testing.T, w world, p *qel.Program, o qel.Options, rows []engine.Row) (compared bool) {
	t.Helper()
	q := p.Query
	all, finished := newOracle(w).answer(p)
	if !finished {
		return false
	}
	var want, got []string
	for _, f := range all {
		want = append(want, spell(q, f, o))
	}
	for _, row := range rows {
		f := fact{terms: row.Terms}
		for _, origin := range row.Origins {
			f.origins |= originBit(origin)
		}
		got = append(got, spell(q, f, o))
	}
	page := want[min(q.Offset, len(want)):]
	if q.Limited {
		page = page[:min(q.Limit, len(page))]
	}
	agrees := slices.Equal(got, page)
	if len(q.Order) == 0 {
		slices.Sort(got)
		agrees = len(got) == len(page) && len(slices.Compact(slices.Clone(got))) == len(got) &&
			!slices.ContainsFunc(got, func(row string) bool { return !slices.Contains(want, row) })
	}
	if !agrees {
		t.Fatalf("%v\ngot\n%s\nwant %d of\n%s", p, strings.Join(got, "\n"), len(page), strings.Join(want, "\n"))
	}
	return true
}

// eachWorld runs a subtest, named for its seed, on each random store.
func eachWorld(t *testing.T, fn func(t *testing.T, d *dice, w world, s *store.Store)) {
	for seed := range *randomWorlds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			d := newDice(seed)
			w := d.world()
			fn(t, d, w, w.open(t))
		})
	}
}

// misleading gives random estimates, so that all orders and methods get their turn.
type misleading struct {
	store.Source
	dice *dice
}

func (m misleading) Estimate(store.Quad) (int, error) { return m.dice.IntN(1 << m.dice.IntN(12)), nil }

func TestRandomProgramsAgreeWithTheOracle(t *testing.T) {
	programs, answered := 0, 0
	eachWorld(t, func(t *testing.T, d *dice, w world, s *store.Store) {
		withSnapshot(t, s, func(snapshot *store.Snapshot) {
			for range programsPerWorld {
				p, o := d.program(), qel.Options{Origins: d.IntN(2) == 0}
				q, err := qel.Compile(p, o)
				if err != nil {
					t.Fatalf("%v\n%v", p, err)
				}
				src := snapshot.Source(randomContexts)
				if d.IntN(2) == 0 {
					src = misleading{src, newDice(d.Int())}
				}
				rows := rowsOf(t, src, q, nil)
				if programs++; expect(t, w, p, o, rows) && len(rows) > 0 {
					answered++
				}
			}
		})
	})
	if answered < programs/3 {
		t.Errorf("only %d of %d programs had an answer that the oracle could check, which tests little", answered, programs)
	}
}

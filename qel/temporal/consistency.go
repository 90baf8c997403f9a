package temporal

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

// Fault is an inconsistency, and a longest interval throughout which it is there.
type Fault struct {
	infer.Clash
	valid.Interval
}

// Check returns the faults of each interval of the partition, the earliest first, and
// whether there may be more. By Theorem 1 of the paper, that finds those of every instant.
func Check(time Time, regime infer.Regime, run engine.Runner) (faults []Fault, more bool, err error) {
	g, err := readGraph(time, run)
	if err != nil {
		return nil, false, err
	}
	if faults, err = g.malformations(run); err != nil {
		return nil, false, err
	}
	found := ledger{last: map[string]int{}}
	for _, w := range g.windows(run) {
		if err := cmp.Or(w.contradictions(regime, &found), w.miscounts(&found), w.misfits(&found)); err != nil {
			return nil, false, err
		}
		if len(found.faults) > infer.MaxClashes {
			break
		}
	}
	slices.SortFunc(found.faults, func(a, b Fault) int { return cmp.Or(cmp.Compare(a.From.Tick, b.From.Tick), order(a.Clash, b.Clash)) })
	parts := valid.Partition(g.intervals())
	for _, f := range found.faults {
		faults = append(faults, Fault{f.Clash, valid.Interval{From: parts[f.From.Tick].From, To: parts[f.To.Tick].To}})
	}
	return faults[:min(len(faults), infer.MaxClashes)], found.more || len(faults) > infer.MaxClashes, nil
}

// ledger has faults by the numbers of their parts.
type ledger struct {
	faults []Fault
	last   map[string]int // the place of each clash's latest fault
	more   bool
}

// add takes a clash's intervals in their order. It returns how many faults are new.
func (l *ledger) add(during valid.Interval, clashes ...infer.Clash) (added int) {
	for _, c := range tidy(clashes) {
		key := fmt.Sprint(c.Rule, c.Problem, c.Statements)
		if place, known := l.last[key]; known && l.faults[place].To.Tick+1 >= during.From.Tick {
			f := &l.faults[place]
			f.To.Tick, f.Origins = max(f.To.Tick, during.To.Tick), distinct(slices.Concat(f.Origins, c.Origins))
			continue
		}
		l.last[key], l.faults = len(l.faults), append(l.faults, Fault{c, during})
		added++
	}
	return added
}

// contradictions runs OWL's check anew only where one of the answers that it read changes.
func (w window) contradictions(regime infer.Regime, found *ledger) error {
	r := replay{window: w, at: w.From.Tick}
	for added := 0; r.at <= w.To.Tick && added <= infer.MaxClashes; r.at = r.until + 1 {
		r.until, r.earlier, r.answers = w.To.Tick, r.answers, nil
		clashes, cut, err := infer.Check(infer.Options{Regime: regime}, r.answer)
		if err != nil {
			return err
		}
		added += found.add(numbered(r.at, r.until), clashes...)
		found.more = found.more || cut
	}
	return nil
}

// replay answers programs in one part of a window.
type replay struct {
	window
	at, until        int64 // the answers so far are the same in these parts
	answers, earlier []answer
}

type answer struct {
	program *algebra.Program
	facts   []*fact
}

func (r *replay) answer(p *algebra.Program, yield func(engine.Row) error) (err error) {
	a := answer{program: p}
	if i := slices.IndexFunc(r.earlier, func(e answer) bool { return reflect.DeepEqual(e.program, p) }); i >= 0 {
		a = r.earlier[i]
	} else if a.facts, err = r.facts(p); err != nil {
		return err
	}
	r.answers = append(r.answers, a)
	slice, isCut := p.Query.Body[len(p.Query.Body)-1].(algebra.Slice)
	var rows []engine.Row
	places := map[string]int{}
	for _, f := range a.facts {
		if isCut && len(rows) == slice.Limit {
			break
		}
		if !r.holds(f.period) {
			continue
		}
		key := fmt.Sprint(f.Terms)
		if _, known := places[key]; !known {
			places[key], rows = len(rows), append(rows, engine.Row{Terms: slices.Clone(f.Terms)})
		}
		rows[places[key]].Origins = distinct(append(rows[places[key]].Origins, f.Origins...))
	}
	for _, row := range rows {
		err = cmp.Or(err, yield(row))
	}
	return err
}

// holds reports whether a period has the part, and notes how long that stays so.
func (r *replay) holds(p valid.Period) bool {
	next, _ := slices.BinarySearchFunc(p, r.at, func(i valid.Interval, at int64) int { return cmp.Compare(i.To.Tick, at) })
	switch {
	case next == len(p):
		return false
	case p[next].From.Tick > r.at:
		r.until = min(r.until, p[next].From.Tick-1)
		return false
	}
	r.until = min(r.until, p[next].To.Tick)
	return true
}

func distinct(origins []store.Origin) []store.Origin {
	slices.SortFunc(origins, store.Origin.Compare)
	return slices.Compact(origins)
}

func byText(a, b rdf.Triple) int { return cmp.Compare(a.String(), b.String()) }

func order(a, b infer.Clash) int {
	return cmp.Or(cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Problem, b.Problem), slices.CompareFunc(a.Statements, b.Statements, byText))
}

// tidy puts clashes and their parts in order, so that they compare alike in each interval.
func tidy(clashes []infer.Clash) []infer.Clash {
	for i := range clashes {
		c := &clashes[i]
		slices.SortFunc(c.Statements, byText)
		c.Statements, c.Origins = slices.Compact(c.Statements), distinct(c.Origins)
	}
	slices.SortFunc(clashes, order)
	return slices.CompactFunc(clashes, func(a, b infer.Clash) bool { return order(a, b) == 0 })
}

// malformations finds the versions and labels that queries pass over.
func (g *graph) malformations(run engine.Runner) (faults []Fault, err error) {
	versions, err := readVersions(run)
	if err != nil {
		return nil, err
	}
	var clashes []infer.Clash
	for _, v := range versions {
		if v.problem != "" {
			clashes = append(clashes, infer.Clash{Rule: "version", Problem: v.node.String() + " " + v.problem, Statements: v.statements, Origins: v.origins})
		}
	}
	sound, places := map[rdf.Term]bool{}, map[rdf.Term]int{}
	for _, r := range g.records {
		sound[r.Node] = true
	}
	for _, property := range valid.Properties() {
		v := draft.Numbered(2)
		parts := selection(v, algebra.Scan{S: v[0], P: algebra.Arg{Term: property}, O: v[1]})
		parts.Origins = true
		err = cmp.Or(err, run(parts, func(row engine.Row) error {
			node := row.Terms[0]
			if sound[node] {
				return nil
			}
			if _, known := places[node]; !known {
				places[node] = len(clashes)
				clashes = append(clashes, infer.Clash{Rule: "label", Problem: node.String() + " needs one each of a label's five properties, with a statement and an interval", Origins: row.Origins})
			}
			c := &clashes[places[node]]
			c.Statements = append(c.Statements, rdf.Triple{S: node, P: property, O: row.Terms[1]})
			return nil
		}))
	}
	for _, c := range tidy(clashes) {
		faults = append(faults, Fault{c, valid.Always})
	}
	return faults, err
}

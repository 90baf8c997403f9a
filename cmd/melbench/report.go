//go:build linux

package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// A line is one row of the table of goals.
type line struct {
	measure      string
	ours, theirs string // theirs is "" if the peer was left out
	ratio        string
	must, aim    string
}

// atLeast judges how many times better than a peer melnode is.
func atLeast(measure, ours, theirs string, ratio, must, aim float64) line {
	verdict := func(goal float64) string { return judge(ratio >= goal, fmt.Sprintf("≥ %g", goal)) }
	return line{measure, ours, theirs, number(ratio), verdict(must), verdict(aim)}
}

// atMost judges how many times a yardstick melnode takes.
func atMost(measure, ours, yardstick string, ratio, must, aim float64) line {
	verdict := func(goal float64) string { return judge(ratio <= goal, fmt.Sprintf("≤ %g", goal)) }
	return line{measure, ours, yardstick, number(ratio), verdict(must), verdict(aim)}
}

// alone is a line without a peer, and so without a verdict.
func alone(measure, ours string) line { return line{measure: measure, ours: ours} }

func judge(reached bool, goal string) string {
	if reached {
		return goal + ": yes"
	}
	return goal + ": **no**"
}

func times(a, b time.Duration) float64 { return float64(a) / float64(b) }

// number has three significant digits, or all of those before the point.
func number(x float64) string {
	if x <= 0 || math.IsInf(x, 0) || math.IsNaN(x) {
		return fmt.Sprint(x)
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(x)))), 64)
}

func duration(d time.Duration) string {
	if d < time.Second {
		return number(d.Seconds()*1000) + " ms"
	}
	return number(d.Seconds()) + " s"
}

// count groups digits by three.
func count(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", count(n/1000), n%1000)
}

// A report is what a run has measured so far.
type report struct {
	heading string
	lines   []line
	tables  []string
}

func (r *report) String() string {
	rows := [][]string{{"Measure", "melnode", "Beside", "Ratio", "Must", "Aim"}}
	for _, l := range r.lines {
		rows = append(rows, []string{l.measure, l.ours, l.theirs, l.ratio, l.must, l.aim})
	}
	return strings.Join(append([]string{r.heading + "\n", markdown(rows)}, r.tables...), "\n")
}

// markdown makes a table whose first row is the heading.
func markdown(rows [][]string) string {
	var text strings.Builder
	for i, cells := range rows {
		text.WriteString("| " + strings.Join(cells, " | ") + " |\n")
		if i == 0 {
			text.WriteString(strings.Repeat("|---", len(cells)) + "|\n")
		}
	}
	return text.String()
}

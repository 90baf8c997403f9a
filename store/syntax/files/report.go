package files

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Report is what a person should know of an import. No list is nil.
type Report struct {
	// Warnings name what was left out of the files, or merged. Those that repeat are summed up.
	Warnings []string `json:"warnings"`
	// Skipped has the place and the fault of each bad record.
	Skipped []string `json:"skipped"`
	// Notes tell how each file and column was understood.
	Notes []string `json:"notes"`
}

// The bounds of each list of a report.
const (
	mostLines     = 100_000
	mostListBytes = 4 << 20
)

type list struct {
	lines       []string
	bytes, more int
}

// add keeps a file's text from driving the terminal.
func (l *list) add(text string) {
	if len(l.lines) == mostLines || l.bytes > mostListBytes {
		l.more++
		return
	}
	text, _, _ = strings.Cut(text, "\n")
	l.lines, l.bytes = append(l.lines, strings.Clone(printable(text))), l.bytes+len(text)
}

func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

func (l *list) count() int { return len(l.lines) + l.more }

func (l *list) all() []string {
	lines := append([]string{}, l.lines...)
	if l.more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", l.more))
	}
	return lines
}

// account gathers a report. It is a record.Listener.
type account struct {
	warnings       Summary
	skipped, notes list
	skipBad        bool
	statements     int
	barePages      int         // skipped, since they are sound and have no metadata
	places         *spill.Seen // of the records so far, by their subjects
	budget         *budget
}

func (a *account) Warn(text string) { a.warnings.Add(text) }
func (a *account) Note(text string) { a.notes.add(text) }

func (a *account) Bad(err error) error {
	if !a.skipBad {
		return fmt.Errorf("%w\n(%s leaves such records out, and lists them)", err, fault.Option("skip-bad"))
	}
	if fault.KindOf(err) == fault.NotFound {
		a.barePages++
	}
	a.skipped.add(err.Error())
	return nil
}

func (a *account) Begin(subject rdf.Term, place string) {
	earlier, known, err := a.places.Add(subject.Key(), place)
	if known {
		a.Warn(fmt.Sprintf("%s: this record and that of %s are merged, since both are %.200s", place, earlier, subject))
	}
	_ = a.budget.fail(err) // it ends the import
}

func (a *account) report() Report { return Report{a.warnings.Lines(), a.skipped.all(), a.notes.all()} }

package results

import (
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/output"
)

// csvEncoder does without encoding/csv, which would rewrite the line breaks
// inside a value when it ends lines with CR LF.
type csvEncoder struct {
	forSpreadsheet bool
}

func (e csvEncoder) head(columns []string) (b []byte) {
	if e.forSpreadsheet {
		b = []byte("\uFEFF") // without the mark, Excel takes a code page
	}
	headings := make([]rdf.Term, len(columns))
	for i, name := range columns {
		headings[i] = rdf.String(name)
	}
	return e.appendRow(nil, b, headings)
}

func (e csvEncoder) row(to *output.Buffer, row []rdf.Term) ([]byte, error) {
	return e.appendRow(to, to.Text, row), nil
}

func (e csvEncoder) appendRow(to *output.Buffer, b []byte, row []rdf.Term) []byte {
	for i, t := range row {
		if i > 0 {
			b = append(b, ',')
		}
		switch text := t.Value(); {
		case t.Kind() == rdf.KindBlank:
			b = to.AppendTerm(b, t)
		case strings.ContainsAny(text, "\",\r\n"), text == "" && len(row) == 1: // readers skip an empty line
			b = append(e.appendText(to, append(b, '"'), text), '"')
		default:
			b = e.appendText(to, b, text)
		}
		b = to.Drain(b)
	}
	return append(b, "\r\n"...)
}

// appendText puts an apostrophe before whatever a spreadsheet could take for a formula.
func (e csvEncoder) appendText(to *output.Buffer, b []byte, text string) []byte {
	if e.forSpreadsheet && firstFormula().MatchString(text) && !plainNumber().MatchString(text) {
		for at := firstFormula().FindStringSubmatchIndex(text); at != nil; at = laterFormula().FindStringSubmatchIndex(text) {
			start, end := at[2], at[3]
			b = append(to.AppendEscaped(b, text[:start], appendQuotesDoubled), '\'')
			b = to.Drain(to.AppendEscaped(b, text[start:end], appendQuotesDoubled))
			text = text[end:]
		}
	}
	return to.AppendEscaped(b, text, appendQuotesDoubled)
}

func appendQuotesDoubled(b []byte, text string) []byte {
	return append(b, strings.ReplaceAll(text, `"`, `""`)...)
}

func (csvEncoder) tail() string { return "" }

func (csvEncoder) boolean(answer bool) string { return strconv.FormatBool(answer) + "\r\n" }

func (csvEncoder) undecided() string { return "unknown\r\n" }

// formulaStart matches what a spreadsheet evaluates at the start of a cell.
const formulaStart = `([\p{Z}"]*[=+@＝＋－＠-])`

var (
	plainNumber = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[+-]?\d*\.?\d+([eE][+-]?\d+)?$`) })
	// These look at each place where a cell may begin: in many locales a spreadsheet
	// divides at semicolons, and does not see the quotes.
	firstFormula = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:^[\t\r\n]*|[;\t\r\n]+)` + formulaStart) })
	laterFormula = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[;\t\r\n]+` + formulaStart) })
)

type tsvEncoder struct{}

func (tsvEncoder) head(columns []string) []byte {
	if len(columns) == 0 {
		return []byte("\n")
	}
	return []byte("?" + strings.Join(columns, "\t?") + "\n")
}

func (tsvEncoder) row(to *output.Buffer, row []rdf.Term) ([]byte, error) {
	b := to.Text
	for i, t := range row {
		if i > 0 {
			b = append(b, '\t')
		}
		if output.IsBare(t) {
			b = to.Append(b, t.Value())
		} else {
			b = to.AppendTerm(b, t)
		}
		b = to.Drain(b)
	}
	return append(b, '\n'), nil
}

func (tsvEncoder) tail() string { return "" }

func (tsvEncoder) boolean(answer bool) string { return strconv.FormatBool(answer) + "\n" }

func (tsvEncoder) undecided() string { return "unknown\n" }

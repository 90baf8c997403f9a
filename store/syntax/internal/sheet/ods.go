package sheet

import (
	"bytes"
	"cmp"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

const odsContent = "content.xml"

// IsODS reports whether an OpenDocument file is a spreadsheet that has no password.
func IsODS(open record.Opener) (isSheet bool) {
	// A content that cannot be read as far as its body is encrypted or damaged, and is refused.
	_ = open(odsContent, func(s *xmlscan.Scanner) error {
		for t, inBody := new(xmlscan.Token), false; ; inBody = inBody || t.Name.Local == "body" {
			if err := s.Next(t); err != nil || t.Kind == xmlscan.EOF {
				return err
			}
			if inBody && t.Kind == xmlscan.Start {
				isSheet = t.Name.Local == "spreadsheet"
				return nil
			}
		}
	})
	return isSheet
}

// ReadODS reads the sheets of an OpenDocument spreadsheet, whose members open gives.
func ReadODS(open record.Opener, o Options, out *record.Output) error {
	d := &openDocument{budget: &cellBudget{meter: out.Meter}, hiding: map[string]bool{}}
	err := open(odsContent, func(s *xmlscan.Scanner) error {
		d.scanner = s
		return d.children(d.top)
	})
	if err != nil {
		return err
	}
	return readTabs(d.tabs, o, out)
}

// openDocument reads the content of an ods file. It takes tokens and no trees, since a
// paragraph mixes text and elements.
type openDocument struct {
	scanner *xmlscan.Scanner
	token   xmlscan.Token
	budget  *cellBudget
	style   string          // the name of the one that is being read
	hiding  map[string]bool // the styles that hide a sheet
	tabs    []tab
	grid    *grid // of the last tab
	line    int   // the next row's
}

// children calls read for each element and text within the present element. Read takes an element to its end.
func (d *openDocument) children(read func() error) error {
	for {
		if err := d.scanner.Next(&d.token); err != nil {
			return err
		}
		switch d.token.Kind {
		case xmlscan.End, xmlscan.EOF:
			return nil
		case xmlscan.Start, xmlscan.Text:
			if err := read(); err != nil {
				return err
			}
		default:
		}
	}
}

// name returns that of the present element, or "" for a text.
func (d *openDocument) name() string {
	if d.token.Kind != xmlscan.Start {
		return ""
	}
	return d.token.Name.Local
}

func (d *openDocument) skip() error {
	if d.name() == "" {
		return nil
	}
	return d.children(d.skip)
}

func (d *openDocument) attr(local string) string { return (&element{Attrs: d.token.Attrs}).Attr(local) }

// count returns an attribute that says how often something is repeated.
func (d *openDocument) count(local string) int {
	n, _ := strconv.Atoi(d.attr(local)) // none is one
	return min(max(n, 1), 1<<24)
}

// top reads what is outside the rows.
func (d *openDocument) top() error {
	var err error
	switch d.name() {
	case "", "tracked-changes", "shapes", "dde-links":
		return d.skip()
	case "style":
		d.style = d.attr("name")
	case "table-properties":
		if d.attr("display") == "false" {
			d.hiding[strings.Clone(d.style)] = true
			err = d.budget.hold(rowSize + len(d.style))
		}
	case "table":
		g, name := &grid{cellBudget: d.budget}, strings.Clone(d.attr("name"))
		d.tabs = append(d.tabs, tab{name, d.hiding[d.attr("style-name")], func() (*grid, error) { return g, nil }})
		d.grid, d.line = g, 1
		err = d.budget.hold(4*rowSize + len(name))
	case "table-row":
		if d.grid != nil {
			return d.row()
		}
	}
	if err != nil {
		return placed(err, d.token.Place())
	}
	return d.children(d.top)
}

// row keeps a repeated row once, since its copies would be the same record.
func (d *openDocument) row() error {
	r, column, at := row{line: d.line}, 0, d.token.Pos
	d.line += d.count("number-rows-repeated")
	err := d.children(func() error {
		name, first := d.name(), column
		if name == "table-cell" || name == "covered-table-cell" {
			column += d.count("number-columns-repeated")
		}
		if name != "table-cell" {
			return d.skip()
		}
		return d.cells(&r, area{first, r.line, column - 1, r.line})
	})
	if err != nil {
		return err
	}
	return placedAt(d.grid.addRow(r), at)
}

// cells reads a cell, which is repeated over an area. Empty ones cost nothing, however many they are.
func (d *openDocument) cells(r *row, a area) error {
	c := odsCell{element: element{Attrs: d.token.Attrs}}
	at, lines := d.token.Pos, d.count("number-rows-spanned")
	if err := d.children(func() error { return d.paragraph(&c) }); err != nil {
		return err
	}
	value, number := c.value()
	if value == "" {
		return nil
	}
	if a.lastColumn >= mostColumns {
		return placed(errTooWide, at.Place())
	}
	for column := a.column; column <= a.lastColumn; column++ {
		r.put(column, value, number)
	}
	if m := linkFormula().FindStringSubmatch(c.Attr("formula")); m != nil {
		c.target = m[1]
	}
	err := d.budget.spend(0, c.spaces) // one element may stand for many
	if err == nil && c.target != "" {
		err = d.grid.addLink(a, c.target)
	}
	if err == nil && lines > 1 {
		err = d.grid.addMerged(area{a.column, a.line, a.column, a.line + lines - 1})
	}
	return placedAt(err, at)
}

// paragraph reads a child of a cell. A comment or a drawing is no part of its text.
func (d *openDocument) paragraph(c *odsCell) error {
	if d.name() != "p" && d.name() != "h" {
		return d.skip()
	}
	c.text.WriteByte('\n')
	return d.children(func() error { return d.inline(c) })
}

// layoutSpace matches the indentation of the XML, which counts as one space. The tabs and breaks that are meant are elements.
var layoutSpace = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\s*[\t\r\n]\s*`) })

var errLongCell = errors.New("the cell is larger than the limit of 16 MiB")

func (d *openDocument) inline(c *odsCell) error {
	const mostSpaces = 1 << 10
	if c.text.Len() > rdf.MaxTermSize {
		return placed(errLongCell, d.token.Place())
	}
	switch d.name() {
	case "":
		text := d.token.Text
		if bytes.ContainsAny(text, "\t\r\n") {
			text = layoutSpace().ReplaceAll(text, []byte(" "))
		}
		c.text.Write(text)
		return nil
	case "annotation", "note", "ruby-text":
		return d.skip()
	case "s":
		spaces := min(d.count("c"), mostSpaces)
		c.text.WriteString(strings.Repeat(" ", spaces))
		c.spaces += spaces
	case "tab":
		c.text.WriteByte('\t')
	case "line-break":
		c.text.WriteByte('\n')
	case "a":
		c.target = cmp.Or(c.target, d.attr("href"))
	}
	return d.children(func() error { return d.inline(c) })
}

// odsCell is a cell's attributes, and the text that it shows.
type odsCell struct {
	element
	text   strings.Builder
	spaces int
	target string // of its first link
}

var (
	odsTime      = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S$`) })
	odsError     = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:Err|Fehler):\d{3}$|^#\p{Lu}[\p{Lu}/0]+[!?]?$`) })
	onlyANumber  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^-?[\d.,'\s\p{Zs}]+(?:E[+-]?\d+|/\d+)?$|^#+$`) })
	wordOrNumber = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\pL+|\d+`) })
)

// value returns a cell as a person would type it, and its bare number if it has one. What a date
// or a number shows depends on its author's language, so its stored value is taken where that says as much.
func (c *odsCell) value() (value, number string) {
	shown := trim(lineBreaks.Replace(c.text.String()))
	kind := c.Attr("value-type")
	if c.Attr("formula") != "" {
		if shown == "" && kind == "" {
			return uncomputed, ""
		} else if odsError().MatchString(shown) {
			return "#VALUE!", ""
		}
	}
	switch kind {
	case "boolean":
		return cmp.Or(c.Attr("boolean-value"), shown), ""
	case "date":
		return cmp.Or(dateAsShown(c.Attr("date-value"), shown), shown), ""
	case "time":
		return cmp.Or(odsTime().ReplaceAllString(c.Attr("time-value"), "$1:$2:$3"), shown), ""
	case "float", "percentage", "currency":
		n, err := strconv.ParseFloat(c.Attr("value"), 64)
		if err != nil {
			return shown, ""
		}
		number = plainNumber(n)
		asShown, err := strconv.ParseFloat(shown, 64)
		isPadded := err == nil && asShown == n && !strings.Contains(shown, "E") // 007 or 1.0
		if shown == "" || onlyANumber().MatchString(shown) && !isPadded {
			return number, ""
		}
		return shown, number
	}
	return cmp.Or(shown, trim(c.Attr("string-value"))), ""
}

// dateAsShown cuts a stored date to its year or its month, if the cell shows no more.
func dateAsShown(stored, shown string) string {
	parts := len(wordOrNumber().FindAllString(shown, 3))
	if len(stored) < len("2006-01-02") || parts > 2 || !strings.Contains(shown, stored[:len("2006")]) || len(shown) == len("20060102") && parts == 1 {
		return stored
	}
	if parts == 1 {
		return stored[:len("2006")]
	}
	return stored[:len("2006-01")]
}

package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"

	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// PackageRelationships is the member of an Office file that names its main part.
const PackageRelationships = "_rels/.rels"

type element = xmlscan.Element

// workbook is what the sheets of an xlsx file share.
type workbook struct {
	cellBudget
	open     record.Opener
	strings  []string
	formats  []numberFormat // by the number of a cell's style
	from1904 bool
}

// FindWorkbook returns the path of an Office file's main part if that is a workbook, and else "".
func FindWorkbook(open record.Opener) (part string) {
	// A file whose main part cannot be found or read is not taken for a workbook.
	_ = eachIn(open, PackageRelationships, func(e *element) error {
		if path.Base(e.Attr("Type")) == "officeDocument" {
			part = path.Join("/", e.Attr("Target"))[1:]
		}
		return nil
	}, "Relationship")
	part, root := cmp.Or(part, usualWorkbook), new(xmlscan.Token)
	err := open(part, func(s *xmlscan.Scanner) error { return s.Next(root) })
	isThere := !errors.Is(err, record.ErrNoMember)
	if root.Name.Local == "workbook" || part == usualWorkbook && isThere { // reading a damaged one tells what is wrong
		return part
	}
	return ""
}

const usualWorkbook = "xl/workbook.xml"

// ReadWorkbook reads the sheets of an xlsx file, whose members open gives. [FindWorkbook] finds its main part.
func ReadWorkbook(open record.Opener, part string, o Options, out *record.Output) error {
	w := &workbook{open: open, cellBudget: cellBudget{meter: out.Meter}}
	tabs, err := w.load(part)
	if err != nil {
		return err
	}
	return readTabs(tabs, o, out)
}

func (w *workbook) each(member string, yield func(*element) error, names ...string) error {
	return eachIn(w.open, member, yield, names...)
}

// targets is what a member refers to, by id and by the last word of the relationship's type.
type targets struct{ byID, byType map[string]string }

// targetsOf finds nothing for most members.
func (w *workbook) targetsOf(member string) (targets, error) {
	folder, name := path.Split(member)
	t := targets{map[string]string{}, map[string]string{}}
	err := w.each(folder+"_rels/"+name+".rels", func(e *element) error {
		target := e.Attr("Target")
		if e.Attr("TargetMode") != "External" {
			target = path.Join(folder, target)
			if path.IsAbs(e.Attr("Target")) {
				target = e.Attr("Target")[1:]
			}
		}
		target = strings.Clone(target)
		t.byID[strings.Clone(e.Attr("Id"))], t.byType[strings.Clone(path.Base(e.Attr("Type")))] = target, target
		return w.hold(2*rowSize + len(target))
	}, "Relationship")
	return t, optional(err)
}

func optional(err error) error {
	if errors.Is(err, record.ErrNoMember) {
		return nil
	}
	return err
}

func (w *workbook) load(part string) (tabs []tab, err error) {
	parts, err := w.targetsOf(part)
	if err != nil {
		return nil, err
	}
	err = w.each(part, func(e *element) error {
		if member := parts.byID[e.Attr("id")]; e.Name == "sheet" {
			isHidden := strings.HasSuffix(strings.ToLower(e.Attr("state")), "hidden")
			tabs = append(tabs, tab{e.Attr("name"), isHidden, func() (*grid, error) { return w.loadSheet(member) }})
		}
		w.from1904 = w.from1904 || e.Attr("date1904") == "1" || e.Attr("date1904") == "true"
		return w.hold(4 * rowSize)
	}, "sheet", "workbookPr")
	if err != nil {
		return nil, err
	}
	err = w.each(cmp.Or(parts.byType["sharedStrings"], "xl/sharedStrings.xml"), func(e *element) error {
		text := richText(e)
		w.strings = append(w.strings, text)
		return w.hold(2*cellSize + len(text))
	}, "si")
	if optional(err) != nil {
		return nil, err
	}
	return tabs, optional(w.loadStyles(cmp.Or(parts.byType["styles"], "xl/styles.xml")))
}

func (w *workbook) loadStyles(member string) error {
	byID := map[string]numberFormat{}
	return w.each(member, func(e *element) error {
		for _, child := range e.Children {
			id, code := child.Attr("numFmtId"), child.Attr("formatCode")
			if _, isKnown := byID[id]; !isKnown || e.Name == "numFmts" {
				byID[id] = formatOf(cmp.Or(code, builtIn(id)))
			}
			if e.Name == "cellXfs" {
				w.formats = append(w.formats, byID[id])
			}
			if err := w.hold(rowSize * (2 + len(code))); err != nil {
				return err
			}
		}
		return nil
	}, "numFmts", "cellXfs")
}

// escaped matches code units of UTF-16, of which two may make one character.
var escaped = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:_x[[:xdigit:]]{4}_)+`) })

// richText joins the runs of a text, without their phonetic readings.
func richText(e *element) string {
	var text strings.Builder
	for _, child := range e.Children {
		for _, t := range append([]*element{child}, child.Children...) {
			if t.Name == "t" && child.Name != "rPh" {
				text.WriteString(t.Text)
			}
		}
	}
	return cellText(text.String())
}

func cellText(text string) string {
	if strings.Contains(text, "_x") {
		text = escaped().ReplaceAllStringFunc(text, func(codes string) string {
			var units []uint16
			for ; codes != ""; codes = codes[len("_x0000_"):] {
				unit, _ := strconv.ParseUint(codes[2:6], 16, 16) // the pattern has checked it
				units = append(units, uint16(unit))
			}
			return string(utf16.Decode(units))
		})
	}
	return trim(lineBreaks.Replace(text))
}

// position reads a reference such as B7. What it lacks is -1 or 0.
func position(ref string) (column, line int) {
	for i := 0; ref != "" && ref[0] >= 'A' && ref[0] <= 'Z' && i < 4; i++ {
		column, ref = column*26+int(ref[0]-'A')+1, ref[1:]
	}
	line, _ = strconv.Atoi(ref)
	return column - 1, min(line, 1<<30)
}

// areaOf reads a reference such as B7 or B7:C9.
func areaOf(ref string) (a area) {
	from, to, _ := strings.Cut(strings.ReplaceAll(ref, "$", ""), ":")
	a.column, a.line = position(from)
	a.lastColumn, a.lastLine = position(cmp.Or(to, from))
	return a
}

func (w *workbook) loadSheet(member string) (*grid, error) {
	links, err := w.targetsOf(member)
	if err != nil {
		return nil, err
	}
	g, line := &grid{cellBudget: &w.cellBudget}, 0
	return g, w.each(member, func(e *element) error {
		switch e.Name {
		case "row":
			_, given := position(e.Attr("r"))
			line = max(given, line+1)
			return w.addRow(g, e, line)
		case "mergeCell":
			return g.addMerged(areaOf(e.Attr("ref")))
		}
		target := links.byID[e.Attr("id")]
		if fragment := e.Attr("location"); target != "" && fragment != "" && !strings.Contains(target, "#") {
			target += "#" + fragment
		}
		return g.addLink(areaOf(e.Attr("ref")), target)
	}, "row", "mergeCell", "hyperlink")
}

func (w *workbook) addRow(g *grid, e *element, line int) error {
	r, column := row{line: line}, -1
	for _, c := range e.Children {
		given, _ := position(c.Attr("r"))
		column = max(given, column+1)
		if column >= mostColumns {
			return errTooWide
		}
		value, number, err := w.value(c)
		if target := linkIn(c); err == nil && target != "" {
			err = g.addLink(area{column, line, column, line}, target)
		}
		if err != nil {
			return err
		}
		if value != "" {
			r.put(column, value, number)
		}
	}
	return g.addRow(r)
}

// linkIn returns the target of a cell's formula, if that is a link.
func linkIn(c *element) string {
	for _, child := range c.Children {
		if child.Name != "f" {
			continue
		}
		if m := linkFormula().FindStringSubmatch(child.Text); m != nil {
			return m[1]
		}
	}
	return ""
}

// value returns a cell as it shows, and its bare number if it has one.
func (w *workbook) value(c *element) (value, number string, err error) {
	formula := false
	for _, child := range c.Children {
		switch child.Name {
		case "is":
			return richText(child), "", nil
		case "v":
			value = child.Text
		case "f":
			formula = true
		}
	}
	kind := c.Attr("t")
	switch {
	case value == "" && formula && kind != "str":
		return uncomputed, "", nil
	case value == "":
		return "", "", nil
	case kind == "s":
		if i, err := strconv.Atoi(value); err == nil && i >= 0 && i < len(w.strings) {
			return w.strings[i], "", nil
		}
		return "", "", fmt.Errorf("the cell %.20s refers to a text that the file lacks", c.Attr("r"))
	case kind == "b":
		return strconv.FormatBool(value == "1"), "", nil
	case kind != "" && kind != "n":
		return cellText(value), "", nil
	}
	var format numberFormat
	if style, _ := strconv.Atoi(c.Attr("s")); style >= 0 && style < len(w.formats) {
		format = w.formats[style]
	}
	value, number = format.show(value, w.from1904)
	return value, number, nil
}

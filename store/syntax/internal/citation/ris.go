package citation

import (
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/melnode/melnode/store/syntax/internal/record"
)

var risTags = sync.OnceValue(func() map[string]field {
	return byName(map[string]field{
		"TI T1":          dc("title", text),
		"ST TT":          dc("alternative", text),
		"AU A1":          dc("creator", people),
		"A2 A3 A4 ED":    dc("contributor", people),
		"AB N2":          dc("description", text),
		"KW":             dc("subject", keywords),
		"PB":             dc("publisher", text),
		"LA":             dc("language", text),
		"DO":             dc("identifier", doi),
		"ID AN":          dc("identifier", text),
		"UR LK":          {record.URL, link},
		"T2 T3 JO JF BT": dc("isPartOf", text),
		"VL":             {bibo.Term("volume"), text},
		"IS":             {bibo.Term("issue"), text},
		"SP":             {bibo.Term("pageStart"), text},
		"EP":             {bibo.Term("pageEnd"), text},
		"ET":             {record.Schema.Term("version"), text},
	})
})

// risLine matches a tag. Programs differ in the spaces around its dash, and word processors lengthen it.
var risLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*([A-Z][A-Z0-9])(?:[\s\x{A0}]{1,3}[-–](?:[\s\x{A0}]|$)|  -)`)
})

type tagged struct {
	tag   string
	lines []string
}

// risReader gathers the lines of one entry at a time.
type risReader struct {
	writer
	line   int // where the entry began; 0 between entries
	size   int
	fields []tagged
	strays record.Names
}

// ReadRIS reads the entries of a file, each from its tag TY to its tag ER.
func ReadRIS(in io.Reader, out *record.Output) error {
	r := &risReader{writer: writer{out: out}}
	if err := r.eachLine(in, r.take); err != nil {
		return err
	}
	if r.line > 0 {
		if err := r.bad(r.line, errors.New(`the file ends before the line "ER  -" that closes this entry: it may be cut short`)); err != nil {
			return err
		}
	}
	if r.strays.Len() > 0 {
		out.Warn("text outside the entries is left out: %s", r.strays)
	}
	r.finish("tags")
	return nil
}

func (r *risReader) take(number int, line string) error {
	tag, value := "", strings.TrimSpace(line)
	if m := risLine().FindStringSubmatch(line); m != nil {
		tag, value = m[1], strings.TrimSpace(line[len(m[0]):])
	}
	r.size += len(line)
	switch {
	case tag == "TY":
		err := r.end() // some programs leave ER out between entries
		r.line, r.size, r.fields = number, len(line), []tagged{{tag, []string{value}}}
		return err
	case tag == "ER":
		return r.end()
	case tag == "" && value == "":
	case r.line == 0 && tag != "" && risTags()[tag].property == record.Title:
		return r.bad(number, errors.New(`an entry must begin with its type, as in "TY  - GEN"`))
	case r.line == 0:
		r.strays.Add("line " + strconv.Itoa(number))
	case r.size > mostEntry:
	case tag == "":
		last := &r.fields[len(r.fields)-1]
		last.lines = append(last.lines, value)
	default:
		r.fields = append(r.fields, tagged{tag, []string{value}})
	}
	return nil
}

var issn = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\d{4}-?\d{3}[\dxX]\b`) })

// end writes the entry, if one is open.
func (r *risReader) end() error {
	if r.line == 0 {
		return nil
	}
	e := &entry{line: r.line}
	r.line = 0
	if r.size > mostEntry {
		return r.bad(e.line, errTooLong)
	}
	sort, dates := strings.ToUpper(r.fields[0].lines[0]), map[string]string{}
	hasTitle := slices.ContainsFunc(r.fields, func(f tagged) bool { return f.tag == "TI" || f.tag == "T1" })
	for _, f := range r.fields[1:] {
		meaning, known := risTags()[f.tag]
		switch value := strings.TrimSpace(strings.Join(f.lines, " ")); {
		case value == "":
		case f.tag == "PY" || f.tag == "Y1" || f.tag == "DA":
			dates[f.tag] = risDate(value)
		case f.tag == "SN" && issn().MatchString(value):
			r.add(e, field{bibo.Term("issn"), text}, value)
		case f.tag == "SN":
			r.add(e, field{bibo.Term("isbn"), text}, value)
		case f.tag == "BT" && !hasTitle: // of a whole book
			r.add(e, risTags()["TI"], value)
		case !known:
			r.leaveOut(f.tag)
		case meaning.kind == people || meaning.kind == keywords: // a line for each
			for _, line := range f.lines {
				r.add(e, meaning, line)
			}
		default:
			r.add(e, meaning, value)
		}
	}
	r.addDate(e, bestDate(cmp.Or(dates["PY"], dates["Y1"]), dates["DA"]))
	return r.write(e, sort)
}

var slashedDate = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\d{4})/(\d{0,2})(?:/(\d{0,2}))?(?:/.*)?$`) })

// risDate turns YYYY/MM/DD/other, whose later parts may be empty, into ISO 8601.
func risDate(value string) string {
	m := slashedDate().FindStringSubmatch(value)
	if m == nil {
		return value
	}
	date := m[1]
	for _, part := range m[2:] {
		if strings.Trim(part, "0") == "" {
			break
		}
		date += "-" + part
	}
	return date
}

// bestDate returns the full date if it is a clear one in the year of publication. Some programs put the day of the export there.
func bestDate(year, full string) string {
	date, err := record.Date(full, "")
	if err != nil && year != "" && strings.ContainsFunc(full, unicode.IsLetter) { // EndNote writes "May 4", and the year apart
		full += " " + year
		date, err = record.Date(full, "")
	}
	if err == nil && strings.HasPrefix(date.Value(), year) {
		return full
	}
	return cmp.Or(year, full)
}

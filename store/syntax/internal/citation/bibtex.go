package citation

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

var bibFields = sync.OnceValue(func() map[string]field {
	return byName(map[string]field{
		"title":                          dc("title", text),
		"subtitle shorttitle titleaddon": dc("alternative", text),
		"author":                         dc("creator", people),
		"editor translator":              dc("contributor", people),
		"abstract":                       dc("description", text),
		"keywords keyword":               dc("subject", keywords),
		"publisher school institution organization": dc("publisher", text),
		"language langid":                       dc("language", text),
		"doi":                                   dc("identifier", doi),
		"url":                                   {record.URL, link},
		"license licence":                       dc("license", licence),
		"copyright rights":                      dc("rights", rights),
		"journal journaltitle booktitle series": dc("isPartOf", text),
		"isbn":                                  {bibo.Term("isbn"), text},
		"issn":                                  {bibo.Term("issn"), text},
		"volume":                                {bibo.Term("volume"), text},
		"number issue":                          {bibo.Term("issue"), text},
		"pages":                                 {bibo.Term("pages"), text},
		"edition version":                       {record.Schema.Term("version"), text},
	})
})

// bibReader reads one file of BibTeX.
type bibReader struct {
	writer
	latex
	parents   map[string][]bibField // by the keys that crossref names, in lower case
	inherited int                   // bytes that may still be taken from parents
	undefined record.Set
}

// ReadBibTeX reads the entries of a file. An entry may inherit from any other, before
// or after it, so the file is opened up to three times, and only such parents are held.
func ReadBibTeX(open func() io.Reader, out *record.Output) error {
	r := &bibReader{writer: writer{out: out}, parents: map[string][]bibField{}, inherited: freeExpansion}
	err := r.survey(open(), r.noteCrossref)
	if err == nil && len(r.parents) > 0 {
		err = r.survey(open(), r.keepParent)
	}
	if err != nil {
		return err
	}
	p := r.newParser(func(name string) { r.undefined.Add(fmt.Sprintf("%.40q", name)) })
	defer p.close()
	err = r.eachBlock(open(), func(b block) error {
		key, fields, err := p.parse(b)
		switch {
		case err != nil && fault.KindOf(err) == fault.Limit:
			return err
		case err != nil:
			return r.bad(b.line, err)
		case b.sort == "string" || b.sort == "xdata":
			return nil
		}
		return r.entry(b, key, fields)
	})
	if err != nil {
		return err
	}
	if r.undefined.Len() > 0 {
		out.Warn("abbreviations that no @string defines are kept as they stand: %s", r.undefined)
	}
	if r.commands.Len() > 0 {
		out.Warn("commands of LaTeX that are not known are kept as they stand: %s", r.commands)
	}
	r.finish("fields")
	return nil
}

// survey shows each sound entry to take. The last pass reports the others.
func (r *bibReader) survey(in io.Reader, take func(key string, fields []bibField) (held int)) error {
	p := r.newParser(func(string) {})
	defer p.close()
	return r.eachBlock(in, func(b block) error {
		key, fields, err := p.parse(b)
		if err != nil && fault.KindOf(err) == fault.Limit {
			return err
		}
		if err := r.out.Meter.Charge(take(strings.ToLower(key), fields)); err != nil {
			return r.errorAt(fault.Limit, b.line, fmt.Errorf("the entries that crossref names are too many: %w", err))
		}
		return nil
	})
}

func (r *bibReader) noteCrossref(_ string, fields []bibField) (held int) {
	const keyBytes = 80
	parent := parentOf(fields)
	if _, noted := r.parents[parent]; noted || parent == "" {
		return 0
	}
	r.parents[strings.Clone(parent)] = nil
	return keyBytes + len(parent)
}

func (r *bibReader) keepParent(key string, fields []bibField) (held int) {
	if former, wanted := r.parents[key]; !wanted || former != nil {
		return 0
	}
	r.parents[key] = fields
	return 2 * sizeOf(fields) // their names keep the entry's text
}

func sizeOf(fields []bibField) (bytes int) {
	for _, f := range fields {
		bytes += 32 + len(f.name) + len(f.value)
	}
	return bytes
}

func valueOf(fields []bibField, name string) string {
	for _, f := range fields {
		if f.name == name {
			return strings.TrimSpace(f.value)
		}
	}
	return ""
}

func parentOf(fields []bibField) string {
	return strings.ToLower(cmp.Or(valueOf(fields, "crossref"), valueOf(fields, "xdata")))
}

// inheritable are the fields that hold for a part as for the whole. The parent's
// DOI or URL would make all its parts one resource.
var inheritable = strings.Fields(`author editor publisher school institution organization language langid license licence copyright rights
	journal journaltitle booktitle series issn volume number issue edition date year month day`)

// inherit adds what an entry takes from the one that its crossref names. As in BibTeX, that goes one level up.
func (r *bibReader) inherit(b block, own []bibField) ([]bibField, error) {
	key := parentOf(own)
	parent := r.parents[key]
	if key != "" && parent == nil {
		r.out.Warn("line %d: crossref names the entry %.80q, which the file lacks", b.line, key)
	}
	fields := slices.Clip(own)
	hasDate := valueOf(own, "date")+valueOf(own, "year") != ""
	for _, name := range inheritable {
		value := valueOf(parent, name)
		if name == "booktitle" {
			value = cmp.Or(value, valueOf(parent, "title"))
		}
		if value != "" && valueOf(own, name) == "" && (name != "date" || !hasDate) {
			fields = append(fields, bibField{name, value})
		}
	}
	r.inherited += expansionRatio*len(b.body) - sizeOf(fields[len(own):]) - len(parent)
	if r.inherited < 0 {
		return nil, r.errorAt(fault.Limit, b.line, fmt.Errorf("what entries inherit by crossref is beyond the limit of 1 MiB plus %d times the text read", expansionRatio))
	}
	return fields, nil
}

var (
	urlCommand = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\\(?:url|href)\s*\{([^{}]*)\}`) })
	verbatim   = strings.NewReplacer(`\_`, "_", `\%`, "%", `\&`, "&", `\#`, "#", `\~{}`, "~", `\~`, "~", `\textasciitilde`, "~", `\textunderscore`, "_", "{", "", "}", "")
)

// address returns the text of a URL or a DOI, in which "~" and "--" are themselves.
func address(value string) string {
	return strings.TrimSpace(verbatim.Replace(urlCommand().ReplaceAllString(value, "$1")))
}

func (r *bibReader) entry(b block, key string, own []bibField) error {
	fields, err := r.inherit(b, own)
	if err != nil {
		return err
	}
	e, hasURL := &entry{line: b.line}, valueOf(fields, "url") != ""
	isPreprint := !hasURL && valueOf(fields, "eprint") != "" && xmlrecord.Is(cmp.Or(valueOf(fields, "archiveprefix"), valueOf(fields, "eprinttype")), "arxiv")
	for _, f := range fields {
		meaning, known := bibFields()[f.name]
		switch {
		case known:
			r.addField(e, meaning, f.value)
		case slices.Contains([]string{"date", "year", "month", "day", "crossref", "xdata"}, f.name), strings.TrimSpace(f.value) == "":
		case isPreprint && xmlrecord.Is(f.name, "eprint|archiveprefix|eprinttype"):
		case f.name == "howpublished" && !hasURL && urlCommand().MatchString(f.value): // where BibTeX had no field for it
			r.addField(e, bibFields()["url"], urlCommand().FindString(f.value))
		default:
			r.leaveOut(f.name)
		}
	}
	if eprint := address(valueOf(fields, "eprint")); e.First(record.URL) == "" && isPreprint {
		e.Add(record.URL, xmlrecord.Address("https://arxiv.org/abs/"+strings.TrimPrefix(eprint, "arXiv:"), ""))
	}
	e.Add(record.Identifier, record.Text(key, ""))
	r.addDate(e, r.date(fields))
	return r.write(e, b.sort)
}

func (r *bibReader) addField(e *entry, f field, value string) {
	switch isAddress := strings.HasPrefix(address(value), "http") && !strings.Contains(address(value), " "); {
	case f.kind == link || f.kind == doi || isAddress:
		r.add(e, f, address(value))
	case f.kind == people:
		for _, name := range r.names(value) {
			r.add(e, f, name)
		}
	case f.kind == keywords && !strings.Contains(value, ";"):
		r.add(e, f, strings.ReplaceAll(r.plain(value), ",", ";"))
	default:
		r.add(e, f, r.plain(value))
	}
}

// date returns the fullest clear date that the fields give, or the year as it stands.
func (r *bibReader) date(fields []bibField) string {
	part := func(name string) string { return strings.TrimSuffix(r.plain(valueOf(fields, name)), ".") }
	if date := part("date"); date != "" {
		if start, _, isRange := strings.Cut(date, "/"); isRange && len(start) >= len("2024") && len(date) != len("2024/03/15") {
			return start
		}
		return date
	}
	year, month, day := part("year"), part("month"), part("day")
	candidates := []string{day + " " + month + " " + year, month + " " + year}
	if strings.Trim(month, "0123456789") == "" {
		candidates = []string{year + "-" + month + "-" + day, year + "-" + month}
	}
	if day == "" {
		candidates = candidates[1:]
	}
	for _, date := range candidates {
		if _, err := record.Date(date, ""); err == nil && month != "" && year != "" {
			return date
		}
	}
	if month != "" {
		r.leaveOut("month")
	}
	return year
}

// names divides a list of people at each "and" outside braces, and writes each name with its given names first.
func (r *bibReader) names(list string) (names []string) {
	var words []string
	for _, word := range append(splitOutsideBraces(list, " \t\n"), "and") {
		if !strings.EqualFold(word, "and") {
			words = append(words, word)
			continue
		}
		parts := splitOutsideBraces(strings.Join(words, " "), ",")
		switch words = nil; len(parts) {
		case 2: // von Last, First
			parts = []string{parts[1] + " " + parts[0]}
		case 3: // von Last, Jr, First; or else a list that lacks its "and"
			if nameSuffix().MatchString(parts[1]) {
				parts = []string{parts[2] + " " + parts[0] + " " + parts[1]}
			}
		}
		if name := r.plain(strings.Join(parts, ",")); name != "others" {
			names = append(names, name)
		}
	}
	return names
}

var nameSuffix = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*\{?(?i:jr|sr|jun|sen|junior|senior|[ivx]+)\.?\}?\s*$`)
})

// splitOutsideBraces returns the parts between marks, without the empty ones.
func splitOutsideBraces(text, marks string) (parts []string) {
	depth, from := 0, 0
	for i := 0; i <= len(text); i++ {
		switch {
		case i == len(text) || depth <= 0 && strings.IndexByte(marks, text[i]) >= 0:
			if i > from {
				parts = append(parts, text[from:i])
			}
			from = i + 1
		case text[i] == '{':
			depth++
		case text[i] == '}':
			depth--
		}
	}
	return parts
}

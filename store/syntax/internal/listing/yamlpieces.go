package listing

import (
	"bufio"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
)

// yamlPieces reads a malformed stream of YAML by its lines: each document by itself, and
// each item of a malformed document's list by itself.
type yamlPieces struct {
	*lister
	doneLine int // the documents that begin on this line or before it have been read
	budget   int // for aliases
}

// piece is some whole lines, and the number of those before them.
type piece struct {
	text   string
	before int
}

var (
	documentStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^---(\s|$)`) })
	itemStart     = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^( *)-(\s|$)`) })
)

func (p *yamlPieces) read(in io.Reader) error {
	var text strings.Builder
	before, held := 0, 0
	defer func() { p.out.Meter.Refund(held) }()
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, mostDocument)
	for n := 0; lines.Scan(); n++ {
		if documentStart().Match(lines.Bytes()) {
			if err := p.document(piece{text.String(), before}); err != nil {
				return err
			}
			text.Reset()
			p.out.Meter.Refund(held)
			before, held = n, 0
		}
		size := 2 * (len(lines.Bytes()) + 1)
		if err := p.out.Meter.Charge(size); err != nil {
			return fault.At(fault.Limit, fault.Place{File: p.out.Name}, "a document of YAML is read whole, and %w", err)
		}
		held += size
		text.WriteString(lines.Text() + "\n")
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return p.document(piece{text.String(), before})
}

func (p *yamlPieces) parse(part piece, take func(value) error) (flaw, err error) {
	s := &yamlStream{in: strings.NewReader(part.text), out: p.out, budget: p.budget, before: part.before}
	flaw, err = s.read(take)
	p.budget = s.budget
	return flaw, err
}

func (p *yamlPieces) document(whole piece) error {
	take := p.lister.document
	if whole.before < p.doneLine { // only a flaw after its end is still to be found
		take = func(value) error { return nil }
	}
	flaw, err := p.parse(whole, take)
	if flaw == nil {
		return err
	}
	items := itemsOf(whole)
	isListed := false
	for _, item := range items {
		flaw, err := p.parse(item, p.lister.document)
		if flaw != nil {
			isListed, err = true, p.out.To.Bad(flaw)
		}
		if err != nil {
			return err
		}
	}
	if isListed {
		return nil
	}
	return p.out.To.Bad(flaw)
}

// itemsOf divides a document that is a list, or has lists under [wrapperKeys]. Any other list holds the parts of one record.
func itemsOf(whole piece) (items []piece) {
	const unknown = -1
	isInList, indent, isOpen := true, unknown, false
	number, offset, from := whole.before, 0, 0
	for line := range strings.Lines(whole.text) {
		m := itemStart().FindStringSubmatch(line)
		switch {
		case m != nil && isInList && (indent == unknown || len(m[1]) <= indent):
			items = append(items, piece{before: number})
			indent, isOpen, from = len(m[1]), true, offset
		case m == nil && !strings.ContainsAny(line[:1], " \t#%\n") && !documentStart().MatchString(line) && (!isOpen || indent > 0 || isWrapperLine(line)):
			isInList, indent, isOpen = isWrapperLine(line), unknown, false
		}
		number, offset = number+1, offset+len(line)
		if isOpen {
			items[len(items)-1].text = whole.text[from:offset]
		}
	}
	return items
}

func isWrapperLine(line string) bool {
	return slices.Contains(wrapperKeys, strings.ToLower(strings.TrimSuffix(strings.TrimSpace(line), ":")))
}

package xmlrecord

import (
	"errors"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

var dc = record.DC.Term

// Description is the property whose texts keep their lines.
var Description = dc("description")

// Row says that the texts of the elements at a path are values of a property.
type Row struct {
	Path     string
	Property rdf.Term
	Term     func(text, lang string) rdf.Term
}

// Record is a record that is being read from elements.
type Record struct {
	record.Record
	Lang string      // of the texts that state none
	Left *record.Set // the names of what has no place in it
}

// Map adds what the rows find in an element.
func (r *Record) Map(e *Element, rows []Row) {
	for _, row := range rows {
		for _, found := range All(e, row.Path) {
			r.Take(found, row.Property, row.Term)
		}
	}
}

// Take adds an element's text as a value of a property.
func (r *Record) Take(e *Element, property rdf.Term, term func(text, lang string) rdf.Term) {
	text := Text
	if property == Description {
		text = Prose
	}
	r.Add(property, term(text(e), Lang(e, r.Lang)))
}

// Agent adds a name under the property for its roles, which are MARC's relator codes or terms.
// A name without a role is a creator's.
func (r *Record) Agent(name string, roles ...string) {
	property := dc("contributor")
	if len(roles) == 0 {
		property = dc("creator")
	}
	for _, role := range roles {
		role = strings.Trim(role[strings.LastIndexByte(role, '/')+1:], " .,;")
		if Is(role, creators) {
			property = dc("creator")
			break
		}
		if Is(role, "pbl|publisher|verlag") {
			property = dc("publisher")
		}
	}
	r.Add(property, Plain(name, ""))
	r.Identify(name)
}

const creators = "aut|author|authors|joint author|cre|creator|cmp|composer|pht|photographer|dis|dissertant|ctg|cartographer|" +
	"verfasser|verfasserin|autor|autorin|auteur" //nolint:misspell // German

// ErrEmpty is the fault of a record that says nothing.
var ErrEmpty = errors.New("the record has no title, identifier or other field that is mapped")

// Finish gives the record its type, and reports what keeps it from being written.
func (r *Record) Finish() error {
	if r.Len() == 0 {
		return ErrEmpty
	}
	r.Add(rdf.RDFType, record.Resource)
	return r.Check()
}

// Emit finishes and writes the record that begins at a place, or reports it as bad.
func (r *Record) Emit(out *record.Output, subject rdf.Term, at xmlscan.Pos) error {
	if err := r.Finish(); err != nil {
		return out.To.Bad(at.Errorf("%w", err))
	}
	r.ListCreators()
	out.Begin(subject, at.Place().Line)
	return r.Write(out, subject)
}

// WarnOfLeft tells what a file's records had no place for.
func WarnOfLeft(out *record.Output, left *record.Set) {
	if left.Len() > 0 {
		out.Warn("left out, having no place in Dublin Core or LRMI: %s", left)
	}
}

// Each is [xmlscan.Scanner.Each] for a list of records. Where the XML breaks off beyond
// repair, the rest of the file is one bad record, so that the records before it can be kept.
func Each(s *xmlscan.Scanner, out *record.Output, wanted func(*xmlscan.Token) bool, yield func(*Element, xmlscan.Pos) error) error {
	yielded, fromYield := false, false
	err := s.Each(wanted, func(e *Element, at xmlscan.Pos) error {
		err := yield(e, at)
		yielded, fromYield = true, err != nil
		return err
	})
	if err == nil || !yielded || fromYield {
		return err
	}
	if refusal := Skip(out, err); refusal != nil {
		return refusal
	}
	out.Warn("the rest of the file is left out, from the record in which its XML breaks off")
	return nil
}

// Skip reports a fault of the file as a bad record, and returns nil to go on. Any other error it returns.
func Skip(out *record.Output, err error) error {
	if _, isRefused := errors.AsType[refused](err); err == nil || isRefused || fault.KindOf(err) != fault.Invalid {
		return err
	}
	return out.To.Bad(err)
}

// refused is the error for a flaw of XML that could have been repaired.
type refused struct{ error }

func (r refused) Unwrap() error { return r.error }

// mostListed is how many flaws with one remedy are listed for a file.
const mostListed = 20

// Repair has a scanner repair flaws. One whose meaning is certain gets a warning. Any
// other ends the reading, unless bad records are skipped: then it is listed with them.
func Repair(s *xmlscan.Scanner, out *record.Output) {
	counts := map[string]int{}
	s.Repair(func(f xmlscan.Flaw) error {
		counts[f.Remedy]++
		switch n := counts[f.Remedy]; {
		case f.Certain && n == 1:
			out.To.Warn(told(f) + ", and so is any other like it")
		case f.Certain:
		case n <= mostListed:
			if out.To.Bad(errors.New(told(f))) != nil {
				return refused{fault.New(fault.Invalid, "%w\n(with %s, %s)", f.Err(), fault.Option("skip-bad"), f.Remedy)}
			}
		case n == mostListed+1:
			out.Warn("only the first %d flaws with the remedy %q are listed", mostListed, f.Remedy)
		}
		return nil
	})
}

// told returns a flaw's place, cause and remedy in one line.
func told(f xmlscan.Flaw) string {
	cause, _, _ := strings.Cut(f.Err().Error(), "\n")
	return cause + "; " + f.Remedy
}

package form

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/store/rdf"
)

// Problem says why an entry cannot be saved. The page words it.
type Problem uint8

// The problems.
const (
	NoProblem Problem = iota
	Missing
	NotAllowed
	NotAnOption
	NotAnAddress
	NotADate
	NotANumber
	NotAText // it has bytes that no text has, or its language is malformed
	TooLong
)

// IsAddress reports whether a text is an IRI that someone has pasted, and no words.
func IsAddress(text string) bool {
	scheme, rest, _ := strings.Cut(text, ":")
	isWeb := (scheme == "http" || scheme == "https") && len(rest) > len("//") && strings.HasPrefix(rest, "//")
	return (isWeb || scheme == "urn" && rest != "") && !strings.ContainsAny(text, " \t\n") && rdf.IRI(text).Check() == nil
}

// like returns a text with the language or the datatype of another term.
func like(model rdf.Term, text string) rdf.Term {
	switch {
	case model.Kind() != rdf.KindLiteral:
		return rdf.String(text)
	case model.Lang() != "":
		return rdf.LangString(text, model.Lang())
	default:
		return rdf.Typed(text, model.Datatype())
	}
}

// termOf reads a row. The model is the value that it replaces, or a neighbour, or zero.
func (f *Field) termOf(r Row, model rdf.Term) (rdf.Term, Problem) {
	if len(r.Text) > MaxText {
		return rdf.Term{}, TooLong
	}
	if datatype := f.Shape.Datatype; !datatype.IsZero() && datatype != rdf.RDFLangString {
		model = rdf.Typed("", datatype)
	}
	term, problem := f.read(r, model)
	if problem == NoProblem && term.Check() != nil {
		problem = NotAText
	}
	return term, problem
}

func (f *Field) read(r Row, model rdf.Term) (rdf.Term, Problem) {
	mayBeIRI := f.Kind == Keyword || f.Kind == Agent || f.IsExtra && f.Kind == Line
	switch {
	case f.Kind == Choice:
		return f.option(r.Text, model)
	case f.Kind == Date:
		return dateOf(r.Text, model, f.Shape.Datatype)
	case (f.Kind == Link || f.Kind == Concept) && !IsAddress(r.Text):
		return rdf.Term{}, NotAnAddress
	case f.Kind == Link && model.Kind() == rdf.KindLiteral:
		return like(model, r.Text), NoProblem
	case f.Kind == Link, f.Kind == Concept, mayBeIRI && IsAddress(r.Text) && !isLiteral(f.Shape):
		return rdf.IRI(r.Text), NoProblem
	case f.HasLanguage() && r.Language != "":
		return rdf.LangString(r.Text, r.Language), NoProblem
	case f.HasLanguage() && model.Lang() != "":
		return rdf.String(r.Text), NoProblem
	case model.Kind() == rdf.KindLiteral && !isNumberOf(model.Datatype(), r.Text):
		return rdf.Term{}, NotANumber
	default:
		return like(model, r.Text), NoProblem
	}
}

func (f *Field) option(text string, model rdf.Term) (rdf.Term, Problem) {
	at := slices.IndexFunc(f.Options, func(option rdf.Term) bool { return option.Value() == text })
	switch {
	case at < 0:
		return rdf.Term{}, NotAnOption
	case f.Shape.In == nil && (f.Options[at].Kind() == rdf.KindLiteral || isLiteral(f.Shape)):
		return like(model, text), NoProblem
	default:
		return f.Options[at], NoProblem
	}
}

// isNumberOf holds for any text if the datatype is not one of numbers.
func isNumberOf(datatype rdf.Term, text string) bool {
	var err error
	switch datatype {
	case rdf.XSDInteger:
		_, err = strconv.ParseInt(text, 10, 64)
	case rdf.XSDDecimal, rdf.XSDDouble, rdf.XSDFloat:
		_, err = strconv.ParseFloat(text, 64)
		return err == nil && strings.Trim(text, "+-.0123456789") == ""
	}
	return err == nil
}

// dateOf takes only spellings that cannot be misread. The date has the datatype that suits its
// precision, unless the model is a plain text or the shapes want one.
func dateOf(text string, model, wanted rdf.Term) (rdf.Term, Problem) {
	const local = "2006-01-02T15:04:05"
	for _, spelling := range [...]struct{ read, written, datatype string }{
		{time.DateOnly, time.DateOnly, "date"}, {"2.1.2006", time.DateOnly, "date"}, {"2 January 2006", time.DateOnly, "date"},
		{"2006-01", "2006-01", "gYearMonth"}, {"2006", "2006", "gYear"}, {time.RFC3339, time.RFC3339Nano, "dateTime"}, {local, local, "dateTime"},
	} {
		date, err := time.Parse(spelling.read, text)
		if err != nil {
			continue
		}
		datatype, written := rdf.XSD.Term(spelling.datatype), date.Format(spelling.written)
		isText := model.Kind() == rdf.KindLiteral && !isOfDates(model.Datatype())
		switch {
		case isText:
			return like(model, written), NoProblem
		case cmp.Or(wanted, datatype) == datatype:
			return rdf.Typed(written, datatype), NoProblem
		}
	}
	return rdf.Term{}, NotADate
}

func isOfDates(datatype rdf.Term) bool {
	namespace, name := rdf.Split(datatype.Value())
	return namespace == rdf.XSD && slices.Contains([]string{"date", "dateTime", "gYear", "gYearMonth", "integer"}, name)
}

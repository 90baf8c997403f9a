package editor

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/folded"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/store/rdf"
)

// fieldView is a field as the template shows it.
type fieldView struct {
	*form.Field
	*fieldNotes
	Caption, Hint string
	IsLocked      bool
	Inputs        []rowView
	Blank         *rowView // from which the script makes further rows
	More          string   // the text of the button that adds one
	isMinor       bool     // it is empty, and few people will want it
}

// rowView is a row as the template shows it.
type rowView struct {
	form.Row
	Name, Field, Caption string // Name is that of its input, and Field the key of its field
	Label                string // of a value that is not typed
	Note                 string // its property, where the field has several
	Error                string
	Options, Languages   []option

	IsFixed, IsLocked, HasFamily, IsLong, IsLink, HasFocus, MayMove bool
}

type option struct {
	Value, Label string
	IsChosen     bool
}

type fieldViewer struct {
	locale       page.Locale
	labels       form.Labels
	textLanguage string
}

func (w fieldViewer) view(field *form.Field, n *fieldNotes) fieldView {
	view := fieldView{Field: field, fieldNotes: n, Caption: w.captionOf(field), Hint: cmp.Or(field.Shape.Descriptions.In(string(w.locale)), w.hintOf(field))}
	view.Picker.Key = field.Key
	view.IsLocked = field.Property.IsZero() && !field.IsTooLong
	if field.Problem != form.NoProblem {
		n.Errors = append(n.Errors, wordProblem(w.locale, field.Problem))
	}
	for _, i := range field.Order() {
		if row := field.Rows[i]; i < len(field.Values) || !row.IsEmpty() {
			view.Inputs = append(view.Inputs, w.row(view, row, i))
		}
	}
	view.isMinor = field.IsExtra && !field.IsRequired && len(view.Inputs)+len(n.Errors) == 0 && !n.wantsRow && n.Picker.Words == ""
	if field.Property.IsZero() || field.Kind == form.Concept {
		return view
	}
	empty := form.Row{}
	if field.HasLanguage() && len(view.Inputs) == 0 {
		empty.Language = w.textLanguage
	}
	if len(view.Inputs) == 0 || n.wantsRow {
		row := w.row(view, empty, len(field.Rows))
		row.HasFocus = row.HasFocus || n.wantsRow
		view.Inputs = append(view.Inputs, row)
	}
	switch {
	case field.Shape.Path != nil && field.Shape.MaxCount == 1:
	case field.HasLanguage() && field.IsSingle:
		view.More = w.locale.Say("Add a translation")
	case !field.IsSingle:
		view.More = w.locale.Say("Add another")
	}
	view.Blank = new(w.row(view, form.Row{}, len(field.Rows)))
	return view
}

func (w fieldViewer) captionOf(field *form.Field) string {
	if name := cmp.Or(field.Shape.Names.In(string(w.locale)), journal.FieldCaption(w.locale, field.Key)); name != "" {
		return page.Clip(name, page.LongestName)
	}
	return graph.Caption(field.Shape.Path.Predicates()[0])
}

func (w fieldViewer) hintOf(field *form.Field) string {
	switch {
	case field.Kind == form.Date:
		return w.locale.Say("A day, a month or a year: 2024-03-15, 2024-03 or 2024.")
	case field.Key == form.URL:
		return w.locale.Say("Where the resource can be opened.")
	default:
		return ""
	}
}

// row shows the field's row with an index, or a new one if that is past its values.
func (w fieldViewer) row(view fieldView, row form.Row, at int) rowView {
	field := view.Field
	r := rowView{
		Row: row, Name: rowName(field, len(view.Inputs)), Field: field.Key, Caption: view.Caption, Error: wordProblem(w.locale, row.Problem),
		IsLong: field.Kind == form.Paragraph || strings.Contains(row.Text, "\n"), IsLink: field.Kind == form.Link, MayMove: field.IsOrdered,
	}
	present := rdf.Term{}
	if at < len(field.Values) {
		value := field.Values[at]
		present = value.Label.O
		r.IsFixed, r.IsLocked, r.HasFamily, r.Label = value.IsFixed, value.IsLocked, !value.Family.S.IsZero(), labelOf(w.labels, field, value)
		if slices.ContainsFunc(field.Values, func(other form.Value) bool { return graph.Caption(other.Property) != graph.Caption(value.Property) }) && !r.IsFixed {
			r.Note = graph.Caption(value.Property)
		}
	} else if field.Kind == form.Concept {
		r.IsFixed, r.Label = true, page.Clip(w.labels.Of(field.Key, rdf.IRI(row.Text)), page.LongestName)
	}
	r.HasFamily = r.HasFamily || row.Family != ""
	r.HasFocus = len(view.Errors) > 0 || view.movedTo > 0 && view.movedTo == row.Place // of several, a browser takes the first
	if field.Kind == form.Choice && !r.IsFixed {
		r.Options = w.options(field, present, row.Text)
	}
	if field.HasLanguage() && !r.IsFixed {
		r.Languages = w.languages(row.Language)
	}
	return r
}

func labelsOf(v *page.Visit, g *graph.Graph) form.Labels {
	return form.Labels{Graph: &g.Graph, Mapping: v.Node.CatalogueMapping(), Language: string(v.Locale)}
}

func labelOf(labels form.Labels, field *form.Field, value form.Value) string {
	if text := value.Label.O; value.Term().Kind() == rdf.KindBlank && !text.IsZero() {
		return page.Clip(strings.TrimSpace(labels.Of(field.Key, text)+" "+value.Family.O.Value()), page.LongestText)
	}
	return page.Clip(cmp.Or(labels.Of(field.Key, value.Term()), "…"), page.LongestText)
}

// options lists a field's choices. The present value stands in the place of the option that it is a spelling of.
func (w fieldViewer) options(field *form.Field, present rdf.Term, chosen string) (list []option) {
	presentLabel := ""
	if !present.IsZero() {
		presentLabel = w.optionLabel(field, present)
		list = append(list, option{Value: form.Tidy(present.Value()), Label: presentLabel})
	}
	for _, term := range field.Options {
		if label := w.optionLabel(field, term); label != presentLabel || term.Value() == chosen && term.Value() != present.Value() {
			list = append(list, option{Value: term.Value(), Label: label})
		}
	}
	if field.Shape.In == nil {
		slices.SortStableFunc(list, byLabel)
	}
	return choose(list, chosen)
}

func (w fieldViewer) optionLabel(field *form.Field, term rdf.Term) string {
	label := w.labels.Of(field.Key, term)
	switch {
	case term.Kind() == rdf.KindIRI && label == term.Value():
		label = record.ShortName(label)
	case term == rdf.Typed("true", rdf.XSDBoolean):
		label = w.locale.Say("Yes")
	case term == rdf.Typed("false", rdf.XSDBoolean):
		label = w.locale.Say("No")
	}
	return page.Clip(label, page.LongestName)
}

func (w fieldViewer) languages(chosen string) (list []option) {
	for _, code := range w.labels.Mapping.Values(record.FacetLanguage) {
		list = append(list, option{Value: code, Label: w.labels.Mapping.Label(record.FacetLanguage, code, string(w.locale))})
	}
	if chosen != "" && !slices.ContainsFunc(list, func(o option) bool { return o.Value == chosen }) {
		list = append(list, option{Value: chosen, Label: w.labels.Of(form.Language, rdf.String(chosen)) + " (" + chosen + ")"})
	}
	slices.SortFunc(list, byLabel)
	return choose(list, chosen)
}

func byLabel(a, b option) int {
	return slices.Compare(folded.Append(nil, a.Label), folded.Append(nil, b.Label))
}

func choose(list []option, value string) []option {
	if at := slices.IndexFunc(list, func(o option) bool { return o.Value == value }); at >= 0 {
		list[at].IsChosen = true
	}
	return list
}

func wordProblem(l page.Locale, p form.Problem) string {
	switch p {
	case form.Missing:
		return l.Say("This must be filled in.")
	case form.NotAllowed:
		return l.Say("You may not change this field.")
	case form.NotAnOption:
		return l.Say("Choose one from the list.")
	case form.NotAnAddress:
		return l.Say("This must be a web address, such as https://example.org/page.")
	case form.NotADate:
		return l.Say("This is no date that can be taken here. Write it like 2024-03-15.")
	case form.NotANumber:
		return l.Say("This must be a number, such as 12.")
	case form.NotAText:
		return l.Say("This has characters that cannot be saved.")
	case form.TooLong:
		return l.Say("This is too long. It can have up to %s bytes.", l.Number(form.MaxText))
	default:
		return ""
	}
}

package editor

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/pending"
	"github.com/melnode/melnode/node/console/internal/portal"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// recordPage is the form of one resource in one collection.
type recordPage struct {
	outlook
	sending
	IRI, Name string
	IsNew     bool
	Seq       uint64 // the last entry of the collection that the form shows
	Back      string
	Pending   []pending.Change
	BuildsOn  bool // some of those are still waiting, and so are in the fields

	Fields, Folded []fieldView
	Problem        *page.Problem
	Faults         []string // of the shapes, about no one field
	MayOverride    bool     // the shapes that it breaks are not enforced
}

// recordForm is one request for that page.
type recordForm struct {
	v *page.Visit
	*collection
	resource rdf.Term
	waiting  []store.Effect // of the pending changes on which the form builds
	form     *form.Form
	page     recordPage
	notes    map[string]*fieldNotes // by the key of a field
}

// fieldNotes is what a page says about a field, beside its rows.
type fieldNotes struct {
	Errors, Advice []string
	Conflict       *conflict
	Picker         picker
	wantsRow       bool // the person has asked for an empty one
	movedTo        int  // the place of the row that the person has just moved
}

// conflict is the other side of a field that someone else has changed while the form was open.
type conflict struct {
	Theirs []string
	By     *journal.Person
}

// openRecordForm reads the resource, and calls fn while the graph is still open.
func openRecordForm(v *page.Visit, fn func(*recordForm, *graph.Graph, node.Union) error) (*recordForm, error) {
	resource, err := graph.ParseResource(v.Param("iri"))
	if err != nil {
		return nil, err
	}
	c, err := v.Context(v.Ctx, cmp.Or(v.Param("context"), v.HomeName()))
	if err != nil {
		return nil, err
	}
	r := &recordForm{v: v, resource: resource, notes: map[string]*fieldNotes{}}
	r.collection, err = openCollection(v, c)
	if err != nil {
		return nil, err
	}
	return r, graph.Read(v, func(g *graph.Graph, u node.Union) (err error) {
		r.waiting = pending.Effects(g, r.requests)
		r.form, err = r.collection.form(g, resource, r.waiting)
		if err != nil {
			return err
		}
		iri := graph.Spell(resource)
		r.page = recordPage{
			outlook: r.outlook, sending: sendingOf(v), IRI: iri, IsNew: r.form.IsNew(), Seq: lastEntry(u, c), Pending: pending.About(v, g, r.requests, iri),
		}
		r.page.BuildsOn = slices.ContainsFunc(r.page.Pending, func(c pending.Change) bool { return c.IsPending() && c.Contested == 0 })
		if title := r.form.Field(form.Title); title != nil && len(title.Values) > 0 {
			r.page.Name = page.Clip(title.Values[0].Label.O.Value(), page.LongestName)
		}
		for _, field := range r.form.Fields {
			r.notes[field.Key] = new(fieldNotes)
		}
		return fn(r, g, u)
	})
}

// ShowRecordForm shows the labelled fields of a resource, or of a new one.
func ShowRecordForm(v *page.Visit) error {
	r, err := openRecordForm(v, func(*recordForm, *graph.Graph, node.Union) error { return nil })
	if err != nil {
		return err
	}
	return r.show()
}

// SaveRecord takes that form. It shows it again if a button other than Save was pressed, or the change is refused.
func SaveRecord(v *page.Visit) error {
	r, err := openRecordForm(v, (*recordForm).enter)
	if err != nil {
		return err
	}
	isUnfinished, err := r.findConcepts()
	if err != nil {
		return err
	}
	if asked := r.notes[v.Param("more")]; asked != nil {
		asked.wantsRow, isUnfinished = true, true
	}
	if slices.ContainsFunc(r.form.Fields, func(f *form.Field) bool { return r.notes[f.Key].Conflict != nil }) {
		r.page.Problem = v.Fail(v.Refuse(fault.Conflict, "Nothing is saved yet, because someone else has changed the same field. Choose which to keep, and save again."))
		return r.show()
	}
	if isUnfinished || v.Param("up") != "" {
		return r.show()
	}
	notice, refusal := r.save()
	if refusal != nil {
		r.page.Problem = v.Fail(refusal)
		return r.show()
	}
	return v.Redirect(r.back(), notice)
}

// enter merges what was sent with the present values.
func (r *recordForm) enter(g *graph.Graph, u node.Union) error {
	sent := r.v.Request.PostForm
	for _, field := range r.form.Fields {
		if sent.Get(field.Key+".keep") == "theirs" {
			continue
		}
		rows, err := rowsOf(r.v, field)
		if err != nil {
			return err
		}
		r.notes[field.Key].movedTo = moveUp(rows, field, sent.Get("up"))
		field.IsMoved = r.notes[field.Key].movedTo > 0 || sent.Get(field.Key+".moved") != ""
		if field.Enter(rows) {
			r.notes[field.Key].Conflict, err = r.conflictIn(field, g, u)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// rowsOf reads the rows of a field, and the concepts that were ticked or pasted for it.
func rowsOf(v *page.Visit, field *form.Field) (rows []form.Row, err error) {
	sent := v.Request.PostForm
	for i := 0; sent.Has(rowName(field, i)+".token") && i <= 2*form.MaxValues; i++ {
		part := func(name string) string { return form.Tidy(sent.Get(rowName(field, i) + name)) }
		rows = append(rows, form.Row{Token: part(".token"), Text: part(""), Family: part(".family"), Language: part(".language")})
	}
	for _, iri := range sent[field.Key+".add"] {
		rows = append(rows, form.Row{Text: iri})
	}
	if pasted := form.Tidy(sent.Get(field.Key + ".words")); form.IsAddress(pasted) {
		rows = append(rows, form.Row{Text: pasted})
	}
	if len(rows) > 2*form.MaxValues {
		return nil, v.Refuse(fault.Usage, "The form is not whole. Please open it again.")
	}
	return rows, nil
}

// moveUp swaps the row that has a name with the one above it, and returns its new [form.Row.Place], or zero.
func moveUp(rows []form.Row, field *form.Field, name string) (place int) {
	for i := 1; i < len(rows); i++ {
		if rowName(field, i) == name {
			rows[i-1], rows[i] = rows[i], rows[i-1]
			return i
		}
	}
	return 0
}

func rowName(field *form.Field, i int) string { return field.Key + "." + strconv.Itoa(i) }

func (r *recordForm) conflictIn(field *form.Field, g *graph.Graph, u node.Union) (*conflict, error) {
	c, labels := new(conflict), labelsOf(r.v, g)
	for _, value := range field.Values {
		c.Theirs = append(c.Theirs, labelOf(labels, field, value))
	}
	past, err := u.Timeline(r.In.Context)
	if fault.KindOf(err) == fault.NotFound { // all values are of the person's pending changes
		return c, nil
	} else if err != nil {
		return nil, err
	}
	shown, _ := strconv.ParseUint(r.v.Param("seq"), 10, 64) // without it, the last to change the field is still the last
	later, err := past.Meanwhile(r.v.Ctx, shown, r.form.Touches(field))
	if len(later) > 0 {
		c.By = journal.PersonOf(r.v, later[len(later)-1].Author)
	}
	return c, err
}

// findConcepts answers the words in each picker. It reports whether the form must be shown again for that.
func (r *recordForm) findConcepts() (isUnfinished bool, err error) {
	sent := r.v.Request.PostForm
	isUnfinished = sent.Has("find")
	for _, field := range r.form.Fields {
		words, isAsked := form.Tidy(sent.Get(field.Key+".words")), sent.Get("find") == field.Key
		isAnswered := sent.Has(field.Key+".add") && !isAsked
		if field.Kind != form.Concept || words == "" || form.IsAddress(words) || isAnswered {
			continue
		}
		// Words that nobody has turned into a subject are not dropped in silence.
		n := r.notes[field.Key]
		if !isAsked {
			n.Errors = append(n.Errors, r.v.Locale.Say("Nothing is saved yet. Tick a subject from the list, or empty this box."))
		}
		n.Picker, err = pick(r.v, field.Key, words)
		if err != nil {
			return false, err
		}
		isUnfinished = true
	}
	return isUnfinished, nil
}

func (r *recordForm) save() (notice string, refusal error) {
	change, isValid := r.form.Change()
	if isValid && change.IsEmpty() {
		return "unchanged", nil
	}
	if isValid {
		var err error
		isValid, err = r.conforms(change)
		if err != nil {
			return "", err
		}
	}
	if !isValid {
		return "", r.v.Refuse(fault.Invalid, "Nothing is saved yet. Please correct what is marked below.")
	}
	change, err := r.withLabels(r.v, change)
	if err != nil {
		return "", err
	}
	return send(r.v, r.In.Context, change.String(), r.page.Note)
}

// conforms puts each violation that a change adds beside its field. Those that the resource has already do not stop it.
func (r *recordForm) conforms(change form.Change) (bool, error) {
	if r.options.Shapes == nil {
		return true, nil
	}
	before, err := r.validate()
	after, err2 := r.validate(change)
	isEnforced, err3 := r.enforcesShapes(r.v)
	if err := cmp.Or(err, err2, err3); err != nil {
		return false, err
	}
	if !isEnforced && r.v.Param("anyway") != "" {
		return true, nil
	}
	added := slices.DeleteFunc(after, func(a shacl.Result) bool {
		return !a.IsViolation() || slices.ContainsFunc(before, func(b shacl.Result) bool {
			return a.Shape == b.Shape && a.Component == b.Component && a.Focus == b.Focus && a.Value == b.Value
		})
	})
	for _, result := range added {
		list := &r.page.Faults
		if field := r.form.FieldOf(result); field != nil {
			list = &r.notes[field.Key].Errors
		}
		*list = appendNew(*list, result.Messages.In(string(r.v.Locale)))
	}
	r.page.MayOverride = !isEnforced && len(added) > 0
	return len(added) == 0, nil
}

func (r *recordForm) validate(changes ...form.Change) ([]shacl.Result, error) {
	effects := slices.Clone(r.waiting)
	for _, c := range changes {
		effects = append(effects, c.Effect())
	}
	return r.v.Shapes().ValidateAfter(r.v.Ctx, r.In.Context, r.resource, effects)
}

func appendNew(list []string, text string) []string {
	if slices.Contains(list, text) {
		return list
	}
	return append(list, text)
}

// advise says what the shapes find in the resource as it is, beside the fields that the person has left alone.
func (r *recordForm) advise() error {
	if r.options.Shapes == nil {
		return nil
	}
	results, err := r.validate()
	for _, result := range results {
		if field := r.form.FieldOf(result); field != nil && !slices.ContainsFunc(field.Rows, form.Row.IsChanged) {
			r.notes[field.Key].Advice = appendNew(r.notes[field.Key].Advice, result.Messages.In(string(r.v.Locale)))
		}
	}
	return err
}

// back returns the resource's record. One that is not in the catalogue has its statements, or is still among the person's changes.
func (r *recordForm) back() string {
	if found, err := r.v.Work(r.v.Ctx, apitypes.WorkQuery{ID: r.page.IRI}); err == nil {
		return cmp.Or(portal.RecordOf(found.ID, ""), "/search?")
	}
	if r.page.IsNew || len(r.page.Pending) > 0 {
		return "/changes?"
	}
	return page.Link("/resource", "iri", r.page.IRI)
}

func (r *recordForm) show() error {
	if err := r.advise(); err != nil {
		return err
	}
	r.page.Back = strings.TrimSuffix(r.back(), "?")
	err := graph.Read(r.v, func(g *graph.Graph, _ node.Union) error {
		viewer := fieldViewer{locale: r.v.Locale, labels: labelsOf(r.v, g), textLanguage: r.form.TextLanguage}
		for _, field := range r.form.Fields {
			view := viewer.view(field, r.notes[field.Key])
			if view.isMinor {
				r.page.Folded = append(r.page.Folded, view)
			} else {
				r.page.Fields = append(r.page.Fields, view)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	title := r.v.Locale.Say("New resource")
	if !r.page.IsNew {
		r.page.Name = cmp.Or(r.page.Name, r.v.Locale.Say("Untitled"))
		title = r.v.Locale.Say("Edit") + ": " + r.page.Name
	}
	return r.v.Render("recordForm", page.Frame{Title: title, Section: "search", Translated: true}, r.page)
}

package editor

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/browse"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/pending"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

const (
	fieldsOnPage = 100
	maxFields    = 2 * fieldsOnPage // with those that pending changes add
	longestField = 16 << 10
	// requestTimeout is how long a form waits for another origin's primary.
	requestTimeout = 5 * time.Second
)

type editPage struct {
	browse.Heading
	In          page.Place
	Scope       string
	Fields      []field
	Pager       page.Pager
	New         addition
	Suggestions []string
	Problem     *page.Problem
	Outlook     outlook
	Reason      string
}

func newEditPage(v *page.Visit) (p editPage, resource rdf.Term, err error) {
	resource, err = graph.ParseResource(v.Param("iri"))
	if err != nil {
		return p, resource, err
	}
	c, err := v.Context(v.Ctx, cmp.Or(strings.TrimSpace(v.Param("context")), v.HomeName()))
	if err == nil {
		err = v.May(node.Propose, c)
	}
	p = editPage{In: v.Origins.Place(c), Scope: v.Param("scope"), Reason: strings.TrimSpace(v.Param("reason"))}
	if err == nil {
		p.Outlook, err = outlookOf(v, c)
	}
	for _, t := range slices.Concat(graph.Leading, graph.Named("dcterms:subject", "dcterms:creator", "dcterms:language", "dcterms:license", "schema:keywords", "rdfs:comment")) {
		name := graph.Plain(t)
		p.Suggestions = append(p.Suggestions, name.Stem+name.Text)
	}
	return p, resource, err
}

// ShowForm shows the form that edits a resource in one context.
func ShowForm(v *page.Visit) error {
	p, resource, err := newEditPage(v)
	if err != nil {
		return err
	}
	v.Request.Form.Set("context", p.In.String()) // in full, as narrowed and the pager's links need it
	requests, err := pending.Of(v, p.In.Context)
	if err != nil {
		return err
	}
	fill := func(g *graph.Graph) error {
		var quads []store.Quad
		g.Each(browse.Narrowed(v, g, resource), func(q store.Quad) { quads = append(quads, q) })
		p.Heading, p.Pager = browse.HeadingOf(v, g, resource, ""), v.Pager(len(quads), fieldsOnPage)
		p.Fields = fieldsOf(g, resource, quads[p.Pager.Start:p.Pager.End], pending.Effects(g, requests))
		return g.Err
	}
	if p.Scope == string(node.NetworkWide) {
		_, err = v.ReadAbout(v.Ctx, resource, engine.Budget{Time: page.PeerTimeout}, func(src store.Source) error { return fill(graph.New(src)) })
	} else {
		err = graph.Read(v, func(g *graph.Graph, _ node.Union) error { return fill(g) })
	}
	if err != nil {
		return err
	}
	slices.SortStableFunc(p.Fields, func(a, b field) int { return graph.ByImportance(a.Property, b.Property) })
	return v.Render("edit", page.Frame{Title: "Edit " + p.Title, Section: "search"}, p)
}

// fieldsOf returns a field for each of some statements, as the caller's pending changes leave them.
func fieldsOf(g *graph.Graph, resource rdf.Term, quads []store.Quad, waiting []store.Effect) (fields []field) {
	var triples []rdf.Triple
	stored := map[rdf.Triple]store.Quad{}
	for _, q := range quads {
		t := rdf.Triple{S: resource, P: g.Term(q.P), O: g.Term(q.O)}
		triples, stored[t] = append(triples, t), q
	}
	triples = form.After(triples, resource, waiting)
	// An import's note of the creators' order is not for people to edit.
	triples = slices.DeleteFunc(triples, func(t rdf.Triple) bool { return t.P == form.CreatorList })
	for _, t := range triples[:min(len(triples), maxFields)] {
		f := field{Property: graph.PropertyOf(t.P), old: t.O, Text: t.O.Value()}
		switch q, isStored := stored[t]; {
		case t.O.Kind() != rdf.KindBlank && len(f.Text) <= longestField:
		case isStored:
			f.Fixed = new(g.Inline(q.O, q.C, 0))
		default:
			f.Fixed = new(graph.Plain(t.O))
		}
		fields = append(fields, f)
	}
	return fields
}

// submitted reads the fields of a form.
func submitted(v *page.Visit) (fields []field, err error) {
	sent := v.Request.PostForm
	isWhole := len(sent["old"]) == len(sent["predicate"]) && len(sent["old"]) == len(sent["text"])
	if !isWhole || len(sent["old"]) > maxFields {
		return nil, fault.New(fault.Usage, "the form is not whole: open it again")
	}
	for i, encoded := range sent["old"] {
		key, err := base64.RawURLEncoding.DecodeString(encoded)
		old, err2 := rdf.FromKey(string(key))
		predicate := rdf.IRI(sent["predicate"][i])
		if err := cmp.Or(err, err2, old.Check(), predicate.Check()); err != nil {
			return nil, fault.New(fault.Usage, "field %d of the form is malformed: %w", i+1, err)
		}
		fields = append(fields, field{Property: graph.PropertyOf(predicate), old: old, Text: sent["text"][i]})
	}
	return fields, nil
}

// statement spells a triple in MEL.
func statement(s, p, o rdf.Term) string { return form.Statement(rdf.Triple{S: s, P: p, O: o}) }

// message returns the MEL for a form, or "" if that changes nothing.
func (p *editPage) message(resource rdf.Term) (string, error) {
	var required, removed, added string
	for _, f := range p.Fields {
		now, err := f.value()
		if err != nil {
			return "", fmt.Errorf("%s: %w", f.Caption, err)
		}
		if now == f.old {
			continue
		}
		old := statement(resource, f.Term, f.old)
		required += "require " + old + ".\n"
		removed += "delete " + old + ".\n"
		if !now.IsZero() {
			added += "insert " + statement(resource, f.Term, now) + ".\n"
		}
	}
	if p.New.Property != "" || p.New.Value != "" {
		predicate, err := graph.Typed(p.New.Property)
		object, err2 := p.New.value()
		if err := cmp.Or(err, err2); err != nil {
			return "", fmt.Errorf("the new statement: %w", err)
		}
		added += "insert " + statement(resource, predicate, object) + ".\n"
	}
	// All deletions come before all insertions, so that two fields can swap their values.
	return required + removed + added, nil
}

// Save takes that form, and shows it again if it is refused.
func Save(v *page.Visit) error {
	p, resource, err := newEditPage(v)
	if err != nil {
		return err
	}
	p.Fields, err = submitted(v)
	if err != nil {
		return err
	}
	p.New = addition{strings.TrimSpace(v.Param("property")), v.Param("value"), v.Param("kind"), strings.TrimSpace(v.Param("lang"))}
	text, refusal := p.message(resource)
	notice := "unchanged"
	if text != "" {
		notice, refusal = apply(v, p.In.Context, text)
	}
	if refusal == nil {
		return v.Redirect(page.Link("/resource", "iri", graph.Spell(resource), "scope", p.Scope), notice)
	}
	p.Problem = v.Fail(refusal)
	err = graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		p.Heading = browse.HeadingOf(v, g, resource, "")
		return nil
	})
	if err != nil {
		return err
	}
	return v.Render("edit", page.Frame{Title: "Edit " + p.Title, Section: "search"}, p)
}

// apply changes a context, or requests that, and returns the key of a notice.
func apply(v *page.Visit, c store.Context, text string) (notice string, err error) {
	result, err := v.Modify(v.Ctx, node.Modification{Text: text, Language: mel.Native, Context: c.String(), Timeout: requestTimeout, ChangeOptions: node.ChangeOptions{Reason: strings.TrimSpace(v.Param("reason"))}})
	switch {
	case err != nil:
		return "", err
	case result.Status == mel.Queued:
		return "queued", nil
	case result.Status == mel.Proposed:
		return "proposed", nil
	case result.Status == mel.Conflict:
		return "", fault.New(fault.Conflict, "a value that you changed is no longer there, so nothing was saved. Open the resource again to see what it says now")
	case result.Status == mel.Denied:
		return "", fault.New(fault.Denied, "%s has refused the request: %s", v.Origins.Of(c.Origin).Name, result.Reason)
	case result.Status == mel.Invalid:
		return "", fault.New(fault.Invalid, "%s", result.Reason)
	case c.Origin != v.NodeStatus.UUID:
		return "accepted", nil
	}
	return "saved", nil
}

package editor

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/notes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/rdf"
)

// Annotate takes a comment on a resource.
func Annotate(v *page.Visit) error {
	resource, err := graph.ParseResource(v.Param("iri"))
	body, err2 := addition{Value: v.Param("text")}.value()
	c, err3 := v.Context(v.Ctx, strings.TrimSpace(v.Param("context")))
	if err := cmp.Or(err, err2, err3); err != nil {
		return fmt.Errorf("the annotation: %w", err)
	}
	id := rdf.IRI(uuid.New().URN())
	notice, err := apply(v, c, "insert "+strings.Join([]string{
		statement(id, rdf.RDFType, graph.Prefixes["oa"].Term("Annotation")), statement(id, notes.Target, resource), statement(id, notes.BodyTexts[0], body),
		statement(id, notes.Created[0], rdf.Typed(time.Now().UTC().Format(time.RFC3339), rdf.XSDDateTime)),
	}, ", "))
	if err != nil {
		return err
	} else if notice == "saved" {
		notice = "annotated"
	}
	return v.Redirect(page.Link("/resource", "iri", graph.Spell(resource), "scope", v.Param("scope")), notice)
}

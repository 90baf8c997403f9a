package api

import (
	"cmp"
	"io"
	"reflect"
	"strconv"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/validation"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// shapesRoutes are those of SHACL. A validation reads whole contexts, so the public cannot ask for one.
func shapesRoutes() []route {
	graphTypes := mediaTypes(graphFormats(syntax.Turtle))
	validate := document("POST /validate", holder, "Validates contexts by SHACL, against the shapes in the body, a profile, or their own shapes",
		serveValidate, jsonType, textType, syntax.Turtle.MediaType())
	validate.result = reflect.TypeFor[apitypes.Validation]()
	return []route{
		validate.taking(graphTypes...),
		endpoint("GET /shapes", public, "The contexts that have shapes", listShapes),
		document("GET /shapes/graph", public, "Writes a context's shapes, or a profile", serveShapesGraph, graphTypes...),
		endpoint("POST /shapes", owner, "Attaches the shapes in the body, or a profile, to a context", attachShapes).taking(graphTypes...),
		endpoint("DELETE /shapes", owner, "Detaches a context's shapes, and returns the context", detachShapes),
	}
}

func serveValidate(c *call, p apitypes.Validate) (err error) {
	p.Text, err = c.text(apitypes.MaxShapesFile)
	if err != nil {
		return err
	}
	return c.out.Collect(validation.MediaType(p.Format), c.answerLimit(), func(w io.Writer) error {
		summary, err := c.reader.Shapes().Validate(c.ctx, w, p)
		if err == nil {
			c.out.Header().Set(apitypes.ViolationsHeader, strconv.Itoa(summary.Violations))
		}
		return err
	})
}

func listShapes(c *call, _ None) ([]apitypes.AttachedShapes, error) { return c.reader.Shapes().List() }

func attachShapes(c *call, p apitypes.AttachShapes) (_ apitypes.AttachedShapes, err error) {
	p.Text, err = c.text(apitypes.MaxShapesFile)
	if err != nil {
		return apitypes.AttachedShapes{}, err
	}
	return c.reader.Shapes().Attach(c.ctx, p)
}

func detachShapes(c *call, p apitypes.ShapesOf) (store.Context, error) {
	return c.reader.Shapes().Detach(c.ctx, p.Context)
}

func serveShapesGraph(c *call, p apitypes.ShapesGraph) error {
	format, err := syntax.ParseFormat(string(cmp.Or(p.Format, syntax.Turtle)))
	if err != nil {
		return err
	}
	shapes, err := namedShapes(c, p)
	if err != nil {
		return err
	}
	return c.out.Collect(format.MediaType(), 0, func(w io.Writer) error { return shapes.Write(w, format) })
}

func namedShapes(c *call, p apitypes.ShapesGraph) (*shacl.Shapes, error) {
	if (p.Context == "") == (p.Profile == "") {
		return nil, fault.New(fault.Usage, "give either a context or %s", fault.Option("profile"))
	}
	if p.Profile != "" {
		return shacl.Profile(p.Profile)
	}
	context, err := c.reader.Context(c.ctx, p.Context)
	if err != nil {
		return nil, err
	}
	return c.reader.Shapes().Of(context)
}

package form

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/store/rdf"
)

// chooseShape returns the shape for one of the resource's classes, or else one that knows a
// property of it, or nil. A new resource gets the first shape that knows a title, or else the first of all.
func (f *Form) chooseShape() *shacl.Form {
	d, shapes := f.description, f.options.Shapes
	knows := func(matches func(rdf.Term) bool) func(shacl.Form) bool {
		return func(s shacl.Form) bool {
			return slices.ContainsFunc(s.Fields, func(field shacl.Field) bool { return slices.ContainsFunc(field.Path.Predicates(), matches) })
		}
	}
	hasClass := func(class rdf.Term) bool { return d.holds(rdf.Triple{S: d.Resource, P: rdf.RDFType, O: class}) }
	for _, fits := range []func(shacl.Form) bool{
		func(s shacl.Form) bool { return slices.ContainsFunc(s.Classes, hasClass) },
		knows(func(p rdf.Term) bool { return p != rdf.RDFType && !d.object(d.Resource, p).IsZero() }),
		knows(func(p rdf.Term) bool { return d.IsEmpty() && f.options.Mapping.FieldOf(p.Value()) == Title }),
		func(shacl.Form) bool { return d.IsEmpty() },
	} {
		if at := slices.IndexFunc(shapes, fits); at >= 0 {
			return &shapes[at]
		}
	}
	return nil
}

// follow puts a shape's fields first, in its order. Each is the standard field for its
// properties if that is still free, and else an extra one.
func (f *Form) follow(shape *shacl.Form) {
	hasNames := slices.ContainsFunc(shape.Fields, func(s shacl.Field) bool { return len(s.Names) > 0 })
	var ordered []*Field
	for _, s := range shape.Fields {
		properties := s.Path.Predicates()
		// Where the shapes name their fields, a property without a name is not meant for people.
		if len(properties) == 0 || properties[0] == rdf.RDFType || hasNames && len(s.Names) == 0 && s.MinCount == 0 {
			continue
		}
		key := f.options.Mapping.FieldOf(properties[0].Value())
		if key == Subject && isLiteral(s) {
			key = Keywords
		}
		field := f.Field(key)
		if field == nil || field.Shape.Path != nil {
			field = &Field{Key: "p" + digest(s.Path.String()), Kind: extraKind(key), IsExtra: true}
		}
		field.constrain(s)
		ordered = append(ordered, field)
	}
	// Shapes that take texts as subjects have room for keywords.
	if subject, keywords := f.Field(Subject), f.Field(Keywords); keywords.Shape.Path == nil && subject.Shape.Path != nil && !isNode(subject.Shape) && subject.Shape.In == nil {
		keywords.Shape.Path = subject.Shape.Path
		ordered = slices.Insert(ordered, slices.Index(ordered, subject)+1, keywords)
	}
	f.Fields = append(ordered, slices.DeleteFunc(f.Fields, func(field *Field) bool { return field.Shape.Path != nil })...)
}

// extraKind goes by the mapping's field.
func extraKind(key string) Kind {
	switch s, isStandard := standardOf(key); {
	case key == "image":
		return Link
	case key == "dateModified":
		return Date
	case isStandard && s.kind != Choice:
		return s.kind
	default:
		return Line
	}
}

func isLiteral(s shacl.Field) bool {
	return !s.Datatype.IsZero() || s.NodeKind == shacl.Namespace.Term("Literal")
}

func isNode(s shacl.Field) bool {
	return !s.Class.IsZero() || s.NodeKind == shacl.Namespace.Term("IRI")
}

func (f *Field) constrain(s shacl.Field) {
	f.Shape, f.IsRequired, f.IsSingle = s, s.MinCount > 0, f.IsSingle || s.MaxCount == 1
	_, class := rdf.Split(cmp.Or(s.Class, s.Node).Value()) // whose name is all that tells what it stands for
	switch {
	case s.In != nil:
		f.Kind, f.Options = Choice, s.In
	case s.Datatype == rdf.XSDBoolean:
		f.Kind, f.Options, f.IsSingle = Choice, []rdf.Term{rdf.Typed("true", rdf.XSDBoolean), rdf.Typed("false", rdf.XSDBoolean)}, true
	case s.Datatype == rdf.XSDDate:
		f.Kind = Date
	case !f.IsExtra:
	case class == "Person" || class == "Organization":
		f.Kind = Agent
	case class == "Concept" || isNode(s) && f.Kind == Keyword:
		f.Kind = Concept
	case isNode(s) && f.Kind == Line:
		f.Kind = Link
	}
}

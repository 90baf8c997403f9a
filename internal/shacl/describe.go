package shacl

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/melnode/melnode/store/rdf"
)

// Form describes a node shape that has targets, for a page that edits its nodes.
type Form struct {
	Shape   rdf.Term
	Names   Texts
	Classes []rdf.Term // of its targets
	Fields  []Field    // by sh:order, and then as in the file
}

// Field sums up the property shapes of a form that have one path.
type Field struct {
	Path                *Path
	Names, Descriptions Texts
	MinCount            int  // below which it is a violation
	MaxCount            int  // above which it is one; [Unbounded] if there is no such number
	IsRecommended       bool // without a value there is a warning
	Datatype            rdf.Term
	Class               rdf.Term
	NodeKind            rdf.Term
	Node                rdf.Term   // the shape to which each value must conform
	In                  []rdf.Term // the allowed values, or nil
	order               float64
}

// Unbounded is the MaxCount of a field that takes any number of values.
const Unbounded = math.MaxInt

// Forms describes the node shapes that have targets and property shapes.
func (s *Shapes) Forms() (forms []Form) {
	for _, r := range s.roots {
		if r.shape.path != nil || len(r.shape.properties) == 0 {
			continue
		}
		f := Form{Shape: r.shape.term, Names: slices.Concat(r.shape.names, s.graph.values(r.shape.term, rdf.RDFS.Term("label")))}
		if r.targets.classes != nil {
			f.Classes = slices.Clone(r.targets.classes.classes)
		}
		places := map[string]int{}
		for _, property := range r.shape.properties {
			if s.graph.isTrue(property.term, sh("deactivated")) {
				continue
			}
			path := property.path.String()
			if _, known := places[path]; !known {
				places[path] = len(f.Fields)
				f.Fields = append(f.Fields, Field{Path: property.path, MaxCount: Unbounded, order: math.Inf(1)})
			}
			f.Fields[places[path]].include(s.graph, property)
		}
		slices.SortStableFunc(f.Fields, func(a, b Field) int { return cmp.Compare(a.order, b.order) })
		forms = append(forms, f)
	}
	return forms
}

func (f *Field) include(g *graph, property *shape) {
	first := func(name string) rdf.Term { return g.first(property.term, sh(name)) }
	f.Names = append(f.Names, property.names...)
	f.Descriptions = append(f.Descriptions, g.values(property.term, sh("description"))...)
	f.Datatype, f.Class, f.NodeKind = cmp.Or(f.Datatype, first("datatype")), cmp.Or(f.Class, first("class")), cmp.Or(f.NodeKind, first("nodeKind"))
	f.Node = cmp.Or(f.Node, first("node"))
	if choices, isList := g.list(first("in")); isList {
		f.In = choices
	}
	if order, err := strconv.ParseFloat(first("order").Value(), 64); err == nil {
		f.order = min(f.order, order)
	}
	for _, c := range property.constraints {
		count, isCount := c.test.(countTest)
		switch {
		case !isCount || count.qualified != nil:
		case !isGrave(property.severity):
			f.IsRecommended = f.IsRecommended || count.isMinimum
		case count.isMinimum:
			f.MinCount = max(f.MinCount, count.limit)
		default:
			f.MaxCount = min(f.MaxCount, count.limit)
		}
	}
}

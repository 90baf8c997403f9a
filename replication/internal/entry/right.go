package entry

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// MaxProperties is the most properties that one right may list.
const MaxProperties = 256

// Right is how far a writer may change a context. The zero Right has no limit.
type Right struct {
	// Propose says that each change awaits review.
	Propose bool `cbor:"1,keyasint,omitempty" json:"propose,omitempty"`
	// Properties, unless it is empty, has the IRIs of the only properties that may change.
	Properties []string `cbor:"2,keyasint,omitempty" json:"properties,omitempty"`
}

// IsZero reports whether the right has no limit.
func (r Right) IsZero() bool { return !r.Propose && len(r.Properties) == 0 }

// Covers reports whether a property may change.
func (r Right) Covers(property rdf.Term) bool {
	return len(r.Properties) == 0 || slices.Contains(r.Properties, property.Value())
}

// Exceeds reports whether the right allows something that the other does not.
func (r Right) Exceeds(other Right) bool {
	if other.Propose && !r.Propose {
		return true
	}
	if len(r.Properties) == 0 {
		return len(other.Properties) > 0
	}
	return slices.ContainsFunc(r.Properties, func(p string) bool { return !other.Covers(rdf.IRI(p)) })
}

// Intersect returns what both rights allow, and whether that is anything.
func (r Right) Intersect(other Right) (both Right, allowsAny bool) {
	both = Right{Propose: r.Propose || other.Propose, Properties: other.Properties}
	if len(r.Properties) == 0 {
		return both, true
	}
	both.Properties = slices.DeleteFunc(slices.Clone(r.Properties), func(p string) bool { return !other.Covers(rdf.IRI(p)) })
	return both, len(both.Properties) > 0
}

// Check reports why the right is malformed, if it is.
func (r Right) Check() error {
	if len(r.Properties) > MaxProperties {
		return fault.New(fault.Limit, "a right may list at most %d properties", MaxProperties)
	}
	for _, p := range r.Properties {
		if err := rdf.IRI(p).Check(); err != nil {
			return fault.New(fault.Usage, "the property %.100q: %w", p, err)
		}
	}
	return nil
}

// String completes "may", as in "may propose changes only to <x:p>".
func (r Right) String() string {
	text := "request changes"
	if r.Propose {
		text = "propose changes"
	}
	if len(r.Properties) > 0 {
		text += " only to <" + strings.Join(r.Properties, ">, <") + ">"
	}
	return text
}

// NarrowGrant is a grant whose right has a limit.
type NarrowGrant struct {
	Origin store.Origin `cbor:"3,keyasint" json:"origin"`
	Right
}

// RightOf returns how far an origin may change the context, and whether it has a grant at all.
func (p *Policy) RightOf(o store.Origin) (r Right, hasGrant bool) {
	if at := slices.IndexFunc(p.Narrow, func(g NarrowGrant) bool { return g.Origin == o }); at >= 0 {
		return p.Narrow[at].Right, true
	}
	return Right{}, slices.Contains(p.Writers, o)
}

// WithoutGrant returns the policy in which an origin has no grant of either kind.
func (p Policy) WithoutGrant(o store.Origin) Policy {
	p.Writers = slices.DeleteFunc(slices.Clone(p.Writers), func(w store.Origin) bool { return w == o })
	p.Narrow = slices.DeleteFunc(slices.Clone(p.Narrow), func(g NarrowGrant) bool { return g.Origin == o })
	return p
}

// WithGrant returns the policy in which an origin has a right, in place of any before.
func (p Policy) WithGrant(o store.Origin, r Right) Policy {
	p = p.WithoutGrant(o)
	if r.IsZero() {
		p.Writers = append(p.Writers, o)
		slices.SortFunc(p.Writers, store.Origin.Compare)
		return p
	}
	r.Properties = slices.Compact(slices.Sorted(slices.Values(r.Properties)))
	p.Narrow = append(p.Narrow, NarrowGrant{o, r})
	slices.SortFunc(p.Narrow, func(a, b NarrowGrant) int { return a.Origin.Compare(b.Origin) })
	return p
}

// Protection is the percentage of a context's statements from which their removal needs
// review. With zero no removal does.
type Protection uint8

// Stops reports whether removing so many of a context's statements needs review.
func (p Protection) Stops(removed, held int) bool {
	return p > 0 && removed > 0 && 100*removed >= int(p)*held
}

func (p Protection) stricter(other Protection) Protection {
	if p == 0 || other == 0 {
		return max(p, other)
	}
	return min(p, other)
}

package value

import (
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// The three values of SPARQL's logic, of which None is the error. They must not
// be changed.
var (
	None  = &Value{}
	False = &Value{Term: rdf.Typed("false", rdf.XSDBoolean), kind: boolean}
	True  = &Value{Term: rdf.Typed("true", rdf.XSDBoolean), kind: boolean, whole: 1}
)

// Truth returns True or False.
func Truth(b bool) *Value {
	if b {
		return True
	}
	return False
}

// Effective returns the effective boolean value of v: True, False or None.
func (v *Value) Effective() *Value {
	switch v.kind {
	case boolean:
		return Truth(v.whole == 1)
	case text, tagged:
		return Truth(v.Term.Value() != "")
	case number:
		return Truth(v.approx < 0 || v.approx > 0 || v.rank == decimal && !v.short && !v.exact().IsZero())
	case opaque:
		name, _ := strings.CutPrefix(v.Term.Datatype().Value(), string(rdf.XSD))
		if _, ok := integerRanges[name]; ok || name == "boolean" || name == "decimal" || name == "float" || name == "double" {
			return False
		}
	}
	return None
}

// Not negates an effective boolean value.
func Not(v *Value) *Value {
	if v = v.Effective(); v == None {
		return None
	}
	return Truth(v == False)
}

// StrictEqual is SPARQL's =. Values of different known kinds are unequal, but of
// a literal without a meaning it is not known what else it equals.
func StrictEqual(a, b *Value) *Value {
	switch {
	case a.kind == unbound || b.kind == unbound:
		return None
	case a.kind == instant && b.kind == instant:
		if sign, ok := strictCompare(a, b); ok || a.isDate() != b.isDate() {
			return Truth(ok && sign == 0)
		}
		return None
	case Equal(a, b):
		return True
	case max(a.kind, b.kind) == opaque && a.isLiteral() && b.isLiteral() && min(a.kind, b.kind) != tagged:
		return None
	}
	return False
}

func (c *call) equalityKey(args []*Value) *Value {
	v := args[0]
	switch v.kind {
	case number: // as a float, the coarsest type to which a comparison may promote it
		c.begin(emptyString)
		if rounded := float32(v.approx); rounded != 0 {
			c.key = strconv.AppendFloat(c.key, float64(rounded), 'b', -1, 32)
		}
	case instant, boolean:
		c.begin(emptyString)
		c.key = strconv.AppendInt(c.key, v.whole, 36)
	case tagged:
		return c.simple(v.Term.Value())
	default:
		return v
	}
	return c.end()
}

// unordered is the sign of a comparison with NaN.
const unordered = 2

// strictCompare is [Compare] by SPARQL's rules. A date does not compare with a
// date-time, nor with a date if a missing time zone would decide.
func strictCompare(a, b *Value) (sign int, ok bool) {
	sign, ok = Compare(a, b)
	switch {
	case a.kind == number && b.kind == number && !ok:
		return unordered, true
	case ok && a.kind == instant && (a.isDate() || b.isDate()):
		const widestZone = 14 * 3600
		apart := max(a.whole-b.whole, b.whole-a.whole)
		return sign, a.isDate() == b.isDate() && (apart > widestZone || (a.zoneText() == "") == (b.zoneText() == ""))
	}
	return sign, ok
}

func comparison(compare func(a, b *Value) (int, bool), less, equal, greater bool) function {
	holds := [...]*Value{Truth(less), Truth(equal), Truth(greater), unordered + 1: False}
	return func(_ *call, args []*Value) *Value {
		if sign, ok := compare(args[0], args[1]); ok {
			return holds[sign+1]
		}
		return None
	}
}

package value

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/melnode/melnode/store/rdf"
)

// Sum adds numbers: integers and decimals exactly. The zero Sum is 0.
type Sum struct {
	whole   int64        // short numbers of equal places are added here,
	rest    *apd.Decimal // other exact ones here,
	inexact float64      // and floats and doubles here
	places  int32
	rank    rank
	spoiled bool
}

// Add adds a value. After one that is not a number, the sum has no term.
func (s *Sum) Add(v *Value) {
	if v.kind != number {
		s.spoiled = true
		return
	}
	if s.whole == 0 && v.short {
		s.places = v.part
	}
	switch s.rank = max(s.rank, v.rank); {
	case v.rank >= float:
		s.inexact += v.approx
	case v.short && v.part == s.places && -1<<62 < s.whole && s.whole < 1<<62:
		s.whole += v.whole
	default:
		s.rest = s.plusRest(v.exact())
	}
}

// Size returns the bytes that s holds beyond its own.
func (s *Sum) Size() int {
	if s.rest == nil {
		return 0
	}
	return int(s.rest.Size())
}

func (s *Sum) plusRest(d *apd.Decimal) *apd.Decimal {
	if s.rest != nil {
		_, err := apd.BaseContext.Add(d, d, s.rest)
		s.spoiled = s.spoiled || err != nil
	}
	return d
}

// Total returns the sum, in the widest type of its numbers.
func (s *Sum) Total() rdf.Term { return s.divided(1, s.rank) }

// Mean returns the sum divided by n, which for integers is a decimal.
func (s *Sum) Mean(n int) rdf.Term {
	if n == 0 {
		return rdf.Term{}
	}
	return s.divided(n, max(s.rank, decimal))
}

func (s *Sum) divided(n int, r rank) rdf.Term {
	d := s.plusRest(apd.New(s.whole, -s.places))
	if s.spoiled {
		return rdf.Term{}
	}
	if r >= float {
		f, _ := d.Float64() // out of range it is infinite, as it should be
		return rdf.Typed(string(appendInexact(nil, (f+s.inexact)/float64(n), r)), numberTypes[r])
	}
	if d.Reduce(d); n > 1 {
		if _, err := quotient(d, d, apd.New(int64(n), 0)); err != nil {
			return rdf.Term{}
		}
	}
	return rdf.Typed(string(appendExact(nil, d, r == decimal)), numberTypes[r])
}

package value

import (
	"math"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/melnode/melnode/store/rdf"
)

// meanDigits is the least precision of a mean that does not come out even.
const meanDigits = 20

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
		return floatTerm((f+s.inexact)/float64(n), r)
	}
	if d.Reduce(d); n > 1 {
		digits := max(meanDigits, d.NumDigits()+int64(max(0, d.Exponent))+2)
		if _, err := apd.BaseContext.WithPrecision(uint32(digits)).Quo(d, d, apd.New(int64(n), 0)); err != nil {
			return rdf.Term{}
		}
		d.Reduce(d)
	}
	lexical := d.Text('f')
	if r == integer {
		return rdf.Typed(lexical, rdf.XSDInteger)
	}
	return rdf.Typed(withPoint(lexical), rdf.XSDDecimal)
}

func withPoint(lexical string) string {
	if strings.Contains(lexical, ".") {
		return lexical
	}
	return lexical + ".0"
}

// floatTerm spells a number in the canonical form of XML Schema.
func floatTerm(f float64, r rank) rdf.Term {
	datatype, bits := rdf.XSDDouble, 64
	if r == float {
		datatype, bits, f = rdf.XSDFloat, 32, float64(float32(f))
	}
	switch {
	case math.IsNaN(f):
		return rdf.Typed("NaN", datatype)
	case math.IsInf(f, 1):
		return rdf.Typed("INF", datatype)
	case math.IsInf(f, -1):
		return rdf.Typed("-INF", datatype)
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(f, 'E', -1, bits), "E")
	power, _ := strconv.Atoi(exponent)
	return rdf.Typed(withPoint(mantissa)+"E"+strconv.Itoa(power), datatype)
}

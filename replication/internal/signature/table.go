package signature

import (
	"encoding/binary"

	"filippo.io/edwards25519"
)

// A scalar, which is below 2^253, is written in digits from -radix/2 to radix/2.
const (
	digitBits = 7
	radix     = 1 << digitBits
	digits    = 253/digitBits + 1
)

// table has, at [i][d-1], d × radix^i times a point.
type table [digits][radix / 2]edwards25519.Point

func tableOf(point *edwards25519.Point) *table {
	t, unit := new(table), new(edwards25519.Point).Set(point)
	for i := range t {
		row := &t[i]
		row[0].Set(unit)
		for d := 1; d < len(row); d++ {
			row[d].Add(&row[d-1], unit)
		}
		unit.Add(&row[len(row)-1], &row[len(row)-1])
	}
	return t
}

// addTimes adds a multiple of the table's point to sum.
func (t *table) addTimes(sum *edwards25519.Point, times *edwards25519.Scalar) {
	var number [33]byte // little-endian, and a byte longer so that two can be read anywhere
	copy(number[:], times.Bytes())
	// All are fetched before any is added, so that the waits for memory overlap.
	var points [digits]edwards25519.Point
	var signs [digits]int
	carry := 0
	for i := range t {
		bit := i * digitBits
		digit := int(binary.LittleEndian.Uint16(number[bit/8:])>>(bit%8))%radix + carry
		if carry = 0; digit > radix/2 {
			digit, carry = digit-radix, 1
		}
		signs[i] = digit
		points[i].Set(&t[i][max(digit, -digit, 1)-1])
	}
	for i, sign := range signs {
		if sign > 0 {
			sum.Add(sum, &points[i])
		} else if sign < 0 {
			sum.Subtract(sum, &points[i])
		}
	}
}

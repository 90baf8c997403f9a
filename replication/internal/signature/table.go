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
	carry := 0
	for i := range t {
		bit := i * digitBits
		digit := int(binary.LittleEndian.Uint16(number[bit/8:])>>(bit%8))%radix + carry
		if carry = 0; digit > radix/2 {
			digit, carry = digit-radix, 1
		}
		if digit > 0 {
			sum.Add(sum, &t[i][digit-1])
		} else if digit < 0 {
			sum.Subtract(sum, &t[i][-digit-1])
		}
	}
}

package block

import (
	"encoding/binary"
	"math/bits"
)

// Encode packs 1 to [Max] sorted records.
func Encode(records []Record) []byte {
	var values [columns][Max]uint64
	for i := range records {
		r := &records[i]
		values[0][i], values[1][i] = uint64(r.Key[0]), uint64(r.Key[1])
		values[2][i], values[3][i] = uint64(r.Key[2]), uint64(r.Key[3])
		values[4][i], values[5][i] = r.Since, r.Until
	}
	var least [columns]uint64
	var width [columns]uint
	used, rowBits := 0, uint(0)
	for c := range values {
		lo, hi := values[c][0], values[c][0]
		for _, v := range values[c][:len(records)] {
			lo, hi = min(lo, v), max(hi, v)
		}
		least[c], width[c] = lo, uint(bits.Len64(hi-lo))
		rowBits += width[c]
		if hi != 0 {
			used = c + 1
		}
	}
	header := append(make([]byte, 0, 2+columns*(1+binary.MaxVarintLen64)), byte(len(records)), byte(used))
	for c := range used {
		header = binary.AppendUvarint(append(header, byte(width[c])), least[c])
	}
	out := make([]byte, len(header)+packedSize(rowBits*uint(len(records))))
	at, word, filled := copy(out, header), uint64(0), uint(0)
	for c := range used {
		if width[c] == 0 {
			continue
		}
		for _, v := range values[c][:len(records)] {
			word |= (v - least[c]) << filled
			filled += width[c]
			binary.LittleEndian.PutUint64(out[at:], word)
			at, word, filled = at+int(filled/8), word>>(filled&^7), filled%8
		}
	}
	return out
}

func packedSize(bits uint) int { return int(bits+7)/8 + padding }

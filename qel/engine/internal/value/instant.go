package value

import (
	"strings"
	"time"
)

// fields reads the numbers of a date or a time. After a fault it reads zeros.
type fields struct {
	rest string
	bad  bool
}

func (f *fields) skip(mark string) bool {
	rest, found := strings.CutPrefix(f.rest, mark)
	f.rest = rest
	return found
}

func (f *fields) digits() int {
	n := 0
	for n < len(f.rest) && '0' <= f.rest[n] && f.rest[n] <= '9' {
		n++
	}
	return n
}

// number reads a mark and then a number of so many digits, up to most.
func (f *fields) number(mark string, digits, most int) int {
	if f.bad = f.bad || !f.skip(mark) || f.digits() < digits; f.bad {
		return 0
	}
	n := 0
	for _, c := range []byte(f.rest[:digits]) {
		n = n*10 + int(c-'0')
	}
	f.rest, f.bad = f.rest[digits:], n > most
	return n
}

// clock reads a time of day.
func (f *fields) clock() (seconds, nanos int) {
	seconds = f.number("T", 2, 24)*3600 + f.number(":", 2, 59)*60 + f.number(":", 2, 59)
	if f.skip(".") {
		digits := min(max(f.digits(), 1), 9)
		nanos = f.number("", digits, 1e9)
		for range 9 - digits {
			nanos *= 10
		}
		f.rest = f.rest[f.digits():]
	}
	f.bad = f.bad || seconds > 24*3600 || seconds == 24*3600 && nanos > 0
	return seconds, nanos
}

// zone reads the seconds by which a time zone, if there is one, is ahead of UTC.
func (f *fields) zone() int {
	if f.rest == "" || f.skip("Z") {
		return 0
	}
	sign, mark := 1, "+"
	if f.rest[0] == '-' {
		sign, mark = -1, "-"
	}
	return sign * (f.number(mark, 2, 14)*3600 + f.number(":", 2, 59)*60)
}

// parseInstant reads a date-time, or a date as its first moment. Without a time
// zone either is in UTC.
func (v *Value) parseInstant(lexical string, withClock bool) {
	f, era := fields{rest: lexical}, 1
	if f.skip("-") {
		era = -1
	}
	year := era * f.number("", min(max(f.digits(), 4), 9), 1e9)
	month, day := time.Month(f.number("-", 2, 12)), f.number("-", 2, 31)
	var seconds, nanos int
	if withClock {
		seconds, nanos = f.clock()
	}
	seconds -= f.zone()
	midnight := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	if !f.bad && f.rest == "" && midnight.Month() == month {
		v.kind, v.whole, v.part = instant, midnight.Unix()+int64(seconds), int32(nanos)
	}
}

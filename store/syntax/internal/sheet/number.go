package sheet

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// numberFormat is how a workbook shows a number, as far as that changes its meaning.
type numberFormat struct {
	layout           string    // of a date
	isSpan           bool      // hours, minutes and seconds
	digits, decimals int       // the least to show, as in 007 and 1.0
	sections         []section // of a number that is no date or time
}

// builtIn returns the like of a format that workbooks give by number alone.
func builtIn(id string) string {
	switch n, _ := strconv.Atoi(id); {
	case n == 2:
		return "0.00"
	case n == 9:
		return "0%"
	case n == 10:
		return "0.00%"
	case n == 17:
		return "mmm-yy"
	case n >= 18 && n <= 21, n == 32, n == 33, n >= 45 && n <= 47:
		return "h:mm:ss"
	case n >= 14 && n <= 22, n >= 27 && n <= 36, n >= 50 && n <= 58:
		return "yyyy-mm-dd"
	}
	return ""
}

var (
	ornament = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general|;.*`)
	})
	padded = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(0{1,30})(?:\.(0{1,15}))?$`) })
)

func formatOf(code string) numberFormat {
	written := code
	code = ornament().ReplaceAllString(strings.ToLower(code), "")
	switch zeros := padded().FindStringSubmatch(code); {
	case zeros != nil:
		return numberFormat{digits: len(zeros[1]), decimals: len(zeros[2]), sections: sectionsOf(written)}
	case strings.Contains(code, "d"):
		return numberFormat{layout: time.DateTime}
	case strings.Contains(code, "y") && strings.Contains(code, "m"):
		return numberFormat{layout: "2006-01"}
	case strings.Contains(code, "y"):
		return numberFormat{layout: "2006"}
	case strings.ContainsAny(code, "hs"):
		return numberFormat{isSpan: true}
	}
	return numberFormat{sections: sectionsOf(written)}
}

// show returns a stored number with what its format adds, such as a unit, and without.
func (f numberFormat) show(stored string, from1904 bool) (value, number string) {
	number = f.spell(stored, from1904)
	n, err := strconv.ParseFloat(stored, 64)
	if err != nil || math.IsNaN(n) || math.Abs(n) > 1e100 {
		return number, number
	}
	return cmp.Or(shown(f.sections, n), number), number
}

// spell returns a stored number as a person would type it.
func (f numberFormat) spell(stored string, from1904 bool) string {
	const day, lastDay = 24 * 60 * 60, 2958465
	n, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return stored
	}
	seconds, inRange := int64(math.Round(n*day)), n >= 0 && n <= lastDay
	switch {
	case f.isSpan && inRange:
		return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	case f.layout != "" && inRange:
		start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
		if from1904 {
			start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		} else if n < 61 {
			seconds += day // Excel counts a 29 February 1900
		}
		return strings.TrimSuffix(time.Unix(start.Unix()+seconds, 0).UTC().Format(f.layout), " 00:00:00")
	}
	whole, fraction, _ := strings.Cut(plainNumber(n), ".")
	if n >= 0 {
		whole = strings.Repeat("0", max(f.digits-len(whole), 0)) + whole
	}
	return strings.TrimSuffix(whole+"."+fraction+strings.Repeat("0", max(f.decimals-len(fraction), 0)), ".")
}

package sheet

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// numberFormat is how a workbook shows a number, as far as that changes its meaning.
type numberFormat struct {
	layout           string // of a date
	isSpan           bool   // hours, minutes and seconds
	digits, decimals int    // the least to show, as in 007 and 1.0
}

// builtIn returns the like of a format that workbooks give by number alone.
func builtIn(id string) string {
	switch n, _ := strconv.Atoi(id); {
	case n == 2:
		return "0.00"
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
	ornament = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general|;.*`)
	padded   = regexp.MustCompile(`^(0{1,30})(?:\.(0{1,15}))?$`)
)

func formatOf(code string) numberFormat {
	code = ornament.ReplaceAllString(strings.ToLower(code), "")
	switch zeros := padded.FindStringSubmatch(code); {
	case zeros != nil:
		return numberFormat{digits: len(zeros[1]), decimals: len(zeros[2])}
	case strings.Contains(code, "d"):
		return numberFormat{layout: time.DateTime}
	case strings.Contains(code, "y") && strings.Contains(code, "m"):
		return numberFormat{layout: "2006-01"}
	case strings.Contains(code, "y"):
		return numberFormat{layout: "2006"}
	}
	return numberFormat{isSpan: strings.ContainsAny(code, "hs")}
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
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'g', 15, 64), 64) // the digits that a spreadsheet keeps
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(n, 'f', -1, 64), ".")
	if n >= 0 {
		whole = strings.Repeat("0", max(f.digits-len(whole), 0)) + whole
	}
	return strings.TrimSuffix(whole+"."+fraction+strings.Repeat("0", max(f.decimals-len(fraction), 0)), ".")
}

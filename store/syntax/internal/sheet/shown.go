package sheet

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// section is a part of a number format, which holds for some numbers.
type section struct {
	comparison string // such as "<=", or "" if the section's place says when it holds
	bound      float64
	// tokens are the places of digits ("0", "#"), the point, "general", and texts, which begin with a quote.
	tokens    []string
	scale     float64
	hasText   bool
	isUnusual bool // a fraction or an exponent
}

var (
	formatToken = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?is)"[^"]*"|[\\_*].|\[[^\]]*\]|general|e[+-]|.`) })
	condition   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\[(<=|>=|<>|<|>|=)(-?[\d.]+)\]$`) })
)

// sectionsOf reads a number format such as 0.0" MB" or [<1000]0" B";0," kB".
func sectionsOf(code string) []section {
	const longestFormat = 255 // as in Excel
	sections := []section{{scale: 1}}
	if len(code) > 4*longestFormat {
		return nil
	}
	tokens := formatToken().FindAllString(code, -1)
	for i, token := range tokens {
		s := &sections[len(sections)-1]
		switch token {
		case ";":
			sections = append(sections, section{scale: 1})
		case ",": // after the last digit it stands for thousands; between digits it only groups them
			if !strings.ContainsAny(strings.Join(tokens[i+1:min(i+2, len(tokens))], ""), "0#?") || tokens[i+1][0] == '"' {
				s.scale /= 1000
			}
		default:
			s.add(token)
		}
	}
	return sections
}

func (s *section) add(token string) {
	text := token
	switch lower := strings.ToLower(token); {
	case token == "0", token == "#", token == ".", lower == "general":
		s.tokens = append(s.tokens, lower)
		return
	case token == "?":
		s.tokens = append(s.tokens, "#")
		return
	case token == "/", token == "@", lower == "e+", lower == "e-":
		s.isUnusual = true
		return
	case token == "%":
		s.scale *= 100
	case strings.HasPrefix(token, "[$"):
		text, _, _ = strings.Cut(strings.Trim(token, "[$]"), "-")
		if strings.HasPrefix(token, "[$$") {
			text = "$"
		}
	case token[0] == '[':
		if m := condition().FindStringSubmatch(token); m != nil {
			s.comparison = m[1]
			s.bound, _ = strconv.ParseFloat(m[2], 64) // a malformed one is zero
		}
		return
	case token[0] == '_', token[0] == '*': // padding
		return
	case token[0] == '"':
		text = strings.Trim(token, `"`)
	case token[0] == '\\':
		text = token[1:]
	}
	s.tokens = append(s.tokens, `"`+text)
	s.hasText = s.hasText || strings.Trim(text, " ()") != ""
}

func (s section) holdsFor(n float64) bool {
	return strings.Contains(s.comparison, "<") && n < s.bound || strings.Contains(s.comparison, ">") && n > s.bound ||
		strings.Contains(s.comparison, "=") && n == s.bound
}

// shown returns a number with the unit, currency or other text that its format adds, or "" if
// that adds none. It has a decimal point and no grouping, since the file does not say whose marks it was shown with.
func shown(sections []section, n float64) string {
	for i, s := range sections {
		isLast := i == len(sections)-1 || i == 2 || sections[i+1].isUnusual
		isByPlace := s.comparison == "" && (isLast || sections[0].comparison != "" || i == 0 && (n > 0 || n == 0 && len(sections) == 2) || i == 1 && n < 0)
		if !isByPlace && !s.holdsFor(n) {
			continue
		}
		if !s.hasText || s.isUnusual {
			return ""
		}
		text := s.fill(math.Abs(n) * s.scale)
		if n < 0 && (i == 0 || !strings.ContainsAny(text, "-(")) {
			return "-" + text
		}
		return text
	}
	return ""
}

// fill puts a number's digits in the section's places, from the point outwards.
func (s section) fill(n float64) string {
	point, places, first := len(s.tokens), 0, -1
	for i, token := range s.tokens {
		isPlace := token == "0" || token == "#"
		switch {
		case token == "." && i < point:
			point = i
		case isPlace && i > point:
			places++
		case isPlace && first < 0:
			first = i
		}
	}
	unit := math.Pow10(min(places, 15))
	whole, fraction, _ := strings.Cut(plainNumber(math.Round(n*unit)/unit), ".") // halves go up, as in a spreadsheet
	whole = strings.TrimPrefix(whole, "0")
	out := make([]string, len(s.tokens))
	for i := point - 1; i >= 0; i-- {
		keep := max(len(whole)-1, 0)
		if i == first {
			keep = 0 // the first place takes all the digits that are left
		}
		if token := s.tokens[i]; token == "0" || token == "#" {
			out[i], whole = digitOr(whole[keep:], token), whole[:keep]
		}
	}
	for i, token := range s.tokens {
		switch {
		case token[0] == '"':
			out[i] = token[1:]
		case token == "general":
			out[i] = plainNumber(n)
		case i == point:
			out[i] = whole + "."
		case i > point && token != ".":
			taken := min(1, len(fraction))
			out[i], fraction = digitOr(fraction[:taken], token), fraction[taken:]
		}
	}
	if point < len(out) && strings.Join(out[point+1:min(point+2, len(out))], "") == "" {
		out[point] = whole
	}
	return trim(strings.Join(out, ""))
}

// digitOr returns the digits, or else what an empty place shows.
func digitOr(digits, place string) string {
	if digits == "" && place == "0" {
		return "0"
	}
	return digits
}

// plainNumber has the 15 digits that a spreadsheet keeps, and no exponent.
func plainNumber(n float64) string {
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'g', 15, 64), 64) // it was a number
	return strconv.FormatFloat(n, 'f', -1, 64)
}

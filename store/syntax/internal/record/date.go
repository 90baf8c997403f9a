package record

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Order is the order of a date's parts. The zero Order is unknown.
type Order string

// The orders.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// What [Date] can find wrong.
var (
	ErrNoDate    = errors.New("is no date")
	ErrAmbiguous = fmt.Errorf("could have the day or the month first: give %s or %s", fault.Option("dates=dmy"), fault.Option("dates=mdy"))
	errShortYear = fmt.Errorf("has a year of two digits: give %s, mdy or ymd, which reads them as 1969 to 2068", fault.Option("dates=dmy"))
	errCalendar  = errors.New("is not in the calendar")
	errSerial    = errors.New("looks like a spreadsheet's number for a day: format the column as dates, and save it again")
)

var (
	timeOfDay = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)(?:T|,?\s+(?:at\s+)?)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?\s*([ap]m)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`)
	})
	dateParts = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(\d+)(?:st|nd|rd|th|er|[年月日])?|\pL+`) })
	dateText  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[\pL\d\s\p{Zs}.,/-]+$`) })
	months    = wordsByPlace(`
		january jan januar jänner janvier janv enero ene gennaio januari
		february feb februar février févr febrero febbraio februari
		march mar märz mär mrz mars marzo maart
		april apr avril avr abril abr aprile
		may mai mayo maggio mei
		june jun juni juin junio giugno
		july jul juli juillet juil julio luglio
		august aug août agosto ago augustus
		september sep sept septembre septiembre settembre
		october oct oktober okt octobre octubre ottobre
		november nov novembre noviembre
		december dec dezember dez décembre déc diciembre dic dicembre`)
	fillers = wordsByPlace(`of de mon monday tue tuesday wed wednesday thu thursday fri friday sat saturday sun sunday
		montag dienstag mittwoch donnerstag freitag samstag sonntag`)
)

// wordsByPlace maps each word to the number of its line.
func wordsByPlace(text string) func() map[string]int {
	return sync.OnceValue(func() map[string]int {
		places := map[string]int{}
		for i, line := range strings.Split(strings.TrimSpace(text), "\n") {
			for _, word := range strings.Fields(line) {
				places[word] = i + 1
			}
		}
		return places
	})
}

// Date returns a year, a month, a day or an instant as XML Schema spells it.
// Where the text leaves the order open it follows order.
func Date(text string, order Order) (rdf.Term, error) {
	if _, err := time.Parse(time.DateOnly, text); err == nil {
		return rdf.Typed(text, rdf.XSDDate), nil
	}
	if len(text) == len("2024.0") {
		text = strings.TrimSuffix(text, ".0")
	}
	clock := timeOfDay().FindStringSubmatch(text)
	if clock != nil {
		text = strings.TrimSuffix(text, clock[0])
	}
	parts, err := yearMonthDay(text, order)
	if err != nil {
		return rdf.Term{}, err
	}
	for i := 1; i < len(parts); i++ {
		parts[i] = twoDigits(parts[i])
	}
	followsOrder := order != "" && order != YearFirst && yearLast().MatchString(text)
	text = strings.Join(parts, "-")
	if _, err := time.Parse(time.DateOnly[:1+3*len(parts)], text); err != nil || clock != nil && len(parts) < 3 {
		if err != nil && followsOrder {
			return rdf.Term{}, fmt.Errorf("%w, when read as %s", errCalendar, order)
		}
		return rdf.Term{}, errCalendar
	}
	if clock == nil {
		return rdf.Typed(text, rdf.XSD.Term([]string{"gYear", "gYearMonth", "date"}[len(parts)-1])), nil
	}
	return instant(text, clock)
}

func twoDigits(number string) string { return strings.Repeat("0", max(2-len(number), 0)) + number }

// instant joins a day and a match of timeOfDay.
func instant(day string, clock []string) (rdf.Term, error) {
	hour, _ := strconv.Atoi(clock[1]) // digits
	if half := strings.ToLower(clock[5]); half == "pm" && hour < 12 {
		hour += 12
	} else if half == "am" && hour == 12 {
		hour = 0
	}
	zone := strings.ReplaceAll(clock[6], ":", "")
	if zone != "" && zone[0] > '9' {
		zone = "Z"
	} else if zone != "" {
		zone = zone[:3] + ":" + cmp.Or(zone[3:], "00")
	}
	text := fmt.Sprintf("%sT%02d:%s:%s%s", day, hour, clock[2], cmp.Or(clock[3], "00"), strings.ReplaceAll(clock[4], ",", "."))
	if _, err := time.Parse(time.RFC3339, text+cmp.Or(zone, "Z")); err != nil {
		return rdf.Term{}, errCalendar
	}
	if zone == "" && strings.HasSuffix(strings.TrimSuffix(text, ".000"), "T00:00:00") {
		return rdf.Typed(day, rdf.XSDDate), nil // as spreadsheets and databases write a day
	}
	return rdf.Typed(text+zone, rdf.XSDDateTime), nil
}

// split returns the numbers of a date, and that of the month if it is named.
func split(text string) (numbers []string, month string, err error) {
	if n := utf8.RuneCountInString(text); n < 4 || n > 40 || !dateText().MatchString(text) {
		return nil, "", ErrNoDate
	}
	for _, part := range dateParts().FindAllStringSubmatch(strings.ToLower(text), -1) {
		switch {
		case part[1] != "":
			numbers = append(numbers, part[1])
		case months()[part[0]] > 0 && month == "":
			month = strconv.Itoa(months()[part[0]])
		case fillers()[part[0]] == 0:
			return nil, "", ErrNoDate
		}
	}
	return numbers, month, nil
}

// yearMonthDay returns as many of the three as the text has.
func yearMonthDay(text string, order Order) ([]string, error) {
	n, month, err := split(text)
	if err != nil {
		return nil, err
	}
	shape := ""
	for _, number := range n {
		shape += strconv.Itoa(max(len(number), 2))
	}
	if month != "" {
		shape += "m"
	}
	switch shape {
	case "4", "422":
		return n, nil
	case "42":
		year, _ := strconv.Atoi(n[0]) // digits
		second, _ := strconv.Atoi(n[1])
		maySpan := strings.Contains(text, "/") && len(n[1]) == 2 && second == (year+1)%100 // 2011/12
		if second <= 12 && !maySpan {
			return n, nil
		}
	case "24":
		return []string{n[1], n[0]}, nil
	case "8":
		return []string{n[0][:4], n[0][4:6], n[0][6:]}, nil
	case "5":
		return nil, errSerial
	case "4m":
		return []string{n[0], month}, nil
	case "42m":
		return []string{n[0], month, n[1]}, nil
	case "24m":
		return []string{n[1], month, n[0]}, nil
	case "22m":
		if order == YearFirst {
			return withCentury(order, n[0], month, n[1])
		}
		return withCentury(order, n[1], month, n[0])
	case "222":
		return withCentury(order, arrange(n, order)...)
	case "224":
		if order == YearFirst { // which this one plainly is not
			order = ""
		}
		order = cmp.Or(order, OrderOf(text))
		if order == "" && twoDigits(n[0]) != twoDigits(n[1]) {
			return nil, ErrAmbiguous
		}
		return arrange(n, order), nil
	}
	return nil, ErrNoDate
}

func arrange(n []string, order Order) []string {
	switch order {
	case YearFirst:
		return n
	case MonthFirst:
		return []string{n[2], n[0], n[1]}
	default:
		return []string{n[2], n[1], n[0]}
	}
}

func withCentury(order Order, parts ...string) ([]string, error) {
	if order == "" {
		return nil, errShortYear
	}
	parts[0] = twoDigits(parts[0])
	if parts[0] < "69" {
		parts[0] = "20" + parts[0]
	} else {
		parts[0] = "19" + parts[0]
	}
	return parts, nil
}

var yearLast = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\d\d?)([./ -]) ?(\d\d?)[./ -] ?\d{4}`) })

// OrderOf returns the order that a date such as 31/12/2024 or 1.2.2024 shows, if any.
func OrderOf(text string) Order {
	switch m := yearLast().FindStringSubmatch(text); {
	case m == nil:
		return ""
	case twoDigits(m[3]) > "12":
		return MonthFirst
	case twoDigits(m[1]) > "12" || m[2] == ".":
		return DayFirst
	}
	return ""
}

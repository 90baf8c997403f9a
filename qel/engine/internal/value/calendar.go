package value

import (
	"strconv"
	"time"

	"github.com/melnode/melnode/store/rdf"
)

var emptyDuration = rdf.Typed("", rdf.XSD.Term("dayTimeDuration"))

func (v *Value) isInstant() bool { return v.kind == instant }

func (v *Value) isDate() bool { return v.Term.Datatype() == rdf.XSDDate }

// zoneText returns an instant's time zone as it is written, or "".
func (v *Value) zoneText() string {
	lexical := trimmed(v.Term)
	if lexical[len(lexical)-1] == 'Z' {
		return "Z"
	}
	if zone := lexical[len(lexical)-len("+00:00"):]; zone[3] == ':' && (zone[0] == '+' || zone[0] == '-') {
		return zone
	}
	return ""
}

// offset returns the seconds by which an instant's time zone is ahead of UTC.
func (v *Value) offset() int { return (&fields{rest: v.zoneText()}).zone() }

// local returns what a clock in an instant's time zone shows.
func (v *Value) local() time.Time { return time.Unix(v.whole+int64(v.offset()), int64(v.part)).UTC() }

func calendarField(field func(time.Time) int) function {
	return where((*Value).isInstant, func(c *call, args []*Value) *Value { return c.integer(field(args[0].local())) })
}

func (c *call) seconds(args []*Value) *Value {
	t := args[0].local()
	return c.fixed(fixed{int64(t.Second())*1e9 + int64(t.Nanosecond()), 9}, decimal, false)
}

func (c *call) timezone(args []*Value) *Value {
	if args[0].zoneText() == "" {
		return None
	}
	minutes := int64(args[0].offset() / 60)
	if c.begin(emptyDuration); minutes < 0 {
		c.key, minutes = append(c.key, '-'), -minutes
	}
	if c.key = append(c.key, "PT"...); minutes == 0 {
		c.key = append(c.key, "0S"...)
	}
	if minutes >= 60 {
		c.key = append(strconv.AppendInt(c.key, minutes/60, 10), 'H')
	}
	if minutes%60 > 0 {
		c.key = append(strconv.AppendInt(c.key, minutes%60, 10), 'M')
	}
	return c.end()
}

func (c *call) present([]*Value) *Value {
	if c.now.IsZero() {
		c.now = Of(rdf.Typed(time.Now().UTC().Format("2006-01-02T15:04:05.999999Z"), rdf.XSDDateTime))
	}
	return &c.now
}

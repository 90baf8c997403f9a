package admin

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"math/cmplx"
	"slices"
	"unicode/utf8"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// chart is the map of a network. Its points are complex numbers: x and y.
type chart struct {
	Width, Height int
	Dots          []dot
	Wires         []string // paths to the peers that are connected
	Arrows        []arrow
	States        []replication.State // each has an arrowhead of its colour
	Undrawn       int                 // peers
}

type dot struct {
	page.Origin
	State        node.PeerState
	Label        string
	X, Y, LabelY int
	at           complex128
}

// Initial is the letter in the dot.
func (d dot) Initial() string { return page.Sentence(string([]rune(d.Name)[:1])) }

// Remark follows the label.
func (d dot) Remark() string {
	if d.Self {
		return " (here)"
	} else if d.State == node.Away {
		return " (away)"
	}
	return ""
}

// arrow is all that one node replicates from another, in the worst of its states.
type arrow struct {
	flow
	Path, Label string
	X, Y        int             // of the label
	Box         image.Rectangle // around it
	contexts    int
}

const (
	dotRadius    = 22
	widthOfDot   = 65 // the share of a chart's width that each peer needs
	longestLabel = 18
)

// draw puts the nodes on an ellipse, and where there are many, this one in its middle.
// Those with the worst replicas are the last to be left out.
func draw(width, height int, self page.Origin, members []member, flows []flow) chart {
	c := chart{Width: width, Height: height, States: statesWorstFirst}
	c.choose(self, members, flows)
	centre, ring := complex(float64(width)/2, float64(height)/2), c.Dots
	if len(c.Dots) == 1 || len(c.Dots) > 5 {
		c.Dots[0].at, ring = centre, c.Dots[1:]
	}
	turn := -math.Pi / 2
	if len(ring) == 2 && width > height {
		turn = math.Pi
	}
	rx, ry := min(real(centre)-60, 70*float64(len(ring)+1)), imag(centre)-60
	points := alongEllipse(len(ring), rx, ry, turn)
	if len(ring) == 3 { // a triangle fills the height too
		points = []complex128{complex(0, -ry), complex(rx, ry), complex(-rx, ry)}
	}
	for i, at := range points {
		ring[i].at = centre + at
	}
	places := map[store.Origin]complex128{}
	for i := range c.Dots {
		d := &c.Dots[i]
		d.X, d.Y = int(real(d.at)), int(imag(d.at))
		places[d.UUID] = d.at
		d.LabelY = d.Y + dotRadius + 20
		if imag(d.at) < imag(centre)-ry/2 {
			d.LabelY = d.Y - dotRadius - 12
		}
	}
	c.connect(places, flows)
	return c
}

// alongEllipse returns points at equal distances along an ellipse, from an angle on.
func alongEllipse(n int, rx, ry, from float64) (points []complex128) {
	const steps = 720
	along, walked := make([]complex128, steps+1), make([]float64, steps+1)
	for i := range along {
		sin, cos := math.Sincos(from + 2*math.Pi*float64(i)/steps)
		along[i] = complex(rx*cos, ry*sin)
		if i > 0 {
			walked[i] = walked[i-1] + cmplx.Abs(along[i]-along[i-1])
		}
	}
	for i := range n {
		step, _ := slices.BinarySearch(walked, walked[steps]*float64(i)/float64(n))
		points = append(points, along[step])
	}
	return points
}

func (c *chart) choose(self page.Origin, members []member, flows []flow) {
	states := map[store.Origin]node.PeerState{}
	wanted := []page.Origin{self}
	for _, f := range flows {
		wanted = append(wanted, f.From, f.To)
	}
	for _, m := range members {
		states[m.UUID] = m.State()
		wanted = append(wanted, m.Who)
	}
	met := map[store.Origin]bool{}
	for _, o := range wanted {
		switch {
		case met[o.UUID]:
		case len(c.Dots) > c.Width/widthOfDot:
			c.Undrawn++
		default:
			c.Dots = append(c.Dots, dot{Origin: o, State: states[o.UUID], Label: page.Clip(o.Name, longestLabel)})
		}
		met[o.UUID] = true
	}
	// A peer keeps its place when a state changes.
	slices.SortFunc(c.Dots[1:], func(a, b dot) int { return cmp.Or(cmp.Compare(a.Name, b.Name), a.UUID.Compare(b.UUID)) })
}

func (c *chart) connect(places map[store.Origin]complex128, flows []flow) {
	between := func(from, to store.Origin) int {
		return slices.IndexFunc(c.Arrows, func(a arrow) bool { return a.From.UUID == from && a.To.UUID == to })
	}
	for _, f := range flows {
		if places[f.From.UUID] == 0 || places[f.To.UUID] == 0 || f.From == f.To {
			continue
		}
		if i := between(f.From.UUID, f.To.UUID); i >= 0 {
			c.Arrows[i].contexts++
		} else {
			c.Arrows = append(c.Arrows, arrow{flow: f, contexts: 1})
		}
	}
	for i := range c.Arrows {
		a := &c.Arrows[i]
		from, to := places[a.From.UUID], places[a.To.UUID]
		bend := 0.08i
		if between(a.To.UUID, a.From.UUID) >= 0 {
			bend = 0.3i
		}
		control := (from+to)/2 + (to-from)*bend
		a.Path = "M" + point(towards(from, control)) + "Q" + point(control) + " " + point(towards(to, control))
		const labelRoom = 150
		if isCalm := a.State == replication.Current || a.State == reported; cmplx.Abs(to-from) < labelRoom || isCalm && len(c.Arrows) > c.Width/100 {
			continue
		}
		c.label(a, from, control, to)
	}
	for _, d := range c.Dots {
		if self := c.Dots[0]; d.State == node.Connected && between(self.UUID, d.UUID) < 0 && between(d.UUID, self.UUID) < 0 {
			c.Wires = append(c.Wires, "M"+point(towards(self.at, d.at))+"L"+point(towards(d.at, self.at)))
		}
	}
}

// label names an arrow at a place along it that is free, if it has one.
func (c *chart) label(a *arrow, from, control, to complex128) {
	text := page.Clip(a.Of.Name, longestLabel)
	if a.contexts > 1 {
		text = page.Count(a.contexts, "collection", "collections")
	}
	var taken []image.Rectangle
	for _, d := range c.Dots {
		taken = append(taken, image.Rect(d.X, d.Y, d.X, d.Y).Inset(-dotRadius), around(d.X, d.LabelY-13, 18, d.Label+d.Remark()+"  "))
	}
	for _, other := range c.Arrows {
		taken = append(taken, other.Box)
	}
	for _, t := range []complex128{0.5, 0.6, 0.4, 0.7, 0.3} {
		at := (1-t)*(1-t)*from + 2*t*(1-t)*control + t*t*to
		x, y := int(real(at)), int(imag(at))
		if box := around(x, y-15, 33, text).Union(around(x, y-15, 33, a.String())); !slices.ContainsFunc(taken, box.Overlaps) {
			a.Label, a.X, a.Y, a.Box = text, x, y, box
			return
		}
	}
}

// around guesses the room that a centred text takes.
func around(x, top, height int, text string) image.Rectangle {
	const letterWidth = 7
	half := letterWidth * utf8.RuneCountInString(text) / 2
	return image.Rect(x-half, top, x+half, top+height)
}

// towards returns the point just outside a dot, on the way to another.
func towards(from, to complex128) complex128 {
	return from + cmplx.Rect(dotRadius+8, cmplx.Phase(to-from))
}

func point(p complex128) string { return fmt.Sprintf("%.0f %.0f", real(p), imag(p)) }

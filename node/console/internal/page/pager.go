package page

import (
	"maps"
	"strconv"
)

// Pager is a part of a long list.
type Pager struct {
	Start, End, Total int // End is past the last that is shown
	Previous, Next    string
}

// First is the number of the first that is shown, from 1.
func (p Pager) First() int { return p.Start + 1 }

// Offset returns how many the page that was asked for passes over.
func (v *Visit) Offset(size int) int {
	page, _ := strconv.ParseInt(v.Param("page"), 10, 24) // what is no number is the first, and too high a one the last
	return (max(int(page), 1) - 1) * size
}

// Pager returns the part of a list that the address asks for.
func (v *Visit) Pager(total, size int) Pager {
	start := min(v.Offset(size), max(total-1, 0)/size*size)
	p := Pager{Start: start, End: min(start+size, total), Total: total}
	address := func(page int) string {
		values := maps.Clone(v.Request.Form)
		values.Del("done")
		values.Set("page", strconv.Itoa(page))
		return v.Request.URL.Path + "?" + values.Encode()
	}
	if start > 0 {
		p.Previous = address(start / size)
	}
	if p.End < total {
		p.Next = address(start/size + 2)
	}
	return p
}

// Within returns the part of a list that a pager shows.
func Within[T any](list []T, p Pager) []T { return list[min(p.Start, len(list)):min(p.End, len(list))] }

// Package rowset holds a query's answer as a set of rows, and tells how two answers differ.
package rowset

import (
	"maps"
	"slices"
	"strings"
)

// Set has each row under its terms, joined by line feeds, which no term in N-Triples contains.
type Set map[string]bool

// Add adds rows.
func (s Set) Add(rows ...[]string) {
	for _, row := range rows {
		s[strings.Join(row, "\n")] = true
	}
}

// Remove removes rows.
func (s Set) Remove(rows ...[]string) {
	for _, row := range rows {
		delete(s, strings.Join(row, "\n"))
	}
}

// Without returns the rows that another set lacks, in order.
func (s Set) Without(other Set) [][]string {
	rows := [][]string{}
	for _, key := range slices.Sorted(maps.Keys(s)) {
		if !other[key] {
			rows = append(rows, strings.Split(key, "\n"))
		}
	}
	return rows
}

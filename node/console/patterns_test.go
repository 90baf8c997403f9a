package console

import (
	"maps"
	"slices"
)

// Patterns lists the pages and forms, for the test of roles.
func Patterns() []string {
	return slices.Concat(slices.Collect(maps.Keys(handlers)), slices.Collect(maps.Keys(signInHandlers)))
}

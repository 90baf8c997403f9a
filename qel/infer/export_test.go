package infer

import "testing"

// SetLimits changes, for one test, when rules are written out for their instances.
func SetLimits(tb testing.TB, flattened, spelled, goals int) {
	a, b, c := minFlattened, maxSpelled, maxGoals
	tb.Cleanup(func() { minFlattened, maxSpelled, maxGoals = a, b, c })
	minFlattened, maxSpelled, maxGoals = flattened, spelled, goals
}

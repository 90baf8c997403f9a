package engine

import "time"

// Budget bounds one run of a query. A zero field sets no bound.
type Budget struct {
	Time   time.Duration
	Memory int64 // bytes
}

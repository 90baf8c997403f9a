package engine

import (
	"context"
	"errors"
	"fmt"
	"time"
	"unsafe"

	"github.com/melnode/melnode/store/fault"
)

// Budget bounds one run of a query. A zero field sets no bound.
type Budget struct {
	// Time includes planning, and the time that the caller takes over each row.
	Time time.Duration
	// Memory is in bytes: those of the plan, and of the rows that the run holds
	// to sort, group, join, or tell new answers from old.
	Memory int64
}

var errTimeUp = errors.New("the time budget has passed")

// meter tells a run when to stop. Code that cannot return an error leaves it
// here, and no row reaches the caller without a check.
type meter struct {
	ctx    context.Context
	budget Budget
	used   int64
	err    error
}

func (m *meter) charge(bytes int) { m.used += int64(bytes) }

// affords reports whether something that the run could do without is worth its bytes.
func (m *meter) affords(bytes int) bool {
	return m.budget.Memory == 0 || m.used+int64(bytes) <= m.budget.Memory/2
}

func (m *meter) fail(err error) {
	if m.err == nil {
		m.err = err
	}
}

// check returns the reason to stop, if there is one.
func (m *meter) check() error {
	switch {
	case m.err != nil:
	case m.budget.Memory > 0 && m.used > m.budget.Memory:
		m.err = fault.New(fault.Limit, "the query needs more than its memory budget of %s: narrow it, or allow it more", byteSize(m.budget.Memory))
	case m.ctx.Err() == nil:
	case errors.Is(context.Cause(m.ctx), errTimeUp):
		m.err = fault.New(fault.Limit, "the query takes longer than its time budget of %v: narrow it, or allow it more", m.budget.Time)
	default:
		m.err = fmt.Errorf("the query was stopped: %w", m.ctx.Err())
	}
	return m.err
}

func byteSize(n int64) string {
	if n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

// room returns s with room for n more elements, and charges for what it adds.
func room[T any](m *meter, s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return regrow(m, s, n)
}

func regrow[T any](m *meter, s []T, n int) []T {
	grown := make([]T, len(s), max(2*cap(s), len(s)+n))
	copy(grown, s)
	m.charge((cap(grown) - cap(s)) * int(unsafe.Sizeof(grown[:1][0])))
	return grown
}

// keep is append that charges.
func keep[T any](m *meter, s []T, more ...T) []T { return append(room(m, s, len(more)), more...) }

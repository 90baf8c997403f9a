package source

import (
	"fmt"

	"github.com/melnode/melnode/store/fault"
)

// fewRecords may always vanish together, as long as one stays.
const fewRecords = 5

// Shrinkage is the refusal to follow a source that has suddenly lost most of what it had.
type Shrinkage struct {
	Gone, Left int
	Unit       string // in the plural
}

// CheckShrinkage returns a [*Shrinkage] if all is gone, or more than is left.
func CheckShrinkage(gone, left int, unit string) error {
	if gone > 0 && left == 0 || gone > left && gone > fewRecords {
		return fault.New(fault.Conflict, "%w", &Shrinkage{gone, left, unit})
	}
	return nil
}

func (s *Shrinkage) Error() string {
	return fmt.Sprintf("the source has shrunk from %d %s to %d, so nothing that it lacks was deleted: if that is right, harvest with %s",
		s.Gone+s.Left, s.Unit, s.Left, fault.Option("accept-shrink"))
}

package store

import "testing"

// TakeForLarge has [Open] treat every file as a large one, until the test ends.
func TakeForLarge(t *testing.T) {
	usual := checkedAtOpen
	checkedAtOpen = 0
	t.Cleanup(func() { checkedAtOpen = usual })
}

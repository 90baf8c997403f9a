package harvest

import "time"

// SetBackoff sets the pauses between the tries of a request.
func (h *Harvester) SetBackoff(pauses ...time.Duration) { h.backoff = pauses }

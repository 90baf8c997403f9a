package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store/fault"
)

func errorOf(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	e := &Error{Kind: fault.KindOf(err), Message: err.Error()}
	if errors.Is(err, context.Canceled) { // a caller who has left reads no answer
		e.Kind, e.Message = fault.Unavailable, "the node is shutting down: try again"
	}
	if place, ok := fault.PlaceOf(err); ok && place != (fault.Place{}) {
		e.Place = &place
	}
	return e
}

var outcomes = map[fault.Kind]struct{ status, exit int }{
	fault.Internal:    {http.StatusInternalServerError, 1},
	fault.Usage:       {http.StatusBadRequest, 2},
	fault.Invalid:     {http.StatusBadRequest, 1},
	fault.NotFound:    {http.StatusNotFound, 1},
	fault.Denied:      {http.StatusForbidden, 1},
	fault.Conflict:    {http.StatusConflict, 1},
	fault.Limit:       {http.StatusUnprocessableEntity, 1},
	fault.Unavailable: {http.StatusServiceUnavailable, 1},
	fault.Storage:     {http.StatusInsufficientStorage, 1},
	Incomplete:        {http.StatusGatewayTimeout, 3},
}

// StatusOf returns the HTTP status of a failure.
func StatusOf(err error) int { return outcomes[errorOf(err).Kind].status }

// ExitCode returns the code with which a command ends after err.
func ExitCode(err error) int {
	if err == nil {
		return 0
	}
	return max(outcomes[fault.KindOf(err)].exit, 1)
}

var messageStatus = map[mel.Status]int{
	mel.Applied:   http.StatusOK,
	mel.Duplicate: http.StatusOK,
	mel.Queued:    http.StatusAccepted,
	mel.Proposed:  http.StatusAccepted,
	mel.Rejected:  outcomes[fault.Denied].status,
	mel.Cancelled: outcomes[fault.Conflict].status,
	mel.Expired:   outcomes[fault.Conflict].status,
	mel.Denied:    outcomes[fault.Denied].status,
	mel.Conflict:  outcomes[fault.Conflict].status,
	mel.Invalid:   outcomes[fault.Invalid].status,
}

package polite

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/store/fault"
)

const (
	maxPause     = 10 * time.Minute // that Retry-After may ask for
	maxPauses    = 5                // for one request
	maxErrorBody = 64 << 10
)

// StatusError is a response that is neither a success nor a redirect.
type StatusError struct {
	Code   int
	Header http.Header
	Body   []byte // its start
}

func (e *StatusError) Error() string {
	return "the server answered " + strings.TrimSpace(strconv.Itoa(e.Code)+" "+http.StatusText(e.Code))
}

func statusError(r *http.Response, isThrottled func(*StatusError) bool) error {
	body, _ := io.ReadAll(io.LimitReader(r.Body, maxErrorBody)) // the status says enough
	status := &StatusError{r.StatusCode, r.Header, body}
	if isThrottled != nil && isThrottled(status) {
		status.Code = http.StatusTooManyRequests
	}
	return fault.New(fault.Unavailable, "%w", status)
}

// StatusOf returns the status of a [*StatusError] in an error's chain, or zero.
func StatusOf(err error) int {
	if status, ok := errors.AsType[*StatusError](err); ok {
		return status.Code
	}
	return 0
}

// IsPassing reports whether a failure is one that a later try may not meet.
func IsPassing(err error) bool {
	switch status := StatusOf(err); status {
	case 0:
	case http.StatusNotImplemented, http.StatusHTTPVersionNotSupported:
		return false
	default: // proxies have statuses of their own, such as 509 and 522
		return status == http.StatusRequestTimeout || status == http.StatusTooManyRequests || status/100 == 5
	}
	if name, ok := errors.AsType[*net.DNSError](err); ok && name.IsNotFound {
		return false
	}
	_, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return errors.Is(err, errNoAnswer) && !isUntrusted
}

// askedPause reads the Retry-After of a failure. A date in it is by the server's clock.
func askedPause(err error) (pause time.Duration, isAsked bool) {
	status, ok := errors.AsType[*StatusError](err)
	if !ok || !IsPassing(err) {
		return 0, false
	}
	text := status.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second, true
	}
	then, err := http.ParseTime(text)
	if err != nil {
		return 0, false
	}
	now, err := http.ParseTime(status.Header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return max(then.Sub(now), 0), true
}

// AsksForPause reports whether a failure came with a Retry-After that was not waited out.
// The host should then get no other request either.
func AsksForPause(err error) bool {
	_, isAsked := askedPause(err)
	return isAsked || StatusOf(err) == http.StatusTooManyRequests
}

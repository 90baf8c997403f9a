package linkcheck

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/melnode/melnode/node/internal/polite"
)

// state is what is known of a link.
type state string

const (
	alive     state = "alive"
	dead      state = "dead"
	failing   state = "failing"   // in a way that may pass
	unchecked state = "unchecked" // the answer tells nothing, or it could not be asked for
)

// A failure that may pass makes a link dead once it has come in so many checks in a row, over so long.
const (
	leastFailures = 3
	leastOutage   = 48 * time.Hour
)

// link is the row of one URL of a context.
type link struct {
	URL      string    `json:"url"`
	Record   string    `json:"record"` // one that has it
	State    state     `json:"state"`
	Reason   string    `json:"reason,omitempty"`
	Failures int       `json:"failures,omitempty"` // in a row
	Since    time.Time `json:"since,omitzero"`     // the first of them
	Round    int       `json:"round"`              // the check that last met it
}

// answer is what one visit showed.
type answer struct {
	state  state
	reason string
}

// after returns the link as an answer leaves it.
func (l link) after(a answer, now time.Time) link {
	if a.state == alive || a.state == unchecked {
		l.State, l.Reason, l.Failures, l.Since = a.state, a.reason, 0, time.Time{}
		return l
	}
	if l.Failures == 0 {
		l.Since = now
	}
	l.Failures++
	hasLasted := l.Failures >= leastFailures && now.Sub(l.Since) >= leastOutage
	if a.state == failing && (hasLasted || l.State == dead) {
		a.state = dead
	}
	l.State, l.Reason = a.state, a.reason
	return l
}

// visitTime bounds a visit, with its redirects and any pause that the server asks for.
const visitTime = time.Minute

// visit asks for the head of a page. Many servers get that wrong, so a refusal is confirmed by
// asking for the page itself, which is not read.
func visit(ctx context.Context, client *polite.Client, address string) answer {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" {
		return answer{dead, "it is no valid address"}
	}
	u.User = nil // a link is checked as a stranger would follow it
	ctx, cancel := context.WithTimeout(ctx, visitTime)
	defer cancel()
	ask := func(method string) error {
		return client.Do(ctx, polite.Request{URL: u, Method: method, Crawl: true, Once: true}, func(*http.Response) error { return nil })
	}
	err = ask(http.MethodHead)
	if polite.StatusOf(err) != 0 && !isBusy(err) {
		err = ask(http.MethodGet)
	}
	return answerOf(err)
}

func isBusy(err error) bool {
	return polite.AsksForPause(err) || polite.StatusOf(err) == http.StatusTooManyRequests
}

var (
	serverBusy = answer{unchecked, "the server has asked for a pause"}
	private    = answer{unchecked, "it leads to a private or local address"}
	noAnswer   = answer{failing, "the server does not answer"}
)

func answerOf(err error) answer {
	status := polite.StatusOf(err)
	dnsFailure, _ := errors.AsType[*net.DNSError](err)
	switch {
	case err == nil:
		return answer{state: alive}
	case errors.Is(err, polite.ErrPrivate):
		return private
	case errors.Is(err, polite.ErrDisallowed):
		return answer{unchecked, "the site's robots.txt forbids checking it"}
	case isBusy(err):
		return serverBusy
	case status == http.StatusNotFound || status == http.StatusGone:
		return answer{dead, fmt.Sprintf("the server says that there is no such page (%d)", status)}
	case status >= http.StatusInternalServerError:
		return answer{failing, fmt.Sprintf("the server fails (%d)", status)}
	case status != 0:
		return answer{unchecked, fmt.Sprintf("the server refuses the check (%d)", status)}
	case dnsFailure != nil && dnsFailure.IsNotFound:
		return answer{failing, "there is no server of that name"}
	case polite.IsPassing(err) || errors.Is(err, context.DeadlineExceeded):
		return noAnswer
	}
	return answer{unchecked, "it could not be followed"}
}

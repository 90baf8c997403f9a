package history

import (
	"strings"

	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// Author is a person, on the word of that person's node. Without an ID it is the node
// itself: its admin, or a program. The zero Author is nobody.
type Author struct {
	Origin store.Origin `json:"origin"`
	ID     string       `json:"id,omitempty"`   // stable, and unique at that origin
	Name   string       `json:"name,omitempty"` // as it was at the time
}

// AuthorOf returns a person of an origin, fit to be shown.
func AuthorOf(origin store.Origin, p entry.Person) Author {
	line := func(text string) string { return strings.ReplaceAll(Shown(text, entry.MaxName), "\n", " ") }
	return Author{Origin: origin, ID: line(p.ID), Name: line(p.Name)}
}

// Shown returns the start of a text that another node has signed, fit to be shown.
func Shown(text string, maxBytes int) string {
	return journal.Printable(text[:min(len(text), maxBytes)])
}

// String returns the name with the origin, since any node can give a person any name.
func (a Author) String() string {
	if a.Name == "" {
		return a.Origin.String()
	}
	return a.Name + " at " + a.Origin.String()
}

// attribute says who has asked for an entry, why, and who has accepted it.
func (e *Entry) attribute(stored *entry.Entry) {
	body, self := &stored.Body, e.Context.Origin
	e.Reverts = body.Reverts
	if body.Reviewer != nil {
		e.Reviewer = AuthorOf(self, *body.Reviewer)
	}
	r := body.Request
	if r == nil {
		e.Reason = Shown(body.Reason, entry.MaxRemark)
		if body.Author != (entry.Person{}) {
			e.Author = AuthorOf(self, body.Author)
		}
		return
	}
	// The origin cannot put words into another's mouth.
	isOfEntry := r.Claims.Context() == e.Context && r.Claims.Text == stored.TextSum()
	if !isOfEntry || r.Verify(e.Cause.Originator) != nil {
		return
	}
	e.Requester, e.Reason = e.Cause.Originator, Shown(r.Claims.Reason, entry.MaxRemark)
	if r.Claims.Author != (entry.Person{}) {
		e.Author = AuthorOf(e.Requester, r.Claims.Author)
	}
}

package page

import (
	"context"
	"errors"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/fault"
)

// Problem is what the caller may know of an error.
type Problem struct {
	Message string
	Place   *fault.Place
	// IsWorded says that the message is a sentence in the caller's language. Any other is
	// the node's own, which is in English and in its terms.
	IsWorded bool
}

type problemPage struct {
	Title string
	Login string // the address of the sign-in page, if that may help
	*Problem
}

// wordedError is an error that the pages have worded themselves.
type wordedError struct{ error }

func (e wordedError) Unwrap() error { return e.error }

// Refuse returns an error in the caller's language.
func (v *Visit) Refuse(kind fault.Kind, english string, args ...any) error {
	return wordedError{fault.New(kind, "%s", v.Locale.Say(english, args...))}
}

// Explain returns what the caller may know of an error, and logs one that is the node's own.
func (v *Visit) Explain(err error) *Problem {
	p := &Problem{Message: v.Origins.Within(err.Error()), IsWorded: errors.As(err, new(wordedError))}
	if place, ok := fault.PlaceOf(err); ok {
		p.Place, p.Message = &place, err.Error() // it quotes the caller's text, and points into it
	}
	kind := fault.KindOf(err)
	isOwnFailure := (kind == fault.Internal || kind == fault.Storage) && !errors.Is(err, context.Canceled)
	if isOwnFailure { // whose text may tell of files and of hidden contexts
		v.log.Error("a page failed", "page", v.Request.URL.Path, "error", err)
		if !v.IsOwner() {
			return &Problem{Message: "the node failed; its log says why"}
		}
	}
	return p
}

// Fail explains an error, and gives the page its status.
func (v *Visit) Fail(err error) *Problem {
	v.code = api.StatusOf(err)
	return v.Explain(err)
}

// Package lenient says after which errors a reader of RDF may go on with the next statement.
package lenient

import (
	"errors"
	"fmt"
	"io"

	"github.com/melnode/melnode/store/fault"
)

// ErrRDF12 is the cause of every refusal of RDF 1.2.
var ErrRDF12 = errors.New("is RDF 1.2 (RDF-star), and only RDF 1.1 is read")

// RDF12 returns the error for a piece of that syntax.
func RDF12(piece string) error { return fmt.Errorf("%s %w", piece, ErrRDF12) }

// Skipper decides for one file. The zero Skipper goes on after no error.
type Skipper struct {
	// Bad is told of each part that is left out. It returns nil to go on.
	Bad func(error) error

	ended bool
}

// End marks an error that is not the fault of one statement, such as that of the source
// or of the receiver, and returns it. Nothing is skipped after it.
func (s *Skipper) End(err error) error {
	s.ended = s.ended || err != nil
	return err
}

// Skip returns nil if the reader may go on after an error, which has then been reported.
// A limit holds for the whole file. So does RDF 1.2, in which the statements that remain
// would lack what is said about them.
func (s *Skipper) Skip(err error) error {
	if err == nil || !s.IsOn() || fault.KindOf(err) != fault.Invalid || errors.Is(err, ErrRDF12) {
		return s.End(err)
	}
	return s.End(s.Bad(err))
}

// IsOn reports whether an error may still be skipped.
func (s *Skipper) IsOn() bool { return s.Bad != nil && !s.ended }

// Source is a text whose parser leaves bad statements out. The lexer that is made for it sets
// Resume, which is no method of the lexer because that package's API does not grow.
type Source struct {
	io.Reader
	// Resume passes over a malformed token, or returns the error after which nothing can be read.
	Resume func() error
}

package mel

import (
	"crypto/rand"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// Labels makes blank nodes that no other run, here or on any peer, makes: 75
// random bits for the run, and then a counter. The zero value is ready.
type Labels struct {
	prefix string
	count  uint64
}

// Next returns a new blank node.
func (l *Labels) Next() rdf.Term {
	if l.prefix == "" {
		l.prefix = "b" + strings.ToLower(rand.Text()[:15])
	}
	l.count++
	return rdf.Blank(l.prefix + strconv.FormatUint(l.count, 36))
}

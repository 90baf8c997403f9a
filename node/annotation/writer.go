package annotation

import (
	"cmp"
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// writer is the one way in which an annotation is written, for the protocol and for the pages.
type writer struct {
	reader  node.Reader
	in      store.Context
	timeout time.Duration
}

var errNotAuthor = fault.New(fault.Denied, "only its author can change this annotation")

// stored returns an annotation's state with all that goes with it, or nil if there is none.
func (w writer) stored(ctx context.Context, iri rdf.Term) (a *annotation, err error) {
	err = w.reader.Read([]store.Context{w.in}, func(copies []node.ContextSnapshot) error {
		for _, c := range copies {
			g := graphOf(c)
			if g.isAnnotation(g.ID(iri)) {
				a = g.vouched(ctx, g.annotation(iri))
				g.findOwn(a)
			}
			err = cmp.Or(err, g.Err)
		}
		return err
	})
	return a, err
}

// replace puts one state in place of another, if the reader may. Either may be nil.
func (w writer) replace(ctx context.Context, older, newer *annotation) (mel.Response, error) {
	if err := w.check(older, newer); err != nil {
		return mel.Response{}, err
	}
	return w.reader.Discussion().Submit(ctx, w.in, message(older, newer), w.timeout)
}

// check has the rules. An editor may delete any annotation, and change one that is no person's.
func (w writer) check(older, newer *annotation) error {
	if err := w.reader.May(node.Comment, w.in); err != nil {
		return err
	}
	by, isEditor := w.reader.Discussion().Author(), w.reader.MayWrite(w.in) == nil
	if older != nil && !discussion.Same(older.author, by) {
		putsWordsInMouth := newer != nil && older.author.ID != ""
		if !isEditor || putsWordsInMouth {
			return errNotAuthor
		}
	}
	if newer == nil {
		return nil
	}
	if err := newer.checkCreators(by); err != nil || isEditor {
		return err
	}
	if err := newer.checkPlain(by); err != nil || older != nil {
		return err
	}
	return w.reader.Read([]store.Context{w.in}, func(copies []node.ContextSnapshot) error {
		if len(copies) == 0 {
			return nil
		}
		return graphOf(copies[0]).checkQuota(by)
	})
}

package node

import (
	"fmt"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
	"github.com/melnode/melnode/store/syntax"
)

// exportWriter replaces the characters that XML cannot hold. Any peer may have written
// one, and it must not make every later export of the context fail.
type exportWriter struct {
	*syntax.Writer
	isXML        bool
	altered      int
	firstAltered rdf.Term // the subject
}

func (w *exportWriter) fit(t rdf.Triple) rdf.Triple {
	if !w.isXML {
		return t
	}
	fitted := syntax.ForXML(t)
	if fitted != t {
		if w.altered == 0 {
			w.firstAltered = fitted.S
		}
		w.altered++
	}
	return fitted
}

func (w *exportWriter) Write(t rdf.Triple, graph rdf.Term) error {
	return w.Writer.Write(w.fit(t), graph)
}

func (w *exportWriter) WriteLabel(l valid.Label) error {
	l.Triple = w.fit(l.Triple)
	return w.Writer.WriteLabel(l)
}

func (w *exportWriter) tellOfAltered(note func(string)) {
	if w.altered > 0 && note != nil {
		note(fmt.Sprintf("characters that XML cannot hold are written as line breaks or U+FFFD, in %d of the statements, first of %.200s: the other formats keep them",
			w.altered, w.firstAltered))
	}
}

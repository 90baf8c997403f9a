package journal

import (
	"cmp"
	"time"

	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Person is an author or a reviewer, for the template "author". It always has the node, because
// any node can give a person any name. Without a Name it is that node's admin, or a program.
type Person struct {
	Name string
	At   page.Origin
}

// PersonOf returns nil for nobody. The author must come from something that the caller may see.
func PersonOf(v *page.Visit, a replication.Author) *Person {
	if a.Origin == (store.Origin{}) {
		return nil
	}
	at := v.Origins.Of(a.Origin)
	if at.Name == at.Short() { // a visitor knows only the nodes that publish something
		var visible []store.Context
		for _, s := range v.NodeStatus.Contexts {
			visible = append(visible, s.Context)
		}
		names := v.Origins
		names.Known = v.NamesWithAuthor(visible, a)
		at = names.Of(a.Origin)
	}
	return &Person{a.Name, at}
}

// AuthorOf returns who has made an entry, or nil if it is too large to be read for that.
func AuthorOf(v *page.Visit, o replication.Outline) *Person {
	if o.Abridged && o.Author == (replication.Author{}) && o.Requester == (store.Origin{}) {
		return nil
	}
	return PersonOf(v, cmp.Or(o.Author, replication.Author{Origin: cmp.Or(o.Requester, o.Context.Origin)}))
}

// LaterEntry is what one entry did to the fields that another change is about. Where the
// entry is pruned it has neither Time nor Author.
type LaterEntry struct {
	Seq      uint64
	Time     time.Time
	Author   *Person
	Subjects []Subject
	Undo     string // the page that undoes it, where that is the way forward
}

// Later groups changes, which are in the order of their entries, for the template "meanwhile".
func Later(v *page.Visit, g *graph.Graph, changes []replication.LaterChange) (list []LaterEntry) {
	for len(changes) > 0 {
		first, effect := changes[0], store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)}
		for ; len(changes) > 0 && changes[0].Seq == first.Seq; changes = changes[1:] {
			if changes[0].Added {
				effect.Added.Add(changes[0].Triple)
			} else {
				effect.Removed.Add(changes[0].Triple)
			}
		}
		list = append(list, LaterEntry{Seq: first.Seq, Time: first.Time, Author: PersonOf(v, first.Author), Subjects: SubjectsOf(v, g, effect, LinesInHistory)})
	}
	return list
}

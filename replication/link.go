package replication

import (
	"sync"
	"time"

	"github.com/melnode/melnode/store"
)

// link is what a running node knows of a replica's source.
type link struct {
	session *session     // nil between sessions
	peer    store.Origin // the source of the last session
	primary bool         // peer is the primary
	brief   bool         // the session ends once the replica has what peer has
	report  *report      // its last; nil if the last try failed
	at      time.Time    // when a source was last heard
	problem string       // why the last session or try failed
}

// direct reports whether the replica is being fed by the primary right now.
func (l link) direct() bool { return l.session != nil && l.primary && !l.report.Refused }

type links struct {
	mu sync.Mutex
	of map[store.Context]link
}

func (l *links) get(c store.Context) link {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.of[c]
}

// relink edits a link, and wakes those who wait if that changes what they see.
func (j *Journals) relink(c store.Context, edit func(*link)) {
	l := &j.links
	l.mu.Lock()
	before := l.of[c]
	after := before
	edit(&after)
	if l.of == nil {
		l.of = map[store.Context]link{}
	}
	if l.of[c] = after; after == (link{}) {
		delete(l.of, c)
	}
	l.mu.Unlock()
	if before.direct() != after.direct() || before.session != after.session || before.problem != after.problem {
		j.changes.raise(c)
	}
}

package replication

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
)

// Follower is a replica of one of the node's contexts, as last heard from.
type Follower struct {
	Origin    store.Origin `json:"origin"`
	Seq       uint64       `json:"seq"`
	Lag       uint64       `json:"lag"` // in entries
	Connected bool         `json:"connected"`
	Seen      time.Time    `json:"seen"`
}

// followersTable holds each context's list of progress.
const followersTable store.Table = "followers"

// maxFollowers bounds a list that anybody in the audience can join. Those who
// were not heard from for longest are forgotten.
const maxFollowers = 1000

type progress struct {
	_      struct{} `cbor:",toarray"`
	Origin store.Origin
	Seq    uint64
	Seen   int64 // Unix milliseconds; zero once the replica has left

	rank entry.Rank // while it is unsaved
}

// followers is the progress that is not saved yet. It is only for show, and so
// worth no commit of its own.
type followers struct {
	mu        sync.Mutex
	unsaved   map[store.Context]map[store.Origin]progress
	connected map[following]int // sessions
	moved     signals
}

// following is a peer's replica of a context.
type following struct {
	context store.Context
	peer    store.Origin
}

// put records progress. Probes and a session overtake each other, so a replica
// moves back only where it starts anew.
func (f *followers) put(c store.Context, p progress, anew bool) {
	f.mu.Lock()
	if f.unsaved == nil {
		f.unsaved = map[store.Context]map[store.Origin]progress{}
	}
	if f.unsaved[c] == nil {
		f.unsaved[c] = map[store.Origin]progress{}
	}
	if anew || !f.unsaved[c][p.Origin].rank.After(p.rank) {
		f.unsaved[c][p.Origin] = p
	}
	f.mu.Unlock()
	f.moved.raise(c)
}

func (f *followers) connect(s *session, sessions int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.connected == nil {
		f.connected = map[following]int{}
	}
	key := following{s.context, s.peer}
	if f.connected[key] += sessions; f.connected[key] == 0 {
		delete(f.connected, key)
	}
}

// noteFollower records what a session at the primary has last heard. A replica
// that is new is saved at once, so that every later backup knows of it.
func (j *Journals) noteFollower(s *session) error {
	isNew := false
	err := j.read(s.context, func(snap *store.Snapshot, cp *journal.Copy) error {
		head := s.heard.Load().Head
		if !cp.Shows(j.self, s.peer) || s.wish == wishProbe && head == nil {
			return nil
		}
		rank, anew := entry.RankOf(head), !s.listed && s.wish != wishProbe
		p := progress{Origin: s.peer, Seq: rank.Seq, Seen: j.cfg.Now().UnixMilli(), rank: rank}
		if s.wish == wishLeave {
			p.Seen = 0
		} else if !s.listed {
			known, err := j.progressOf(snap, s.context)
			if err != nil {
				return err
			}
			s.listed, isNew = true, !slices.ContainsFunc(known, func(p progress) bool { return p.Origin == s.peer })
		}
		j.followers.put(s.context, p, anew)
		return nil
	})
	if isNew {
		j.warn("save the replicas' progress", j.saveFollowers(s.context))
	}
	return err
}

// progressOf merges what is saved with what is not, the latest heard first.
func (j *Journals) progressOf(snap *store.Snapshot, c store.Context) ([]progress, error) {
	var saved []progress
	if data := snap.Get(followersTable, journal.Key(c)); data != nil {
		var err error
		if saved, err = journal.Decode[[]progress](data); err != nil {
			return nil, err
		}
	}
	merged := map[store.Origin]progress{}
	for _, p := range saved {
		merged[p.Origin] = p
	}
	j.followers.mu.Lock()
	maps.Copy(merged, j.followers.unsaved[c])
	j.followers.mu.Unlock()
	maps.DeleteFunc(merged, func(_ store.Origin, p progress) bool { return p.Seen == 0 })
	all := slices.SortedFunc(maps.Values(merged), func(a, b progress) int { return cmp.Compare(b.Seen, a.Seen) })
	return all[:min(len(all), maxFollowers)], nil
}

// followersOf lists a primary's replicas that are in its audience, by origin.
func (j *Journals) followersOf(snap *store.Snapshot, cp *journal.Copy) ([]Follower, error) {
	all, err := j.progressOf(snap, cp.Context())
	j.followers.mu.Lock()
	defer j.followers.mu.Unlock()
	var list []Follower
	for _, p := range all {
		if cp.Shows(j.self, p.Origin) {
			lag := max(cp.Rank().Seq, p.Seq) - p.Seq
			connected := j.followers.connected[following{cp.Context(), p.Origin}] > 0
			list = append(list, Follower{p.Origin, p.Seq, lag, connected, time.UnixMilli(p.Seen).UTC()})
		}
	}
	slices.SortFunc(list, func(a, b Follower) int { return a.Origin.Compare(b.Origin) })
	return list, err
}

// saveFollowers saves the progress with some contexts, or with all if none is given.
func (j *Journals) saveFollowers(contexts ...store.Context) error {
	f := &j.followers
	f.mu.Lock()
	saving := map[store.Context]map[store.Origin]progress{}
	if len(contexts) == 0 {
		contexts = slices.Collect(maps.Keys(f.unsaved))
	}
	for _, c := range contexts {
		saving[c] = maps.Clone(f.unsaved[c])
	}
	f.mu.Unlock()
	if len(saving) == 0 {
		return nil
	}
	err := j.store.Write(func(tx *store.Tx) error {
		for c := range saving {
			all, err := j.progressOf(tx.Snapshot, c)
			if err == nil {
				err = tx.Put(followersTable, journal.Key(c), wire.Encode(all))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for c, saved := range saving {
		maps.DeleteFunc(f.unsaved[c], func(o store.Origin, p progress) bool { return saved[o] == p })
		if len(f.unsaved[c]) == 0 {
			delete(f.unsaved, c)
		}
	}
	return nil
}

package linkcheck

import (
	"bytes"
	"cmp"
	"context"
	"net/url"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store"
)

const (
	linksAtOnce = 200 // that are visited between two commits
	hostsAtOnce = 8
	// mostSilences is how many links in a row a server may fail before its other links count as
	// failing too, unasked. Each may take the whole timeout.
	mostSilences = 5
	timeout      = 20 * time.Second
)

// round is one check of a context.
type round struct {
	*Checker
	setting
	client *polite.Client
	hosts  map[string]*host
}

// host is how a server has answered in this round. One goroutine at a time has it.
type host struct {
	silences int
	// given is the answer for all its further links, which are not visited.
	given *answer
}

func (r *round) run(ctx context.Context) error {
	r.client, r.hosts = polite.New(polite.Config{PublicOnly: !r.AllowPrivate, Timeout: timeout, Log: r.log}), map[string]*host{}
	defer r.client.Close()
	for from := store.ID(1); from != 0; {
		links, next, err := r.nextLinks(from)
		if err != nil {
			return err
		}
		r.visitAll(ctx, links)
		err = r.commit(ctx, func(tx *store.Tx, _ setting) error {
			for _, l := range links {
				if err := put(tx, linkTable, linkKey(r.Context, l.URL), l); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		from = next
	}
	return r.end(ctx)
}

// commit writes only while the round is still the context's. After ctx has ended, answers mean nothing.
func (r *round) commit(ctx context.Context, write func(*store.Tx, setting) error) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	return r.db.WriteContext(ctx, func(tx *store.Tx) error {
		s, err := decode[setting](tx.Get(settingTable, contextKey(r.Context)))
		if err != nil {
			return err
		}
		if s.Round != r.Round {
			return errEnded
		}
		return write(tx, s)
	})
}

// nextLinks returns some that the round has not met, and the subject to go on from, which is zero at the end.
func (r *round) nextLinks(from store.ID) (links []link, next store.ID, err error) {
	isTaken := map[string]bool{}
	err = r.db.Read(func(snap *store.Snapshot) (failure error) {
		err := r.mapping.Extractor(snap.Source([]store.Context{r.Context})).Range(from, func(subject store.ID, found *record.Record) bool {
			if found.Kind != record.KindResource || found.URL == "" || isTaken[found.URL] {
				return true
			}
			if len(links) == linksAtOnce {
				next = subject
				return false
			}
			var l link
			l, failure = decode[link](snap.Get(linkTable, linkKey(r.Context, found.URL)))
			if l.Round != r.Round {
				l.URL, l.Record, l.Round = found.URL, found.ID, r.Round
				links, isTaken[l.URL] = append(links, l), true
			}
			return failure == nil
		})
		return cmp.Or(err, failure)
	})
	return links, next, err
}

// visitAll updates some links. It visits those of one server one after the other.
func (r *round) visitAll(ctx context.Context, links []link) {
	byHost := map[*host][]*link{}
	for i := range links {
		name := ""
		if u, err := url.Parse(links[i].URL); err == nil {
			name = strings.ToLower(u.Host)
		}
		if r.hosts[name] == nil {
			r.hosts[name] = new(host)
		}
		byHost[r.hosts[name]] = append(byHost[r.hosts[name]], &links[i])
	}
	var visits errgroup.Group
	visits.SetLimit(hostsAtOnce)
	for h, its := range byHost {
		visits.Go(func() error {
			for _, l := range its {
				*l = l.after(h.visit(ctx, r.client, l.URL), r.now().UTC())
			}
			return nil
		})
	}
	_ = visits.Wait() // each failure is an answer
}

func (h *host) visit(ctx context.Context, client *polite.Client, address string) answer {
	if h.given != nil {
		return *h.given
	}
	a := visit(ctx, client, address)
	h.silences++
	if a != noAnswer {
		h.silences = 0
	}
	if a == serverBusy || h.silences == mostSilences {
		h.given = &a
	}
	return a
}

// end deletes the links that no record has any more, and notes the time.
func (r *round) end(ctx context.Context) error {
	for from := []byte{}; from != nil; {
		var stale [][]byte
		err := r.db.Read(func(snap *store.Snapshot) (err error) {
			stale, from, err = r.staleKeys(snap, from)
			return err
		})
		if err != nil {
			return err
		}
		err = r.commit(ctx, func(tx *store.Tx, s setting) error {
			for _, key := range stale {
				if err := tx.Delete(linkTable, key); err != nil {
					return err
				}
			}
			if from != nil {
				return nil
			}
			s.Unfinished, s.Last = false, r.now().UTC()
			return put(tx, settingTable, contextKey(r.Context), s)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// staleKeys returns those of some links that the round has not met, and where to go on, or nil.
func (r *round) staleKeys(snap *store.Snapshot, from []byte) (stale [][]byte, next []byte, err error) {
	const mostKeys = 4096
	prefix := contextKey(r.Context)
	for key, row := range snap.Scan(linkTable, prefix, from) {
		if len(stale) == mostKeys {
			return stale, bytes.Clone(key[len(prefix):]), nil
		}
		l, err := decode[link](row)
		if err != nil {
			return nil, nil, err
		}
		if l.Round != r.Round {
			stale = append(stale, bytes.Clone(key))
		}
	}
	return stale, nil, nil
}

package oai

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"strconv"
	"time"

	"github.com/melnode/melnode/store"
)

// A page ends at whichever of these it reaches first.
const (
	pageRecords = 200
	pageBytes   = 1 << 20
)

// cursor is a list, and a place in it.
//
// A list goes through the sets by their specs, and through each by ids, which a term
// keeps for as long as the history has it. A whole set is listed by the ids of its
// resources. A part of one is listed by the nodes that the wanted entries have touched,
// which the store finds without reading the others: a resource comes with the lowest
// of its nodes among them. What entries up to Last did cannot change, so neither can a
// record's place.
type cursor struct {
	Verb   string
	Prefix string `json:",omitempty"` // the tokens of earlier versions have none, and are for oai_dc
	Set    string `json:",omitempty"`
	Period period
	Sent   int // records, before this place

	In             string // the spec of a set
	Shown          int64  // when its earliest datestamp was, in microseconds
	First, Last    uint64 // its wanted entries, as when the list came to it; First is zero for all
	Node, Resource store.ID
}

// sealer hides a cursor, whose ids would tell how many terms the private contexts have.
func (a *answer) sealer() (cipher.AEAD, error) {
	key := sha256.Sum256([]byte("melnode resumption token " + a.node.Token()))
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (a *answer) tokenOf(c cursor) (string, error) {
	sealer, err := a.sealer()
	plain, err2 := json.Marshal(c)
	if err := cmp.Or(err, err2); err != nil {
		return "", err
	}
	return base64.RawURLEncoding.EncodeToString(sealer.Seal(nil, nil, plain, nil)), nil
}

// start returns the place that the request names.
func (a *answer) start() (c cursor, err error) {
	if !a.given.Has(argToken) {
		c = cursor{Verb: a.given.Get(argVerb), Prefix: a.given.Get(argPrefix), Set: a.given.Get(argSet)}
		c.Period, err = readPeriod(a.given.Get(argFrom), a.given.Get(argUntil))
		_, unknown := formatOf(c.Prefix)
		err = cmp.Or(err, unknown)
		if err == nil && c.Set != "" && len(a.sets) == 0 {
			err = errNoSets
		}
		return c, err
	}
	sealer, err := a.sealer()
	if err != nil {
		return c, err
	}
	sealed, err := base64.RawURLEncoding.DecodeString(a.given.Get(argToken))
	plain, err2 := sealer.Open(nil, nil, sealed, nil)
	if err != nil || err2 != nil || json.Unmarshal(plain, &c) != nil || c.Verb != a.given.Get(argVerb) {
		return c, refuse(badResumptionToken, "this node gave out no such token for this verb: begin the list again")
	}
	return c, nil
}

// list writes a page. Its token is the place of the first record that it has no room for.
func (a *answer) list(write func(*record, *page, format)) error {
	at, err := a.start()
	f, unknown := formatOf(cmp.Or(at.Prefix, dcPrefix))
	err = cmp.Or(err, unknown)
	before, more := at.Sent, false
	for _, s := range a.sets {
		if err != nil || more {
			break
		}
		if s.spec < at.In || at.Set != "" && s.spec != at.Set {
			continue
		}
		err = a.search(s, &at, func(r *record) bool {
			if !f.has(r) {
				return true
			}
			more = at.Sent-before == pageRecords || a.page.Len() >= pageBytes
			if !more {
				write(r, &a.page, f)
				at.Sent++
			}
			return !more
		})
	}
	var token string
	switch {
	case err != nil:
		return err
	case at.Sent == before:
		return refuse(noRecordsMatch, "no record is in that set and period")
	case more:
		token, err = a.tokenOf(at)
	case before == 0:
		return nil
	}
	a.page.leaf(argToken, token, "cursor", strconv.Itoa(before))
	return err
}

// search yields a set's records from the cursor on, and keeps the cursor at each.
func (a *answer) search(s *set, at *cursor, yield func(*record) bool) error {
	if err := s.open(); err != nil {
		return err
	}
	first, err := s.line.FirstArrival(time.Unix(at.Period.Start, 0))
	end, err2 := s.line.FirstArrival(time.Unix(at.Period.End, 0))
	err = cmp.Or(err, err2)
	resumes := at.In == s.spec
	isRewritten := at.Shown != s.earliest.UnixMicro() || at.Last > s.last
	switch {
	case err == nil && resumes && isRewritten:
		return refuse(badResumptionToken, "the history of the set has been pruned or replaced since: begin the list again")
	case err != nil || max(first, s.shown) >= end:
		return err
	case !resumes:
		at.In, at.Shown = s.spec, s.earliest.UnixMicro()
		at.First, at.Last = first, end-1
		at.Node, at.Resource = 0, 0
		if first <= s.shown {
			at.First = 0
		}
	}
	from, last := *at, at.Last
	if at.First == 0 {
		last = end - 1 // what is new since is listed too, where it lies ahead
	}
	err = s.Touched(from.Node, at.First, last, func(node store.ID) bool {
		for _, resource := range s.placedAt(node, at) {
			if node == from.Node && resource < from.Resource {
				continue
			}
			if r := s.recordOf(resource); r != nil && r.changed < end {
				at.Node, at.Resource = node, resource
				if !yield(r) {
					return false
				}
			}
		}
		s.trim()
		return s.err == nil && a.ctx.Err() == nil
	})
	return cmp.Or(err, s.err, a.ctx.Err())
}

// placedAt returns, ascending, the resources that a list has at a touched node.
func (s *set) placedAt(node store.ID, c *cursor) (resources []store.ID) {
	if c.First == 0 {
		if s.isResource(node, s.last) {
			resources = append(resources, node)
		}
		return resources
	}
	wanted := func(seq uint64) bool { return c.First <= seq && seq <= c.Last }
	for _, resource := range s.resourcesOver(node, c.Last) {
		if s.places[resource] == 0 {
			lowest := store.MaxID
			s.walk(resource, c.Last, func(part store.ID, f fact) {
				if wanted(f.Since) || wanted(f.Until) {
					lowest = min(lowest, part)
				}
			})
			s.places[resource] = lowest
		}
		if s.places[resource] == node {
			resources = append(resources, resource)
		}
	}
	return resources
}

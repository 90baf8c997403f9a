package merge_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/internal/merge"
)

var seeds = flag.Int("seeds", 6, "how many histories of imports and edits to try")

// A catalogue of the model is slots, each with one value. A keyword is a slot of its own.
type (
	slot struct {
		record int
		field  string
	}
	catalogue map[slot]int
)

var fields = []string{"title", "license", "name", "mail", "keyword1", "keyword2", "keyword3"}

const records = 6

func (c catalogue) of(record int) catalogue {
	part := maps.Clone(c)
	maps.DeleteFunc(part, func(s slot, _ int) bool { return s.record != record })
	return part
}

// turtle gives each record an author as a blank node, and a keyword that is always there.
func (c catalogue) turtle() string {
	var text strings.Builder
	for record := range records {
		part := c.of(record)
		if len(part) == 0 {
			continue
		}
		fmt.Fprintf(&text, ":r%d :by _:a%[1]d; :keywords 0 . _:a%[1]d :id %[1]d .\n", record)
		for s, value := range part {
			switch s.field {
			case "exists":
			case "name", "mail":
				fmt.Fprintf(&text, "_:a%d :%s %d .\n", record, s.field, value)
			case "title", "license":
				fmt.Fprintf(&text, ":r%d :%s %d .\n", record, s.field, value)
			default: // each has a language, so that none is taken for the correction of another
				fmt.Fprintf(&text, ":r%d :keywords \"k\"@x-%s .\n", record, s.field)
			}
		}
	}
	return text.String()
}

func (c catalogue) change(random *rand.Rand, times int) {
	for range times {
		s := slot{random.IntN(records), fields[random.IntN(len(fields))]}
		switch choice := random.IntN(12); {
		case choice == 0:
			maps.DeleteFunc(c, func(other slot, _ int) bool { return other.record == s.record })
		case choice < 4:
			delete(c, s)
		case strings.HasPrefix(s.field, "keyword"):
			c[s], c[slot{s.record, "exists"}] = 1, 1
		default:
			c[s], c[slot{s.record, "exists"}] = 1+random.IntN(3), 1
		}
	}
}

// merged is the model: a slot that people have changed keeps their value, and any other takes the source's.
func merged(base, ours, theirs catalogue) catalogue {
	result := catalogue{}
	for record := range records {
		b, o, t := base.of(record), ours.of(record), theirs.of(record)
		gained := slices.ContainsFunc(slices.Collect(maps.Keys(o)), func(s slot) bool { return o[s] != b[s] })
		authorChanged := o[slot{record, "name"}] != b[slot{record, "name"}] || o[slot{record, "mail"}] != b[slot{record, "mail"}]
		switch {
		case len(o) == 0 && len(b) > 0: // it stays deleted
		case len(t) == 0 && (gained || authorChanged):
			maps.Copy(result, o)
		case len(t) > 0:
			for _, field := range append(fields, "exists") {
				s := slot{record, field}
				value := t[s]
				if o[s] != b[s] {
					value = o[s]
				}
				if value != 0 {
					result[s] = value
				}
			}
		}
	}
	return result
}

func TestManyImportsInARowGiveWhatTheModelDoes(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random, byRecord := rand.New(rand.NewPCG(seed, 19)), seed%3 == 2
			s := newSite(t, seed%3 == 1)
			source, here := catalogue{}, catalogue{}
			for round := 0; round < 10 && !t.Failed(); round++ {
				base := maps.Clone(source)
				source.change(random, 12)
				if byRecord {
					var pairs []string
					for record := range records {
						pairs = append(pairs, fmt.Sprint(record), source.of(record).turtle())
					}
					s.harvest(pairs...)
				} else {
					s.load(merge.KeepEdits, source.turtle())
				}
				here = merged(base, here, source)
				s.expect(here.turtle())
				// A record that both make anew has no author in the base, and the model would have to
				// know that two new authors are one value. So people edit only what the source has.
				edited := maps.Clone(here)
				edited.change(random, random.IntN(8))
				here = keepKnown(edited, source)
				s.edit(here.turtle())
				switch random.IntN(6) {
				case 0:
					must(s.journals.Checkpoint(s.context.Name, true))
				case 1:
					s.restart()
				}
			}
		})
	}
}

// keepKnown deletes the records that the source lacks.
func keepKnown(c, source catalogue) catalogue {
	maps.DeleteFunc(c, func(s slot, _ int) bool { return len(source.of(s.record)) == 0 })
	return c
}

package record

import (
	"cmp"
	"slices"
	"strings"
)

// creatorList is what an import has noted of a record's creators, by their names or IRIs.
// It names no creator by itself, so it may outlive a correction of them.
type creatorList map[string]listedCreator

type listedCreator struct {
	position int    // from 1
	id       string // an ORCID, or ""
}

// listedCreators reads the subject's mn:creatorList, which has a line for each: a name, and perhaps a tab and an IRI.
func (b *builder) listedCreators() creatorList {
	about := b.description.about(0)
	at := slices.IndexFunc(about, func(s statement) bool { return s.role == roleCreatorList })
	if at < 0 {
		return nil
	}
	list := creatorList{}
	for line := range strings.SplitSeq(about[at].object.Value(), "\n") {
		text, id, _ := strings.Cut(line, "\t")
		agent := agentOfText(plainText(text))
		if !isWebURL(id) {
			id = ""
		}
		if key := cmp.Or(agent.Name, agent.ID); list[key].position == 0 {
			list[key] = listedCreator{len(list) + 1, id}
		}
	}
	return list
}

// has reports whether a text is listed as one creator.
func (l creatorList) has(text string) bool { return l != nil && l[plainText(text)].position > 0 }

func (l creatorList) find(a Agent) listedCreator {
	return cmp.Or(l[a.Name], l[a.ID], listedCreator{position: len(l) + 1})
}

// arrange puts the creators in the listed order, and any others after them.
func (l creatorList) arrange(creators []Agent) {
	if l == nil {
		return
	}
	slices.SortStableFunc(creators, func(a, b Agent) int { return l.find(a).position - l.find(b).position })
	for i, a := range creators {
		creators[i].ID = cmp.Or(a.ID, l.find(a).id)
	}
}

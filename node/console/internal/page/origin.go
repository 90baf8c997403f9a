package page

import (
	"regexp"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store"
)

// Origin is a node as a page names it.
type Origin struct {
	UUID  store.Origin
	Name  string
	Self  bool
	Shade int // which of the stylesheet's colours marks it
}

// Short is the start of the UUID, which tells apart peers that have taken one name.
func (o Origin) Short() string { return o.UUID.String()[:8] }

// Names gives peers and contexts the names by which the caller knows them.
type Names struct {
	self  store.Origin
	Known node.Names
}

// Of names a peer. One that has no name gets the start of its UUID.
func (n Names) Of(uuid store.Origin) Origin {
	const shades = 6
	o := Origin{UUID: uuid, Self: uuid == n.self}
	o.Name = n.Known.Origin(uuid)
	if o.Name == uuid.String() {
		o.Name = o.Short()
	}
	if !o.Self {
		o.Shade = 1 + int(uuid[0])%shades
	}
	return o
}

// All names several peers.
func (n Names) All(uuids []store.Origin) (list []Origin) {
	for _, uuid := range uuids {
		list = append(list, n.Of(uuid))
	}
	return list
}

// originInMessage matches the ORIGIN/ of a context, or a peer's UUID with its name in brackets.
// It must follow a space, and so is not in quotes as a user typed it.
var originInMessage = regexp.MustCompile(`(^| )([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})(?:(/)| \([^()]*\))`)

// Within spells the known origins in a message of the node's by their names.
func (n Names) Within(message string) string {
	return originInMessage.ReplaceAllStringFunc(message, func(match string) string {
		groups := originInMessage.FindStringSubmatch(match)
		space, text, slash := groups[1], groups[2], groups[3]
		uuid, err := store.ParseOrigin(text)
		if err != nil || n.Known.Origin(uuid) == text {
			return match
		}
		return space + n.Known.Origin(uuid) + slash
	})
}

// Gaps says what an answer lacks.
func (n Names) Gaps(gaps []node.Gap) (messages []string) {
	for _, g := range gaps {
		messages = append(messages, n.Within(g.String()))
	}
	return messages
}

// Place is a context as a page names it.
type Place struct {
	store.Context
	Owner Origin
}

// Place names a context.
func (n Names) Place(c store.Context) Place { return Place{c, n.Of(c.Origin)} }

// Package discussion has what a node knows about people's annotations apart from their
// statements: who wrote one, which are hidden, and what each person follows.
//
// Its tables stay on the node. They are neither journalled nor replicated.
package discussion

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/url"
	"strings"
	"time"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Note is an annotation as people read it: a comment, a reply, tags or a rating.
type Note struct {
	Context  store.Context `json:"context"`
	IRI      string        `json:"iri"`
	Resource string        `json:"resource"`          // that its thread is about
	Parent   string        `json:"parent,omitempty"`  // the annotation that it answers, if that is there
	IsReply  bool          `json:"isReply,omitempty"` // also when that is gone

	Texts  []string `json:"texts,omitempty"`
	Quote  string   `json:"quote,omitempty"` // the passage that it is about
	Tags   []string `json:"tags,omitempty"`
	Rating int      `json:"rating,omitempty"` // from 1 to [BestRating], or 0

	// Author is zero unless the journal confirms the creator. Claimed is then the name that
	// the statements give, which anyone who writes the context may have made up.
	Author  replication.Author `json:"author,omitzero"`
	Claimed string             `json:"claimed,omitempty"`

	Created  time.Time `json:"created,omitzero"`
	IsEdited bool      `json:"isEdited,omitempty"`
	Arrived  time.Time `json:"arrived,omitzero"` // when its present state reached this node
	IsHidden bool      `json:"-"`
}

// BestRating is the highest rating.
const BestRating = 5

// IsBy reports whether the note is confirmed to be by someone, under whatever name.
func (n Note) IsBy(a replication.Author) bool { return Same(n.Author, a) }

// Same reports whether two authors are one person, or both the same node's admin.
func Same(a, b replication.Author) bool {
	return a.Origin != store.Origin{} && a.Origin == b.Origin && a.ID == b.ID
}

// personPrefix has no slash, which would make the IRI read as that of an annotation.
const personPrefix = "#person:"

// IRIOf returns the IRI that stands for an author. That of a node's admin is the node's.
func IRIOf(a replication.Author) rdf.Term {
	if a.ID == "" {
		return a.Origin.IRI()
	}
	return rdf.IRI(a.Origin.IRI().Value() + personPrefix + url.PathEscape(a.ID))
}

// AuthorOf is the inverse of [IRIOf], without the name.
func AuthorOf(t rdf.Term) (a replication.Author, ok bool) {
	rest, isUUID := strings.CutPrefix(t.Value(), "urn:uuid:")
	if t.Kind() != rdf.KindIRI || !isUUID {
		return a, false
	}
	uuid, id, _ := strings.Cut(rest, personPrefix)
	origin, err := store.ParseOrigin(uuid)
	if err != nil {
		return a, false
	}
	id, err = url.PathUnescape(id)
	return replication.Author{Origin: origin, ID: id}, err == nil
}

// IsPerson reports whether a term stands for a person of some node.
func IsPerson(t rdf.Term) bool {
	a, ok := AuthorOf(t)
	return ok && a.ID != ""
}

// WriterOf returns who made an entry. It is zero where the entry was too large to be read.
func WriterOf(o replication.Outline) replication.Author {
	switch {
	case o.Abridged:
		return replication.Author{}
	case o.Author.Origin != store.Origin{}:
		return o.Author
	case o.Requester != store.Origin{}:
		return replication.Author{Origin: o.Requester}
	}
	return replication.Author{Origin: o.Context.Origin}
}

const (
	// PublicName is that of the context with the annotations on what visitors see.
	PublicName = "public-discussion"
	// The name of each other discussion has this prefix, and ends in so many digits of a digest.
	privatePrefix = "discussion-"
	privateDigits = 16
)

// IsName reports whether a context is named as the node names those of its discussions.
func IsName(name string) bool {
	digits := name[strings.LastIndexByte(name, '-')+1:]
	isPrivate := strings.HasPrefix(name, privatePrefix) && len(digits) == privateDigits && strings.Trim(digits, "0123456789abcdef") == ""
	return isPrivate || name == PublicName
}

// PrivateName returns that of the context with the annotations on the resources of c, where
// visitors do not see c. It differs for each context of each origin.
func PrivateName(c store.Context) string {
	const longest = 24
	readable := strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= '0' && r <= '9' {
			return r
		}
		return '-'
	}, strings.ToLower(c.Name))
	return privatePrefix + readable[:min(len(readable), longest)] + "-" + digest(c.String())[:privateDigits]
}

// digest gives any text a short key of fixed length.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

func put[T any](tx *store.Tx, table store.Table, key string, row T) error {
	text, err := json.Marshal(row)
	if err != nil {
		return err
	}
	return tx.Put(table, []byte(key), text)
}

func decode[T any](table store.Table, text []byte) (row T, err error) {
	if err := json.Unmarshal(text, &row); err != nil {
		return row, store.Damaged("a row of the table %s cannot be read: %w", table, err)
	}
	return row, nil
}

func deleteWithPrefix(tx *store.Tx, table store.Table, prefix string) error {
	var keys []string
	for key := range tx.Scan(table, []byte(prefix), nil) {
		keys = append(keys, string(key))
	}
	for _, key := range keys {
		if err := tx.Delete(table, []byte(key)); err != nil {
			return err
		}
	}
	return nil
}

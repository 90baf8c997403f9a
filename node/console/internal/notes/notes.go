// Package notes shows the discussion of a resource, and takes its forms: comments with
// replies, tags and ratings.
package notes

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/discussion"
)

const (
	threadsOnPage = 20
	tagsOnPage    = 50
)

// Target links an annotation to what it is about.
var Target = graph.Named("oa:hasTarget")[0]

// Section is the discussion on a resource's page, for the template "discussion".
type Section struct {
	Topic
	Notice  string
	Threads []thread
	All     string // the address that shows the earlier threads too, if there are any
	Tags    []tag
	Rating  rating
	Marks   []Note // the tags and ratings that the caller can delete, hide or restore
	Form    *form  // nil unless the caller may comment
	Login   string // for a visitor
	Follow  *following
}

// Note is an annotation as a page shows it, for the template "note".
type Note struct {
	discussion.Note
	ID        string // of its element
	Person    *journal.Person
	At        page.Origin // that holds it
	Day, Page string
	Answers   string // whom, if that is not the thread's first author
	IsOrphan  bool   // it answers a note that is not shown

	// The addresses of what the caller may do with it.
	Reply, Edit, Delete, Hide, Restore string
}

type thread struct {
	Note
	Replies []Note
}

type tag struct {
	Text, Page string
	Count      int
}

type rating struct {
	Mean        string
	Count, Mine int
	Choices     []int
}

// form is what the forms that add an annotation share.
type form struct {
	Context  string
	Audience string
	Longest  int
}

type following struct{ IsOn bool }

// SectionOf returns the discussion of a topic. It reads the store, so it must not run within [graph.Read].
// The remote notes are those that other peers have sent.
func SectionOf(v *page.Visit, t Topic, remote ...discussion.Note) (*Section, error) {
	d, err := annotation.DiscussionOf(v.Ctx, v.Reader, t.IRIs, remote...)
	if err != nil {
		return nil, err
	}
	s := &Section{Topic: t, Notice: noticeOf(v), Tags: tagsOf(d), Rating: ratingOf(v, d)}
	s.arrange(v, d)
	if len(s.Threads) > threadsOnPage && v.Param("threads") == "" {
		s.Threads, s.All = s.Threads[len(s.Threads)-threadsOnPage:], t.address("threads", "all")+"#discussion"
	}
	if v.IsPublic() {
		s.Login = page.Link(page.LoginPath, "next", t.address())
	}
	s.Follow, err = followingOf(v, t)
	if err != nil {
		return nil, err
	}
	s.Form, err = formFor(v, t.IRIs[0])
	return s, err
}

func isComment(n discussion.Note) bool { return len(n.Texts) > 0 || n.Quote != "" || n.IsReply }

// arrange puts each reply, at whatever depth, under the comment that began its thread.
func (s *Section) arrange(v *page.Visit, d *annotation.Discussion) {
	threadOf, byIRI := map[string]int{}, map[string]Note{}
	for _, n := range d.Notes { // the oldest first, so a reply follows what it answers
		shown := NoteOf(v, n)
		s.offer(v, d, &shown)
		at, isAnswer := threadOf[n.Parent]
		switch {
		case !isComment(n) && (len(n.Tags) > 0 || n.Rating > 0):
			if shown.Delete+shown.Hide+shown.Restore != "" {
				s.Marks = append(s.Marks, shown)
			}
			continue
		case isAnswer:
			if n.Parent != s.Threads[at].IRI {
				shown.Answers = byIRI[n.Parent].Name()
			}
			s.Threads[at].Replies = append(s.Threads[at].Replies, shown)
		default:
			at, shown.IsOrphan = len(s.Threads), n.IsReply && n.Parent == ""
			s.Threads = append(s.Threads, thread{Note: shown})
		}
		threadOf[n.IRI], byIRI[n.IRI] = at, shown
	}
}

// NoteOf shows a note without anything to do.
func NoteOf(v *page.Visit, n discussion.Note) Note {
	shown := Note{Note: n, ID: anchorOf(n), Person: journal.PersonOf(v, n.Author), At: v.Origins.Of(n.Context.Origin)}
	if !n.Created.IsZero() {
		shown.Day = v.Locale.Date(n.Created.UTC().Format(time.DateOnly))
	}
	if !n.IsHidden && len(n.IRI) <= graph.LongestLink {
		shown.Page = page.Link("/resource", "iri", n.IRI)
	}
	return shown
}

// Name is that of the author, in plain text.
func (n Note) Name() string {
	if n.Person == nil {
		return cmp.Or(n.Claimed, n.At.Name)
	}
	return cmp.Or(n.Person.Name, n.Person.At.Name)
}

func anchorOf(n discussion.Note) string {
	return "note-" + strings.Trim(page.TagOf([]byte(n.Context.String()+n.IRI)), `"`)
}

func (s *Section) offer(v *page.Visit, d *annotation.Discussion, n *Note) {
	// What has come without a journal is from another peer, and cannot be acted on here.
	if !v.Offers(node.Comment) || n.Arrived.IsZero() {
		return
	}
	address := func(action string) string {
		return page.Link("/annotate", append(s.params(), "do", action, "note", n.IRI, "in", n.Context.String())...)
	}
	if isComment(n.Note) && !n.IsHidden {
		n.Reply = address(doReply)
	}
	if d.IsOwn(n.Note) && v.May(node.Comment, n.Context) == nil {
		n.Delete = address(doDelete)
		if annotation.IsEditable(n.Note) {
			n.Edit = address(doEdit)
		}
	}
	switch {
	case !d.MayHide(n.Note):
	case n.IsHidden:
		n.Restore = address(doRestore)
	case n.Delete == "":
		n.Hide = address(doHide)
	}
}

// tagsOf counts the tags, whatever their case, the most frequent first.
func tagsOf(d *annotation.Discussion) (tags []tag) {
	place := map[string]int{}
	for _, n := range d.Notes {
		if n.IsHidden {
			continue
		}
		for _, text := range n.Tags {
			key := strings.ToLower(text)
			if _, isKnown := place[key]; !isKnown {
				place[key] = len(tags)
				tags = append(tags, tag{Text: text, Page: pageOfTag(text)})
			}
			tags[place[key]].Count++
		}
	}
	slices.SortStableFunc(tags, func(a, b tag) int { return b.Count - a.Count })
	return tags[:min(len(tags), tagsOnPage)]
}

func ratingOf(v *page.Visit, d *annotation.Discussion) (r rating) {
	sum := 0
	for _, n := range d.Ratings() {
		sum += n.Rating
		r.Count++
		if d.IsOwn(n) {
			r.Mine = n.Rating
		}
	}
	for choice := range discussion.BestRating {
		r.Choices = append(r.Choices, choice+1)
	}
	r.Mean = strconv.FormatFloat(float64(sum)/float64(max(r.Count, 1)), 'f', 1, 64)
	if v.Locale == page.German {
		r.Mean = strings.Replace(r.Mean, ".", ",", 1)
	}
	return r
}

func followingOf(v *page.Visit, t Topic) (*following, error) {
	user, isUser := v.User()
	if !isUser || !v.InSession {
		return nil, nil
	}
	follows, err := v.Discussion().Records().Follows(user.ID)
	isOn := slices.ContainsFunc(follows, func(f discussion.Follow) bool { return slices.Contains(t.IRIs, f.IRIs[0]) })
	return &following{isOn}, err
}

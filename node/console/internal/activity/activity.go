package activity

import (
	"cmp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/notes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/feed"
	"github.com/melnode/melnode/store/fault"
)

const pagePath = "/activity"

// FeedPath is that of the Atom feed. Its parameter key has the secret.
const FeedPath = "/activity/feed"

type activityPage struct {
	Items   []item
	Follows []followed
	HasFeed bool
	NewFeed string // its address, just this once
}

type followed struct {
	IRI string
	notes.Resource
}

// userOf returns the id of the person who has signed in to this browser.
func userOf(v *page.Visit) (string, error) {
	user, isUser := v.User()
	if !isUser || !v.InSession {
		return "", v.Refuse(fault.Denied, "This is for people who have signed in with an account of their own.")
	}
	return user.ID, nil
}

// Show shows the latest activity, what the person follows, and their feed.
func Show(v *page.Visit) error { return show(v, "") }

func show(v *page.Visit, newFeed string) error {
	user, err := userOf(v)
	if err != nil {
		return err
	}
	p, err := read(v, user)
	if err != nil {
		return err
	}
	p.NewFeed = newFeed
	p.HasFeed, err = v.Discussion().Records().HasFeed(user)
	if err != nil {
		return err
	}
	return v.Render("activity", page.Frame{Title: v.Locale.Say("Activity"), Section: "activity", Translated: true}, p)
}

func read(v *page.Visit, user string) (p activityPage, err error) {
	follows, err := v.Discussion().Records().Follows(user)
	if err != nil {
		return p, err
	}
	slices.SortFunc(follows, func(a, b discussion.Follow) int { return b.Since.Compare(a.Since) })
	err = graph.Read(v, func(g *graph.Graph, u node.Union) (err error) {
		for _, f := range follows {
			p.Follows = append(p.Follows, followed{f.IRIs[0], notes.ResourceOf(g, f.IRIs[0])})
		}
		p.Items, err = itemsOf(v, g, u, follows)
		return err
	})
	return p, err
}

// Follow makes the person follow a resource.
func Follow(v *page.Visit) error { return changeFollow(v, "follow", (*discussion.Records).Follow) }

// Unfollow takes that back.
func Unfollow(v *page.Visit) error {
	return changeFollow(v, "unfollow", (*discussion.Records).Unfollow)
}

func changeFollow(v *page.Visit, notice string, change func(r *discussion.Records, user string, iris []string) error) error {
	user, err := userOf(v)
	if err != nil {
		return err
	}
	t, err := notes.TopicOf(v)
	if err != nil {
		return err
	}
	if err := change(v.Discussion().Records(), user, t.IRIs); err != nil {
		return err
	}
	if v.Param("on") == "activity" {
		return notes.SeeOther(v, pagePath)
	}
	return t.Return(v, notice)
}

// MakeFeed gives the person's feed a new address, and shows that.
func MakeFeed(v *page.Visit) error {
	user, err := userOf(v)
	if err != nil {
		return err
	}
	secret, err := v.Discussion().Records().NewFeed(user)
	if err != nil {
		return err
	}
	return show(v, v.Absolute(page.Link(FeedPath, "key", secret, page.LocaleParam, string(v.Locale))))
}

// RevokeFeed ends the person's feed.
func RevokeFeed(v *page.Visit) error {
	user, err := userOf(v)
	if err != nil {
		return err
	}
	if err := v.Discussion().Records().RevokeFeed(user); err != nil {
		return err
	}
	return notes.SeeOther(v, pagePath)
}

// ShowFeed answers a feed reader, which does not sign in. The secret gives it this one
// document, with the rights that the feed's person has now.
func ShowFeed(v *page.Visit) error {
	reader, err := v.Node.ReaderOfFeed(v.Param("key"))
	if err != nil {
		return err
	}
	person := v.Visit(v.Response, v.Request)
	person.Reader, person.InSession = reader, false
	person.Serve(writeFeed)
	return nil
}

func writeFeed(v *page.Visit) error {
	user, _ := v.User()
	p, err := read(v, user.ID)
	if err != nil {
		return err
	}
	news := feed.News{
		ID: idOf(v.NodeStatus.UUID.String(), user.ID), Title: v.SiteName() + ": " + v.Locale.Say("Activity"), Author: v.SiteName(),
		Self: v.Absolute(page.WithQuery(FeedPath, v.Request.URL.Query())), Page: v.Absolute(pagePath),
	}
	for _, it := range p.Items {
		news.Items = append(news.Items, feed.NewsItem{
			ID: it.ID, Title: it.What + ": " + it.Title, Author: it.authorText(v.Locale), Text: it.text(v.Locale), Page: v.Absolute(it.Page), Time: it.Time,
		})
	}
	body, err := news.Atom()
	if err != nil {
		return err
	}
	v.Response.Header().Set("Content-Type", feed.MediaType+"; charset=utf-8")
	_, _ = v.Response.Write(body) // the caller has left
	return nil
}

func idOf(key ...string) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte(strings.Join(key, "\n"))).URN()
}

// authorText always has the node, because any node can give a person any name.
func (it item) authorText(l page.Locale) string {
	person := it.Author
	if it.Note != nil {
		person = it.Note.Person
	}
	switch {
	case person != nil && person.Name != "":
		return person.Name + " (" + person.At.Name + ")"
	case person != nil:
		return person.At.Name
	case it.Note != nil && it.Note.Claimed != "":
		return it.Note.Claimed + " (" + it.Note.At.Name + ", " + l.Say("name not confirmed") + ")"
	case it.Note != nil:
		return it.Note.At.Name
	}
	return ""
}

func (it item) text(l page.Locale) string {
	lines := []string{it.Reason}
	if n := it.Note; n != nil {
		lines = append(slices.Clone(n.Texts), strings.Join(n.Tags, ", "))
		if n.Rating > 0 {
			lines = append(lines, l.Say("%d of 5 stars", n.Rating))
		}
	}
	for _, subject := range it.Differences {
		for _, line := range subject.Lines {
			sign := "− "
			if line.Added {
				sign = "+ "
			}
			lines = append(lines, sign+line.Caption+": "+cmp.Or(line.Value.Stem+line.Value.Text, "…"))
		}
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

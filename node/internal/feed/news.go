package feed

import (
	"encoding/xml"
	"time"
)

// News is a feed of short texts.
type News struct {
	ID, Title, Author string
	Self, Page        string     // the addresses of the feed, and of the page that shows the same
	Items             []NewsItem // the newest first
}

// NewsItem is an entry of [News]. Without an Author it has the feed's.
type NewsItem struct {
	ID, Title, Author, Text, Page string
	Time                          time.Time
}

// Atom returns the feed's document.
func (n News) Atom() ([]byte, error) {
	document := atomFeed{
		ID: n.ID, Title: n.Title, Updated: time.Unix(0, 0).UTC(), Author: atomPerson{n.Author}, Generator: "melnode",
		Links: []atomLink{{"self", MediaType, n.Self}, {"alternate", "text/html", n.Page}},
	}
	if len(n.Items) > 0 {
		document.Updated = n.Items[0].Time.UTC()
	}
	for _, item := range n.Items {
		entry := atomEntry{
			ID: item.ID, Title: item.Title, Published: item.Time.UTC(), Updated: item.Time.UTC(), Summary: item.Text,
			Links: []atomLink{{"alternate", "text/html", item.Page}},
		}
		if item.Author != "" {
			entry.Authors = []atomPerson{{item.Author}}
		}
		document.Entries = append(document.Entries, entry)
	}
	body, err := xml.MarshalIndent(document, "", "  ")
	return append([]byte(xml.Header), body...), err
}

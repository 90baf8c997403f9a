package oai

import (
	"context"
	"encoding/xml"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/melnode/melnode/node"
)

// Request is a call of the protocol.
type Request struct {
	Reader    node.Reader
	BaseURL   string
	Arguments string // encoded as in a URL's query
	Admin     string // an e-mail address; the default is one that reaches nobody
}

// answer is one response in the making.
type answer struct {
	Request
	ctx   context.Context
	node  *node.Node
	date  time.Time
	given url.Values
	sets  []*set // by spec
	page  page
}

func (a *answer) envelope() []byte {
	var p page
	p.Grow(a.page.Len() + 1024)
	p.WriteString(xml.Header)
	p.open("OAI-PMH", "xmlns", namespace, "xmlns:xsi", instance, "xsi:schemaLocation", namespace+" "+namespace+"OAI-PMH.xsd")
	p.leaf("responseDate", datestamp(a.date))
	var given []string
	for _, name := range slices.Sorted(maps.Keys(a.given)) {
		given = append(given, name, a.given.Get(name))
	}
	p.leaf("request", a.BaseURL, given...)
	p.Write(a.page.Bytes())
	p.close("OAI-PMH")
	return p.Bytes()
}

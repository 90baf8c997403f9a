package api

import (
	"cmp"
	"io"
	"net/http"
	"net/url"

	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/owlql"
	"github.com/melnode/melnode/store/fault"
)

const (
	owlqlPath = "/owlql"
	xmlType   = "application/xml"
	// bundleFormat is the name of OWL-QL's own notation, as a format of a query's answer.
	bundleFormat = "bundle"
)

var bundleFormats = []answerFormat{{name: "json", mediaType: jsonType}, {name: "xml", mediaType: xmlType}, {name: bundleFormat, mediaType: textType}}

// converse answers one message of a dialogue with a bundle, also where it rejects it.
func (c *call) converse(values url.Values) error {
	q, err := params.Pick[Query](values)
	if err == nil && c.r.Method == http.MethodPost {
		q.Text, err = c.text(qel.MaxText)
	}
	var b *owlql.Bundle
	if err == nil {
		b, _, err = c.reader.Converse(c.ctx, c.question(q))
	}
	if err != nil {
		e := c.failure(err)
		if e.Kind == fault.Denied && c.reader.IsPublic() {
			_ = c.unauthorized(e.Message) // the bundle says why
		}
		b = &owlql.Bundle{Tokens: []owlql.Token{owlql.Rejected}, Reasons: []string{e.Message}, Place: e.Place}
		c.status = cmp.Or(c.status, outcomes[e.Kind].status)
	}
	format := c.bundleFormat(q)
	write := map[string]func(io.Writer) error{jsonType: b.WriteJSON, xmlType: b.WriteXML, textType: b.WriteText}[format.mediaType]
	return c.collect(format.mediaType, c.answerLimit(), write)
}

// bundleFormat returns the format that the caller names or likes best, and else that of its message.
func (c *call) bundleFormat(q Query) answerFormat {
	formats := bundleFormats
	if owlql.IsXML(q.Text) {
		formats = []answerFormat{formats[1], formats[0], formats[2]}
	}
	for _, f := range formats {
		if f.name == q.Format {
			return f
		}
	}
	best, _ := negotiate(c.r, formats)
	return cmp.Or(best, formats[0])
}

// bundle answers a query with the first bundle of its dialogue, as text.
func (c *call) bundle(q Query) error {
	b, gaps, err := c.reader.Converse(c.ctx, c.question(q))
	if err == nil {
		err = c.judge(q)(gaps)
	}
	if err != nil {
		return err
	}
	return c.collect(textType, c.answerLimit(), b.WriteText)
}

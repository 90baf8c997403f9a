package api

import (
	"net/http"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/oai"
)

// oaiHandler mounts package oai.
type oaiHandler struct {
	node    *node.Node
	contact string
}

func (h oaiHandler) serve(c *call) error {
	base, err := c.in.URLOf(oai.Path)
	if err != nil {
		return err
	}
	r := oai.Request{Reader: c.reader, BaseURL: base, Arguments: c.in.URL.RawQuery, Admin: h.contact}
	if c.in.Method == http.MethodPost && c.in.ContentLength != 0 {
		if mediaType, _ := c.in.MediaType(); mediaType != encodedType {
			return exchange.Refuse(http.StatusUnsupportedMediaType, "the Content-Type must be %s", encodedType)
		}
		form, err := c.text(1 << 20)
		if err != nil {
			return err
		}
		r.Arguments += "&" + form
	}
	body, err := oai.Serve(c.ctx, h.node, r)
	if err == nil {
		c.out.Send(oaiType, body)
	}
	return err
}

package page

import (
	"net/url"
)

// All addresses that the Go code makes start at the node's root. The templates' function
// link, and [Visit.Redirect], put the path of the public URL before them.

// Link returns a page's address. The parameters are names and values in turn, of which
// the empty are left out.
func Link(path string, params ...string) string {
	values := url.Values{}
	for i := 0; i+1 < len(params); i += 2 {
		if params[i+1] != "" {
			values.Add(params[i], params[i+1])
		}
	}
	return WithQuery(path, values)
}

// WithQuery returns a path with its parameters, if it has any.
func WithQuery(path string, values url.Values) string {
	if len(values) == 0 {
		return path
	}
	return path + "?" + values.Encode()
}

// Absolute returns an address of this node for use outside its pages.
func (v *Visit) Absolute(address string) string { return v.Site.String() + address }

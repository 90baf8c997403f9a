package openid

import (
	"encoding/json"
	"strings"
)

// claims is what an ID token or the provider's UserInfo says of a person.
type claims map[string]json.RawMessage

// lookUp returns a claim or, for a name with dots that is no claim itself, one inside another.
func (c claims) lookUp(name string) json.RawMessage {
	if value, has := c[name]; has {
		return value
	}
	outer, rest, isNested := strings.Cut(name, ".")
	var inner claims
	if !isNested || json.Unmarshal(c[outer], &inner) != nil {
		return nil
	}
	return inner.lookUp(rest)
}

// text returns "" for a claim that is missing or no string.
func (c claims) text(name string) (text string) {
	_ = json.Unmarshal(c.lookUp(name), &text)
	return text
}

// list takes a lone string for a list of one, as some providers send it.
func (c claims) list(name string) (list []string) {
	if text := c.text(name); text != "" {
		return []string{text}
	}
	if json.Unmarshal(c.lookUp(name), &list) != nil {
		return nil
	}
	return list
}

package annotation

import (
	"bytes"
	"encoding/json"
	"slices"
)

// object is a JSON object that keeps its order, and its numbers and strings as written.
type object []member

type member struct {
	key   string
	value json.RawMessage
}

// parseObject takes well-formed JSON. What is no object has no members.
func parseObject(text []byte) (o object) {
	in := json.NewDecoder(bytes.NewReader(text))
	if first, _ := in.Token(); first != json.Delim('{') {
		return nil
	}
	for in.More() {
		token, _ := in.Token()
		key, ok := token.(string)
		m := member{key: key}
		if !ok || in.Decode(&m.value) != nil {
			return nil
		}
		o = append(o, m)
	}
	return o
}

// encode takes what always marshals.
func encode[T any](v T) json.RawMessage {
	var text bytes.Buffer
	out := json.NewEncoder(&text)
	out.SetEscapeHTML(false)
	_ = out.Encode(v)
	return bytes.TrimSpace(text.Bytes())
}

func (o object) marshal() json.RawMessage {
	text := []byte{'{'}
	for i, m := range o {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(append(append(text, encode(m.key)...), ':'), m.value...)
	}
	return append(text, '}')
}

// get returns the value of the last member with one of the keys.
func (o object) get(keys ...string) (value json.RawMessage) {
	for _, m := range o {
		if slices.Contains(keys, m.key) {
			value = m.value
		}
	}
	return value
}

// set changes a member where it stands, or else adds it.
func (o object) set(key string, value json.RawMessage) object {
	found := false
	for i := range o {
		if o[i].key == key {
			o[i].value, found = value, true
		}
	}
	if found {
		return o
	}
	return append(o, member{key, value})
}

// withID sets the id, which by custom follows the context.
func (o object) withID(id string) object {
	for _, key := range []string{"@id", "id"} {
		if o.get(key) != nil {
			return o.set(key, encode(id))
		}
	}
	return slices.Insert(o, slices.IndexFunc(o, isContext)+1, member{"id", encode(id)})
}

func isContext(m member) bool { return m.key == "@context" }

// items returns those of an array, or else the value alone.
func items(value json.RawMessage) (list []json.RawMessage) {
	if len(value) > 0 && json.Unmarshal(value, &list) != nil {
		return []json.RawMessage{value}
	}
	return list
}

// stringOf returns "" for what is no string.
func stringOf(value json.RawMessage) (s string) {
	_ = json.Unmarshal(value, &s)
	return s
}

var linkKeys = []string{"id", "@id", "target", "body", "source", "scope", "items"}

// relink changes the strings that are links to resources, at any depth.
func (o object) relink(change func(string) string) object {
	for i, m := range o {
		if !isContext(m) {
			o[i].value = relink(m.value, slices.Contains(linkKeys, m.key), change)
		}
	}
	return o
}

func relink(value json.RawMessage, isLink bool, change func(string) string) json.RawMessage {
	switch value[0] {
	case '{':
		return parseObject(value).relink(change).marshal()
	case '[':
		list := items(value)
		for i, item := range list {
			list[i] = relink(item, isLink, change)
		}
		return encode(list)
	case '"':
		if link := stringOf(value); isLink && change(link) != link {
			return encode(change(link))
		}
	}
	return value
}

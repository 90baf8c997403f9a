package sheet

import "github.com/melnode/melnode/store/rdf"

// Property returns what a header or a key means, or the zero Term.
func (m Mapping) Property(key string) rdf.Term {
	f, _ := m.field(key)
	return f.property
}

// Names reports whether a line of the mapping itself is for a header or a key.
func (m Mapping) Names(header string) bool {
	if len(m.fields) == 0 {
		return false
	}
	_, named := m.fields[key(header)]
	return named
}

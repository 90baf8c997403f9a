package sheet

import "github.com/melnode/melnode/store/rdf"

// synonyms has the headers for keys that APIs use and sheets do not, as [fold] spells them.
var synonyms = map[string]string{
	"publishedat": "published", "uploaddate": "published", "datereleased": "published",
	"webpageurl": "url", "htmlurl": "url", "permalink": "url",
	"channeltitle": "author", "uploader": "author",
	"containertitle": "partof", "rightslist": "license", "excerpt": "description",
}

// keyField returns what a key of JSON or YAML means.
func (m Mapping) keyField(key string) (field, bool) {
	if f, known := m.field(key); known {
		return f, true
	}
	f := commonField(synonyms[fold(key)])
	return f, !f.property.IsZero()
}

// Property returns what a key means, or the zero Term.
func (m Mapping) Property(key string) rdf.Term {
	f, _ := m.keyField(key)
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

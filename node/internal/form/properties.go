package form

import (
	"slices"

	"github.com/melnode/melnode/store/rdf"
)

// StandardKeys returns those of the standard record's fields, in their order.
func StandardKeys() (keys []string) {
	for _, s := range standard {
		keys = append(keys, s.key)
	}
	return keys
}

// StandardProperties returns the IRIs by which a form may give a standard field its first value,
// whichever vocabulary the resource has, and that which keeps the order of the authors.
func StandardProperties(key string) (iris []string) {
	for _, namespace := range []rdf.Namespace{schemaOrg, schemaOrgHTTP, rdf.DCTerms, dcElements} {
		if property := vocabulary(namespace).property(key); !property.IsZero() && !slices.Contains(iris, property.Value()) {
			iris = append(iris, property.Value())
		}
	}
	if key == Creator {
		iris = append(iris, CreatorList.Value())
	}
	return iris
}

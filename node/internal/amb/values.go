package amb

import (
	"cmp"
	"slices"
	"strings"
)

// namespaces are those from which AMB takes the values of one field.
type namespaces []string

var (
	subjects      = namespaces{"https://w3id.org/kim/hochschulfaechersystematik/", "http://w3id.org/kim/schulfaecher/"}
	resourceTypes = namespaces{"https://w3id.org/kim/hcrt/", "http://w3id.org/openeduhub/vocabs/new_lrt/"}
	levels        = namespaces{"https://w3id.org/kim/educationalLevel/"}
	licenses      = namespaces{
		"https://creativecommons.org/licenses/", "https://creativecommons.org/publicdomain/", "https://www.gnu.org/licenses/",
		"https://www.apache.org/licenses/", "https://opensource.org/licenses/MIT", "https://opensource.org/licenses/BSD",
	}
)

// licenseIRIs has AMB's addresses for the licences that the catalogue knows by SPDX's.
var licenseIRIs = map[string]string{
	"https://spdx.org/licenses/MIT":          "https://opensource.org/licenses/MIT",
	"https://spdx.org/licenses/BSD-2-Clause": "https://opensource.org/licenses/BSD-2-Clause",
	"https://spdx.org/licenses/BSD-3-Clause": "https://opensource.org/licenses/BSD-3-Clause",
	"https://spdx.org/licenses/Apache-2.0":   "https://www.apache.org/licenses/LICENSE-2.0",
	"https://spdx.org/licenses/GPL-3.0-only": "https://www.gnu.org/licenses/gpl-3.0",
}

func (n namespaces) has(iri string) bool {
	return slices.ContainsFunc(n, func(namespace string) bool { return strings.HasPrefix(iri, namespace) })
}

func (n namespaces) divide(concepts []Concept) (inside []Concept, outside []Value) {
	for _, c := range concepts {
		if n.has(c.ID) {
			inside = append(inside, c)
		} else {
			outside = append(outside, Value{Concept: &c})
		}
	}
	return inside, outside
}

// licenseOf returns a licence as one that AMB lists, or else as another. One without an address is neither.
func licenseOf(id string) (listed *Link, other []Value) {
	id = cmp.Or(licenseIRIs[id], id)
	if licenses.has(id) {
		return linkTo(id), nil
	}
	if isIRI(id) {
		return nil, []Value{reference(id)}
	}
	return nil, nil
}

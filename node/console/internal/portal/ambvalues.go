package portal

import (
	"cmp"
	"slices"
	"strings"
)

// namespaces are those from which AMB takes the values of one field.
type namespaces []string

var (
	ambSubjects = namespaces{"https://w3id.org/kim/hochschulfaechersystematik/", "http://w3id.org/kim/schulfaecher/"}
	ambTypes    = namespaces{"https://w3id.org/kim/hcrt/", "http://w3id.org/openeduhub/vocabs/new_lrt/"}
	ambLevels   = namespaces{"https://w3id.org/kim/educationalLevel/"}
	ambLicenses = namespaces{
		"https://creativecommons.org/licenses/", "https://creativecommons.org/publicdomain/", "https://www.gnu.org/licenses/",
		"https://www.apache.org/licenses/", "https://opensource.org/licenses/MIT", "https://opensource.org/licenses/BSD",
	}
)

// ambLicenseIRIs has AMB's addresses for the licences that the catalogue knows by SPDX's.
var ambLicenseIRIs = map[string]string{
	"https://spdx.org/licenses/MIT":          "https://opensource.org/licenses/MIT",
	"https://spdx.org/licenses/BSD-2-Clause": "https://opensource.org/licenses/BSD-2-Clause",
	"https://spdx.org/licenses/BSD-3-Clause": "https://opensource.org/licenses/BSD-3-Clause",
	"https://spdx.org/licenses/Apache-2.0":   "https://www.apache.org/licenses/LICENSE-2.0",
	"https://spdx.org/licenses/GPL-3.0-only": "https://www.gnu.org/licenses/gpl-3.0",
}

func (n namespaces) has(iri string) bool {
	return slices.ContainsFunc(n, func(namespace string) bool { return strings.HasPrefix(iri, namespace) })
}

func (n namespaces) divide(concepts []ambConcept) (inside, outside []ambConcept) {
	for _, c := range concepts {
		if n.has(c.ID) {
			inside = append(inside, c)
		} else {
			outside = append(outside, c)
		}
	}
	return inside, outside
}

// ambLicense returns a licence as one that AMB lists, or else as another. One without an address is neither.
func ambLicense(id string) (listed, other *ambLink) {
	id = cmp.Or(ambLicenseIRIs[id], id)
	if ambLicenses.has(id) {
		return ambLinkTo(id), nil
	}
	return nil, ambLinkTo(id)
}

package record

import "slices"

// MemberField is what [Mapping.FieldOf] says of the properties that lead to the members of lists and containers.
const MemberField = "member"

// FieldOf returns the field that a property fills, by the name that a mapping's rules give it,
// such as "name" or "creator". It is "" for a property that no rule can name.
func (m *Mapping) FieldOf(property string) string {
	found := m.property(property).role
	if found == roleMember {
		return MemberField
	}
	for name, r := range fieldRoles {
		if r == found {
			return name
		}
	}
	return ""
}

// Values returns those values of a facet that have a label, sorted.
func (m *Mapping) Values(f Facet) (values []string) {
	for key := range m.labels {
		if key.facet == f {
			values = append(values, key.value)
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

package record

// role is what a property says of its subject. A description's statements are read in
// the order of their roles, and one that is too large loses the last roles first.
type role uint8

const (
	roleClass role = iota + 1
	roleName
	roleSubtitle
	roleGivenName
	roleFamilyName
	roleValue
	roleURL
	roleLicense
	roleRights // a licence, if it names a known one and there is no other
	roleLanguage
	roleType
	roleLevel
	rolePublished
	roleModified
	roleDescription
	roleOtherName
	roleImage
	roleVenue
	roleIdentifier
	roleSameAs
	roleDifferentFrom
	roleSourceOrigin
	roleBroader
	rolePartOf
	roleCreatorList // the order and the ORCIDs of the creators, as an import notes them
	roleCreator
	rolePublisher
	roleContributor
	roleSubject
	roleKeyword
	roleMember // of a list or a container
	roleRest
	roleNarrower
	rolePart
	roleOther
	roleInternal // melnode's own properties, which hold copies of texts and texts that are no longer valid
)

// fieldRoles has the roles that a mapping can give, by their names there.
var fieldRoles = map[string]role{
	"class": roleClass, "subtitle": roleSubtitle,
	"name": roleName, "givenName": roleGivenName, "familyName": roleFamilyName, "alternateName": roleOtherName,
	"value": roleValue, "description": roleDescription, "keywords": roleKeyword, "url": roleURL, "image": roleImage,
	"creator": roleCreator, "contributor": roleContributor, "publisher": rolePublisher,
	"datePublished": rolePublished, "dateModified": roleModified,
	"license": roleLicense, "rights": roleRights, "language": roleLanguage, "type": roleType, "subject": roleSubject, "level": roleLevel,
	"identifier": roleIdentifier, "venue": roleVenue, "sameAs": roleSameAs, "differentFrom": roleDifferentFrom,
	"broader": roleBroader, "narrower": roleNarrower, "isPartOf": rolePartOf, "hasPart": rolePart, "other": roleOther,
}

// leadsToAgent reports whether the object is a person or an organisation.
func (r role) leadsToAgent() bool {
	return r == roleCreator || r == roleContributor || r == rolePublisher
}

// leadsToConcept reports whether the object is the value of a facet.
func (r role) leadsToConcept() bool {
	switch r {
	case roleLicense, roleLanguage, roleType, roleLevel, roleSubject, roleKeyword, roleBroader, roleNarrower:
		return true
	}
	return false
}

// nests reports whether a blank object is a part of the subject's description. To say
// that two blank nodes are the same work must not make one a part of the other.
func (r role) nests() bool { return r != roleSameAs && r != roleDifferentFrom }

// property is what a mapping says of one.
type property struct {
	role    role
	rank    int  // among the properties of its role; the lowest is the best
	implies Kind // what has the property is of this kind, unless its class says otherwise
}

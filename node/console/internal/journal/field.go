package journal

import (
	"cmp"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/store/rdf"
)

// FieldCaption returns what people call a field of the catalogue's mapping, or "" if the pages have no word for it.
func FieldCaption(l page.Locale, key string) string {
	switch key {
	case form.Title:
		return l.Say("Title")
	case form.Summary:
		return l.Say("Description")
	case form.URL:
		return l.Say("Link")
	case form.Creator:
		return l.Say("Authors")
	case form.Subject:
		return l.Say("Subject")
	case form.Keywords:
		return l.Say("Keywords")
	case form.Type:
		return l.Say("Type")
	case form.Level:
		return l.Say("Level")
	case form.Language:
		return l.Say("Language")
	case form.License:
		return l.Say("Licence")
	case form.Published:
		return l.Say("Published")
	case form.Publisher:
		return l.Say("Publisher")
	case form.Contributor:
		return l.Say("Contributors")
	case classField:
		return l.Say("Kind of thing")
	case "dateModified":
		return l.Say("Updated")
	case "givenName":
		return l.Say("Given name")
	case "familyName":
		return l.Say("Family name")
	case "identifier":
		return l.Say("Identifier")
	case "isPartOf":
		return l.Say("Part of")
	case "sameAs":
		return l.Say("Same as")
	case "differentFrom":
		return l.Say("Different from")
	default:
		return ""
	}
}

// The mapping's fields that a form lacks, and a difference treats in a way of their own.
const (
	classField = "class"
	valueField = "value"
)

// CaptionOf returns what people call a property with a value, which may be zero.
func CaptionOf(l page.Locale, m *record.Mapping, property, value rdf.Term) string {
	if property == form.PrefLabel {
		return l.Say("Name")
	}
	if property == form.CreatorList {
		return FieldCaption(l, form.Creator)
	}
	return cmp.Or(FieldCaption(l, form.KeyOf(m, property, value)), graph.Caption(property))
}

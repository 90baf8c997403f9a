package jsonld

import (
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
)

// IsBuiltIn reports whether a context needs no document.
func IsBuiltIn(iri string) bool { return builtIn(iri) != nil }

// builtIn returns the terms of a context that needs no document, or nil. They are
// shared, and must not change.
func builtIn(iri string) map[string]any {
	scheme, rest, _ := strings.Cut(iri, "://")
	if scheme != "http" && scheme != "https" {
		return nil
	}
	address := strings.TrimSuffix(strings.TrimPrefix(rest, "www."), "/")
	switch address {
	case "schema.org", "schema.org/docs/jsonldcontext.json", "schema.org/docs/jsonldcontext.jsonld":
		return schemaTerms()
	case "w3.org/ns/anno.jsonld":
		return annotationTerms()
	}
	if ambAddress().MatchString(address) {
		return ambTerms()
	}
	return nil
}

// ambAddress matches AMB's context in each edition, also under the profile's former name and at the site that serves it.
var ambAddress = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(w3id\.org/kim|dini-ag-kim\.github\.io)/(amb|lrmi-profile)/((draft|latest|20231019)/)?context\.jsonld$`)
})

// table is a context in the making.
type table map[string]any

// add defines words as names in a namespace, or as WORD=NAME. coercion may be "".
func (t table) add(namespace rdf.Namespace, coercion, words string) {
	for word := range strings.FieldsSeq(words) {
		term, name, renamed := strings.Cut(word, "=")
		if !renamed {
			name = term
		}
		t[term] = string(namespace) + name
		if coercion != "" {
			t[term] = map[string]any{"@id": t[term], "@type": coercion}
		}
	}
}

const (
	schema   rdf.Namespace = "http://schema.org/"
	streams  rdf.Namespace = "http://www.w3.org/ns/activitystreams#"
	dcmitype rdf.Namespace = "http://purl.org/dc/dcmitype/"
	skos     rdf.Namespace = "http://www.w3.org/2004/02/skos/core#"
	foaf     rdf.Namespace = "http://xmlns.com/foaf/0.1/"
)

// ambTerms is the context of AMB, which is schema.org with the concepts of SKOS. It coerces nothing.
var ambTerms = sync.OnceValue(func() map[string]any {
	t := table{"id": "@id", "type": "@type", "@vocab": string(schema), "skos": string(skos)}
	t.add(skos, "", "Concept inScheme")
	t["prefLabel"] = map[string]any{"@id": string(skos) + "prefLabel", "@container": "@language"}
	return t
})

// newTable returns the aliases and prefixes that the contexts of schema.org and of annotations share.
func newTable() table {
	t := table{"id": "@id", "type": "@type", "schema": string(schema)}
	for name := range strings.FieldsSeq("dc dcterms foaf owl rdf rdfs skos xsd") {
		t[name] = string(rdf.Prefixes()[name])
	}
	return t
}

// schemaTerms leaves all to @vocab but the properties whose strings are links or dates.
var schemaTerms = sync.OnceValue(func() map[string]any {
	t := newTable()
	t["@vocab"] = string(schema)
	t.add(rdf.RDF, "", "HTML")
	t.add(schema, "@id", `
		url sameAs mainEntityOfPage isPartOf isBasedOn isBasedOnUrl archivedAt target speakable season colleague
		license sdLicense acquireLicensePage usageInfo documentation codeRepository webFeed
		image logo screenshot layoutImage colorSwatch beforeMedia duringMedia afterMedia map maps hasMap gameLocation
		contentUrl downloadUrl embedUrl installUrl thumbnailUrl discussionUrl replyToUrl targetUrl serviceUrl
		paymentUrl trackingUrl benefitsSummaryUrl healthPlanMarketingUrl tourBookingPage
		relatedLink significantLink significantLinks originalMediaLink merchantReturnLink productReturnLink
		shippingSettingsLink hasGS1DigitalLink inCodeSet inDefinedTermSet constraintProperty
		masthead publishingPrinciples diversityStaffingReport actionableFeedbackPolicy correctionsPolicy diversityPolicy
		ethicsPolicy missionCoveragePrioritiesPolicy noBylinesPolicy unnamedSourcesPolicy verificationFactCheckingPolicy
		associatedDisease hasMolecularFunction isInvolvedInBiologicalProcess isLocatedInSubcellularLocation
		labelDetails prescribingInfo diseasePreventionInfo diseaseSpreadStatistics gettingTestedInfo travelBans
		newsUpdatesAndGuidelines quarantineGuidelines publicTransportClosuresInfo schoolClosuresInfo`)
	t.add(schema, string(schema)+"Date", `
		dateCreated dateModified datePublished dateDeleted dateIssued datePosted dateRead sdDatePublished uploadDate
		releaseDate lastReviewed commentTime expires startDate endDate previousStartDate exceptDate scheduledTime
		validFrom validThrough validUntil applicationStartDate birthDate deathDate foundingDate dissolutionDate
		availabilityStarts availabilityEnds expectedArrivalFrom expectedArrivalUntil orderDate purchaseDate
		paymentDueDate scheduledPaymentDate priceValidUntil merchantReturnDays productionDate modelDate
		vehicleModelDate dateVehicleFirstRegistered auditDate guidelineDate observationDate
		legislationDate legislationDateVersion legislationDateOfApplicability`)
	t.add("http://www.w3.org/", "", `
		csvw=ns/csvw# dcat=ns/dcat# hydra=ns/hydra/core# odrl=ns/odrl/2/ org=ns/org# prof=ns/dx/prof/ prov=ns/prov#
		sh=ns/shacl# sosa=ns/sosa/ ssn=ns/ssn/ time=2006/time# vcard=2006/vcard/ns#`)
	t.add("http://purl.org/", "", `
		dct=dc/terms/ dcam=dc/dcam/ dctype=dc/dcmitype/ dcmitype=dc/dcmitype/ bibo=ontology/bibo/ mo=ontology/mo/
		qb=linked-data/cube# vann=vocab/vann/ `)
	t.add("http://", "", `
		doap=usefulinc.com/ns/doap# eli=data.europa.eu/eli/ontology# lrmoo=iflastandards.info/ns/lrm/lrmoo/ og=ogp.me/ns#
		sarif=sarif.info/ snomed=purl.bioontology.org/ontology/SNOMEDCT/ unece=unece.org/vocab# void=rdfs.org/ns/void#`)
	t.add("https://", "", "brick=brickschema.org/schema/Brick# gleif-L1=www.gleif.org/ontology/L1/ gs1=ref.gs1.org/voc/")
	return t
})

var annotationTerms = sync.OnceValue(func() map[string]any {
	const dateTime, count = string(rdf.XSD) + "dateTime", string(rdf.XSD) + "nonNegativeInteger"
	t := newTable()
	t["oa"], t["as"], t["dctypes"], t["iana"] = string(rdf.OA), string(streams), string(dcmitype), "http://www.iana.org/assignments/relation/"
	t.add(rdf.OA, "", `
		Annotation Choice Motivation ResourceSelection SpecificResource TextualBody CssStylesheet=CssStyle
		HttpRequestState TimeState CssSelector DataPositionSelector FragmentSelector RangeSelector SvgSelector
		TextPositionSelector TextQuoteSelector XPathSelector
		assessing bookmarking classifying commenting describing editing highlighting identifying linking moderating
		questioning replying reviewing tagging auto=autoDirection ltr=ltrDirection rtl=rtlDirection
		bodyValue exact prefix processingLanguage styleClass suffix`)
	t.add(rdf.OA, "@id", `
		body=hasBody target=hasTarget source=hasSource scope=hasScope state=hasState selector=hasSelector
		startSelector=hasStartSelector endSelector=hasEndSelector cached=cachedSource stylesheet=styledBy
		canonical refinedBy renderedVia via`)
	t.add(rdf.OA, "@vocab", "motivation=motivatedBy purpose=hasPurpose textDirection")
	t.add(rdf.OA, dateTime, "sourceDate sourceDateStart sourceDateEnd")
	t.add(rdf.OA, count, "start end")
	t.add(streams, "", "AnnotationCollection=OrderedCollection AnnotationPage=OrderedCollectionPage Software=Application")
	t.add(streams, "@id", "first generator last next partOf prev")
	t.add(streams, count, "startIndex total=totalItems")
	t["items"] = map[string]any{"@id": string(streams) + "items", "@type": "@id", "@container": "@list"}
	t.add(rdf.DCTerms, "@id", "conformsTo creator rights")
	t.add(rdf.DCTerms, dateTime, "created generated=issued modified")
	t.add(dcmitype, "", "Audio=Sound Dataset Image=StillImage Text Video=MovingImage")
	t.add(foaf, "", "Organization Person email=mbox email_sha1=mbox_sha1sum name nickname=nick")
	t.add(foaf, "@id", "homepage")
	t.add(schema, "", "Audience accessibility=accessibilityFeature")
	t.add(schema, "@id", "audience")
	t.add(rdf.Prefixes()["dc"], "", "format language")
	t.add(rdf.Prefixes()["rdfs"], "", "label")
	t.add(rdf.RDF, "", "value")
	return t
})

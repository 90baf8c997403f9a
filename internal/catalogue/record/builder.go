package record

import (
	"cmp"
	"html"
	"regexp"
	"slices"
	"strings"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// builder fills a record from the extractor's description.
type builder struct {
	*Extractor
	record *Record
}

func (b *builder) build() (err error) {
	r := b.record
	r.Kind, err = b.kind()
	if err != nil {
		return err
	}
	// Each run of statements has one property, or a few of the same rank.
	for rest := b.description.about(0); len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].role == rest[0].role && rest[n].rank == rest[0].rank {
			n++
		}
		if err := b.addRun(rest[:n]); err != nil {
			return err
		}
		rest = rest[n:]
	}
	b.listedCreators().arrange(r.Creators)
	b.addDefaults()
	b.addOtherTexts()
	b.removeRepeats()
	return nil
}

func (b *builder) addRun(run []statement) error {
	r := b.record
	switch run[0].role {
	case roleName:
		b.addTexts(&r.Names, run)
	case roleSubtitle:
		b.addSubtitles(run)
	case roleOtherName:
		b.addTexts(&r.OtherNames, run)
	case roleDescription:
		b.addTexts(&r.Descriptions, run)
	case roleCreator:
		return b.addAgents(&r.Creators, run)
	case roleContributor:
		return b.addAgents(&r.Contributors, run)
	case rolePublisher:
		return b.addAgents(&r.Publishers, run)
	case rolePublished:
		r.Published = cmp.Or(r.Published, b.date(run, -1))
	case roleModified:
		r.Modified = cmp.Or(r.Modified, b.date(run, +1))
	case roleClass, roleGivenName, roleFamilyName, roleValue, roleMember, roleRest, roleOther, roleInternal, roleCreatorList:
	default:
		b.eachValue(run, b.addValue)
	}
	return nil
}

// addValue takes one value of a property whose values stand each for itself.
func (b *builder) addValue(role role, s *statement) {
	r := b.record
	switch role {
	case roleURL:
		b.addURL(s)
	case roleImage:
		r.Image = cmp.Or(r.Image, b.url(s))
	case roleLicense:
		b.addFacet(FacetLicense, s)
	case roleRights:
		if value, isKnown := b.mapping.normalize(FacetLicense, b.text(s)); isKnown && len(r.Licenses) == 0 {
			r.Licenses = append(r.Licenses, value)
		}
	case roleLanguage:
		b.addFacet(FacetLanguage, s)
	case roleType:
		b.addFacet(FacetType, s)
	case roleLevel:
		b.addFacet(FacetLevel, s)
	case roleSubject, roleKeyword:
		if role == roleSubject && !b.isOfKindOther(s) || s.object.Kind() == rdf.KindIRI {
			b.addFacet(FacetSubject, s)
		}
		b.addText(&r.Keywords, s)
	case roleIdentifier:
		r.Identifiers = appendValue(r.Identifiers, oneLine(b.text(s)))
	case roleVenue:
		b.addVenue(s)
	case roleSameAs:
		r.SameAs = appendValue(r.SameAs, b.link(s))
	case roleDifferentFrom:
		r.DifferentFrom = appendValue(r.DifferentFrom, b.link(s))
	case roleSourceOrigin:
		origin, err := store.ParseOrigin(b.link(s))
		if err == nil && len(r.SourceOrigins) < MaxSourceOrigins && !slices.Contains(r.SourceOrigins, origin) {
			r.SourceOrigins = append(r.SourceOrigins, origin)
		}
	case roleBroader:
		r.Broader = appendValue(r.Broader, b.link(s))
	case roleNarrower:
		r.Narrower = appendValue(r.Narrower, b.link(s))
	case rolePartOf:
		r.PartOf = appendValue(r.PartOf, b.link(s))
		b.addVenue(s)
	case rolePart:
		r.Parts = appendValue(r.Parts, b.link(s))
	}
}

func appendValue(list []string, value string) []string {
	if value == "" {
		return list
	}
	return append(list, value)
}

// eachValue calls fn for the objects of a run, and in place of a list or a container for its
// members in their order. It reports whether it met one.
func (b *builder) eachValue(run []statement, fn func(role, *statement)) (isOrdered bool) {
	for i := range run {
		isOrdered = b.visit(run[0].role, &run[i], fn) || isOrdered
	}
	return isOrdered
}

// visit reads a blank node once for each role, which ends a cycle and bounds the work.
func (b *builder) visit(as role, s *statement, fn func(role, *statement)) (isList bool) {
	if s.node == 0 {
		if s.object != rdf.RDFNil {
			fn(as, s)
		}
		return false
	}
	node := &b.description.nodes[s.node]
	if node.readAs == as {
		return false
	}
	node.readAs = as
	inner := b.description.about(s.node)
	for i := range inner {
		isList = isList || inner[i].role == roleMember || inner[i].role == roleRest
		if inner[i].role == roleMember || inner[i].role == roleRest && inner[i].node != 0 {
			b.visit(as, &inner[i], fn)
		}
	}
	if !isList {
		fn(as, s)
	}
	return isList
}

// inner returns the statements of a blank object that have the first of the roles that any has.
func (b *builder) inner(s *statement, roles ...role) []statement {
	if s.node == 0 {
		return nil
	}
	all := b.description.about(s.node)
	for _, wanted := range roles {
		from := slices.IndexFunc(all, func(s statement) bool { return s.role == wanted })
		if from < 0 {
			continue
		}
		to := from
		for to < len(all) && all[to].role == wanted {
			to++
		}
		return all[from:to]
	}
	return nil
}

// text returns an IRI or a literal's text, or that which a blank node stands for.
func (b *builder) text(s *statement) string {
	if inner := b.inner(s, roleValue, roleURL, roleName, roleOtherName, roleIdentifier); inner != nil {
		s = &inner[0]
	}
	if s.object.Kind() == rdf.KindBlank {
		return ""
	}
	return s.object.Value()
}

// url returns an object, or the URL of a blank one, if it is an http or https URL.
func (b *builder) url(s *statement) string {
	if text := strings.TrimSpace(b.text(s)); isWebURL(text) {
		return text
	}
	return ""
}

// link returns the ID of the record that an object refers to, or "".
func (b *builder) link(s *statement) string {
	if s.node == 0 && s.object.Kind() != rdf.KindLiteral {
		return idOf(s.object)
	}
	return b.url(s)
}

// isOfKindOther reports whether a blank object has a class of that kind, as has a shelf mark such as "PR".
func (b *builder) isOfKindOther(s *statement) bool {
	return slices.ContainsFunc(b.inner(s, roleClass), func(class statement) bool {
		kind, isListed := b.mapping.classes[class.object.Value()]
		return isListed && kind == KindOther
	})
}

func (b *builder) addURL(s *statement) {
	if r, url := b.record, b.url(s); r.URL == "" {
		r.URL = url
	} else if url != r.URL {
		r.Identifiers = appendValue(r.Identifiers, url)
	}
}

func (b *builder) addVenue(s *statement) {
	if b.record.Venue == "" && s.object.Kind() != rdf.KindIRI && b.url(s) == "" {
		b.record.Venue = plainText(b.text(s))
	}
}

func (b *builder) addFacet(f Facet, s *statement) {
	values := b.record.facet(f)
	*values = appendValue(*values, b.normalize(f, b.text(s)))
}

// date returns the earliest date of a run if sign is -1, and the latest if it is +1.
func (b *builder) date(run []statement, sign int) (best Date) {
	b.eachValue(run, func(_ role, s *statement) {
		if s.object.Kind() == rdf.KindIRI {
			return
		}
		if date := parseDate(b.text(s)); date != "" && (best == "" || cmp.Compare(date, best) == sign) {
			best = date
		}
	})
	return best
}

func (b *builder) addTexts(list *[]Text, run []statement) {
	from := len(*list)
	isOrdered := b.eachValue(run, func(_ role, s *statement) { b.addText(list, s) })
	if !isOrdered && len(*list) > from+1 {
		slices.SortFunc((*list)[from:], compareTexts)
	}
}

// addSubtitles joins a lone subtitle to the title in its language, since a title such as "Part 2" says little.
func (b *builder) addSubtitles(run []statement) {
	r := b.record
	from := len(r.OtherNames)
	b.addTexts(&r.OtherNames, run)
	if len(r.OtherNames) != from+1 {
		return
	}
	subtitle := r.OtherNames[from]
	if at := slices.IndexFunc(r.Names, func(t Text) bool { return t.Language == subtitle.Language }); at >= 0 {
		r.OtherNames = r.OtherNames[:from]
		if !strings.HasSuffix(" "+r.Names[at].Value, " "+subtitle.Value) {
			r.Names[at].Value += ": " + subtitle.Value
		}
	}
}

// addText adds a literal, or the texts of a blank node.
func (b *builder) addText(list *[]Text, s *statement) {
	b.addLiteral(list, s)
	inner := b.inner(s, roleValue, roleName)
	for i := range inner {
		b.addLiteral(list, &inner[i])
	}
}

func (b *builder) addLiteral(list *[]Text, s *statement) {
	if s.object.Kind() != rdf.KindLiteral {
		return
	}
	text := textOf(s.object)
	unescaped := unescape(text.Value)
	s.isInText = s.isInText || unescaped == text.Value
	if list == &b.record.Descriptions {
		text.Value = strings.TrimSpace(unescaped) // it keeps its paragraphs
	} else {
		text.Value = oneLine(unescaped)
	}
	if text.Value != "" {
		*list = append(*list, text)
	}
}

func (b *builder) addAgents(list *[]Agent, run []statement) (err error) {
	from := len(*list)
	// A source that gives several values has divided the names itself.
	if s := &run[0]; len(run) == 1 && s.role != rolePublisher && s.object.Kind() == rdf.KindLiteral && !b.listedCreators().has(s.object.Value()) {
		for _, name := range splitNames(plainText(s.object.Value())) {
			*list = appendAgent(*list, agentOfText(name))
		}
		if len(*list) > from {
			s.isInText = unescape(s.object.Value()) == s.object.Value() && !strings.ContainsAny(s.object.Value(), ":")
			return nil
		}
	}
	isOrdered := b.eachValue(run, func(_ role, s *statement) {
		agent, failure := b.agent(s)
		*list, err = appendAgent(*list, agent), cmp.Or(err, failure)
	})
	if !isOrdered && len(*list) > from+1 {
		slices.SortFunc((*list)[from:], compareAgents)
	}
	return err
}

func appendAgent(list []Agent, agent Agent) []Agent {
	if agent == (Agent{}) {
		return list
	}
	return append(list, agent)
}

func (b *builder) agent(s *statement) (Agent, error) {
	switch {
	case s.object.Kind() == rdf.KindIRI:
		name, err := b.nameOf(s.objectID)
		return Agent{Name: name, ID: s.object.Value()}, err
	case s.object.Kind() == rdf.KindLiteral:
		agent := agentOfText(plainText(s.object.Value()))
		s.isInText = s.isInText || agent.Name == s.object.Value()
		return agent, nil
	case s.node == 0:
		return Agent{}, nil
	}
	agent := Agent{Name: b.nameAt(s.node)}
	if value := b.inner(s, roleValue); agent.Name == "" && value != nil {
		agent.Name = plainText(b.text(s))
	}
	identifiers := b.inner(s, roleSameAs, roleIdentifier)
	for i := range identifiers {
		agent.ID = cmp.Or(agent.ID, b.url(&identifiers[i]))
	}
	return agent, nil
}

// nameAt returns the name of an agent that is a node of the description. The caller puts it into a field.
func (b *builder) nameAt(place int32) string {
	var parts nameParts
	about := b.description.about(place)
	for _, s := range about {
		parts.offer(s)
	}
	name := parts.String()
	for i := range about {
		s := &about[i]
		isPart := s.object == parts.given.object || s.object == parts.family.object
		if s.object == parts.name.object || isPart && parts.name.object.IsZero() {
			s.isInText = s.isInText || unescape(s.object.Value()) == s.object.Value()
		}
	}
	return name
}

// addDefaults fills the fields that no property has filled, where something else tells as much.
func (b *builder) addDefaults() {
	r := b.record
	if r.Kind == KindAgent && len(r.Names) == 0 {
		if name := b.nameAt(0); name != "" {
			r.Names = append(r.Names, Text{Value: name})
		}
	}
	if r.Kind != KindResource {
		return
	}
	for _, identifier := range r.Identifiers {
		if r.URL == "" && isWebURL(identifier) {
			r.URL = identifier
		}
	}
	if r.URL == "" && isWebURL(r.ID) {
		r.URL = r.ID
	}
	// A class that the mapping has as a type is one. A class that it does not know at all is better than no type.
	hasType := len(r.Types) > 0
	for _, s := range b.description.about(0) {
		if s.role != roleClass {
			break
		}
		if s.object.Kind() != rdf.KindIRI {
			continue
		}
		class := s.object.Value()
		value := b.normalize(FacetType, class)
		_, isListed := b.mapping.classes[class]
		if value != class || !isListed && !hasType {
			r.Types = appendValue(r.Types, value)
		}
	}
}

func (b *builder) addOtherTexts() {
	for i := range b.description.statements {
		s := &b.description.statements[i]
		if !s.isInText && s.role != roleInternal && s.role != roleCreatorList && isString(s.object) && s.object.Value() != "" {
			b.record.Other = append(b.record.Other, textOf(s.object))
		}
	}
}

func (b *builder) removeRepeats() {
	r := b.record
	for _, list := range [...]*[]Text{&r.Names, &r.OtherNames, &r.Descriptions} {
		*list = unique(*list, func(t Text) Text { return t })
	}
	for _, list := range [...]*[]Agent{&r.Creators, &r.Contributors, &r.Publishers} {
		*list = unique(*list, func(a Agent) string { return cmp.Or(a.Name, a.ID) })
	}
	for _, list := range [...]*[]Text{&r.Keywords, &r.Other} {
		if len(*list) > 1 {
			slices.SortFunc(*list, compareTexts)
			*list = slices.Compact(*list)
		}
	}
	for _, list := range [...]*[]string{
		&r.Licenses, &r.Languages, &r.Types, &r.Subjects, &r.Levels, &r.Identifiers,
		&r.SameAs, &r.DifferentFrom, &r.Broader, &r.Narrower, &r.PartOf, &r.Parts,
	} {
		if len(*list) > 1 {
			slices.Sort(*list)
			*list = slices.Compact(*list)
		}
	}
}

// unique keeps the first item with each key.
func unique[T any, K comparable](list []T, key func(T) K) []T {
	if len(list) < 2 || len(list) == 2 && key(list[0]) != key(list[1]) {
		return list
	}
	seen := map[K]bool{}
	return slices.DeleteFunc(list, func(item T) bool {
		isRepeat := seen[key(item)]
		seen[key(item)] = true
		return isRepeat
	})
}

func compareTexts(a, b Text) int {
	return cmp.Or(cmp.Compare(a.Value, b.Value), cmp.Compare(a.Language, b.Language))
}

func textOf(literal rdf.Term) Text {
	return Text{Value: literal.Value(), Language: strings.ToLower(literal.Lang())}
}

// plainText returns a name as it is shown.
func plainText(text string) string { return oneLine(unescape(text)) }

// unescape replaces the character references that exports from web pages leave in their texts.
func unescape(text string) string {
	if at := strings.IndexByte(text, '&'); at < 0 || !strings.Contains(text[at:], ";") {
		return text
	}
	// html.UnescapeString alone would also take the "&copy" of a URL's query.
	return characterReference.ReplaceAllStringFunc(text, html.UnescapeString)
}

var characterReference = regexp.MustCompile(`&#?\w{1,32};`)

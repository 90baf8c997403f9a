package console_test

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store"
)

// openForm is a form as a browser without scripts would send it.
type openForm struct {
	site   site
	action string
	values url.Values
}

// formIn reads the form with an id from a page.
func (s site) formIn(p page, id string) openForm {
	s.tb.Helper()
	attribute := func(n *html.Node, name string) string {
		if at := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name }); at >= 0 {
			return n.Attr[at].Val
		}
		return ""
	}
	has := func(n *html.Node, name string) bool {
		return slices.ContainsFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name })
	}
	f, inert := openForm{site: s, values: url.Values{}}, regexp.MustCompile(`(?s)<template>.*?</template>`)
	for n := range nettest.Must(html.Parse(strings.NewReader(inert.ReplaceAllString(p.html, "")))).Descendants() {
		if own := attribute(n, "id"); n.Data != "form" || own != id {
			continue
		}
		f.action = attribute(n, "action")
		for e := range n.Descendants() {
			name := attribute(e, "name")
			value := attribute(e, "value")
			kind := attribute(e, "type")
			isChecked := has(e, "checked")
			isSelected := has(e, "selected")
			switch {
			case e.Type != html.ElementNode:
			case e.Data == "input" && (isChecked || kind != "checkbox" && kind != "radio"), e.Data == "select":
				f.values.Add(name, value)
			case e.Data == "textarea":
				f.values.Add(name, strings.ReplaceAll(cmp.Or(e.FirstChild, new(html.Node)).Data, "\n", "\r\n"))
			case isSelected:
				name = attribute(e.Parent, "name")
				f.values.Set(name, value)
			}
		}
	}
	if f.action == "" {
		s.tb.Fatalf("no form %q: %.2000s", id, p.text())
	}
	return f
}

func (s site) editPage(iri, context string) page {
	s.tb.Helper()
	return s.get("/record/edit", "iri", iri, "context", context)
}

func (s site) edit(iri, context string) openForm {
	s.tb.Helper()
	return s.formIn(s.editPage(iri, context), "record")
}

// with takes names and values in turn.
func (f openForm) with(params ...string) openForm {
	f.values = maps.Clone(f.values)
	for pair := range slices.Chunk(params, 2) {
		f.values[pair[0]] = []string{pair[1]}
	}
	return f
}

// retype replaces the one input that has a text.
func (f openForm) retype(old, text string) openForm {
	f.site.tb.Helper()
	for name, values := range f.values {
		if values[0] == old && name != "iri" {
			return f.with(name, text)
		}
	}
	f.site.tb.Fatalf("no input has %q: %v", old, f.values)
	return f
}

// adding fills one more row of a field, as the script makes them.
func (f openForm) adding(field, text string) openForm {
	i := 0
	for f.values.Has(fmt.Sprintf("%s.%d.token", field, i)) {
		i++
	}
	return f.with(fmt.Sprintf("%s.%d.token", field, i), "", fmt.Sprintf("%s.%d", field, i), text)
}

func (f openForm) send(status int) page {
	f.site.tb.Helper()
	return f.site.call(status, http.MethodPost, f.action, "application/x-www-form-urlencoded", strings.NewReader(f.values.Encode()))
}

// holds checks that the node has a pattern, and so many statements in all if that is not negative.
func (s site) holds(count int, pattern string) {
	s.tb.Helper()
	s.token = s.Token()
	answer := s.get("/sparql", "query", "PREFIX ex: <http://example.org/> PREFIX sdo: <http://schema.org/> ASK {"+pattern+"}").html
	export := s.get("/api/v1/export").html
	if !strings.Contains(answer, "true") || count >= 0 && strings.Count(export, "\n") != count {
		s.tb.Errorf("not %d statements with %s:\n%s", count, pattern, export)
	}
}

func (s site) attach(context string, isEnforced bool, source apitypes.ShapesSource) {
	nettest.Must(s.Owner().Shapes().Attach(s.tb.Context(), apitypes.AttachShapes{Context: context, ShapesSource: source, Enforce: isEnforced}))
}

const (
	inSchemaOrg = `ex:knots a sdo:LearningResource; sdo:name "Knoten"@de; sdo:description "One\nand two "@de; sdo:keywords "Seil"@de, "Tau"@de;
		sdo:creator [ a sdo:Person; sdo:name "Ada"; sdo:affiliation [ sdo:name "Harbour" ] ], [ a sdo:Person; sdo:name "Bo" ];
		sdo:inLanguage "de"; sdo:license <http://creativecommons.org/licenses/by/4.0/deed.de>; sdo:datePublished "2020-01-02"@de; ex:shelf 7`
	topics = `ex:crafts skos:prefLabel "Crafts"@en, "Handwerk"@de. ex:ropework skos:prefLabel "Ropework"@en, "Tauwerk"@de; skos:altLabel "Marlinspike"@en; skos:broader ex:crafts.
		ex:tightrope skos:prefLabel "Tightrope walking"@en`
)

func TestAFormKeepsTheVocabularyOfItsResource(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", inSchemaOrg)
	s.get("/record", "id", knots).says("Edit")
	s.visitor().call(404, "GET", "/record?"+form("id", knots), "", nil).lacks("/record/source")
	s.get("/record/source", "id", knots).says("Edit: Knoten", "will apply at once", "Edit the statements")
	s.edit(knots, "books").send(200).says("Nothing was changed")

	f := s.edit(knots, "books").retype("Knoten", `") "Stek"`).retype("Bo", "Bob").retype("Ada", "").retype("Tau", "").retype("2020-01-02", "15.3.2024")
	f = f.adding("creator", "Cy").adding("keywords", "Leine").with("license.0", "https://creativecommons.org/licenses/by-sa/4.0/", "type.0", "https://w3id.org/kim/hcrt/video")
	f.with("reason", "Checked").send(200).says("Saved", "Video", "CC BY-SA 4.0", "15 March 2024")
	s.holds(16, `ex:knots sdo:name '") "Stek"'@de; sdo:description "One\nand two "@de; sdo:keywords "Seil"@de, "Leine"@de; sdo:datePublished "2024-03-15"@de;
		sdo:creator [ a sdo:Person; sdo:name "Bob" ], [ a sdo:Person; sdo:name "Cy" ]; sdo:learningResourceType <https://w3id.org/kim/hcrt/video>`)
	f.send(200).says("Nothing was changed") // as after going back in the browser

	s.edit(knots, "books").retype("Seil", "Leine").send(200)
	s.holds(15, `ex:knots sdo:keywords "Leine"@de`)
}

func TestAuthorsStayAListAndSharedOnesStayAsTheyAre(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"; dc:subject "a", "b"; schema:author ( [ schema:givenName "Ada"; schema:familyName "King" ] [ schema:name "Bo" ] _:cy ).
		_:cy schema:name "Cy". ex:nets dc:title "Nets"; schema:author _:cy`)
	s.edit(knots, "books").retype("King", "Lovelace").retype("Bo", "").adding("creator", "Di").with("keywords.0", "b", "keywords.1", "a", "datePublished.0", "1999").
		send(200).says("Ada Lovelace; Cy; Di")
	s.holds(18, `ex:knots dc:subject "a", "b"; dc:date "1999"^^xsd:gYear; schema:author ( [ schema:familyName "Lovelace" ] [ schema:name "Cy" ] [ schema:name "Di" ] )`)
	s.edit(knots, "books").with("creator.1", "Cyril").send(400)
	s.edit(knots, "books").with("creator.0", "", "creator.0.family", "", "creator.1", "", "creator.2", "").send(200)
	s.holds(7, `ex:nets schema:author [ schema:name "Cy" ]`)
}

func TestErrorsStandBesideTheirFields(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dcterms:title "Knots"`)
	f := s.edit(knots, "books").with("name.0", " ", "url.0", "javascript:x", "datePublished.0", "1/2/2024", "license.0", "urn:mine", "description.0", "Kept")
	refused := f.send(400).says("Title (required)", "× This must be filled in.", "Kept", "Link This must be a web address", "Published This is no date")
	if got := s.formIn(refused, "record").values; got.Get("url.0") != "javascript:x" || len(refused.find(`(aria-invalid)`)) != 3 {
		t.Errorf("the form comes back as %v", got)
	}
	f.site = s.sending("Accept-Language", "de")
	f.send(400).says("Das muss ausgefüllt sein.", "Lizenz")
	s.formIn(s.edit(knots, "books").with("more", "creator", "creator.0", "Ada").send(200), "record").with("creator.1", "Bo").send(200).says("Saved")
	s.holds(3, `ex:knots dcterms:title "Knots"; dcterms:creator "Ada", "Bo"`)
}

func TestSubjectsArePickedFromWhatThePersonMaySee(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dcterms:title "Rope tricks"`)
	s.insert("topics", topics)
	s.insert("secret", `ex:smuggling skos:prefLabel "Rope smuggling"`)
	s.publish("topics")
	ada := s.as("ada", apitypes.RoleEditor, s.own("books"))
	ada.get("/record/concepts", "q", "rope").says("Ropework Crafts Tightrope walking").lacks("smuggling", "tricks")
	ada.sending("Accept-Language", "de").get("/record/concepts", "q", "MARLIN").says("Tauwerk Handwerk")
	s.get("/record/concepts", "q", "smug rope").says("Rope smuggling").lacks("Ropework")

	found := ada.edit(knots, "books").with("name.0", "Knots", "subject.words", "ropew").send(200).says("Nothing is saved yet", "Ropework")
	s.holds(-1, `ex:knots dcterms:title "Rope tricks"`)
	ada.formIn(found, "record").with("subject.add", found.find(`name="subject.add" value="([^"]*)"`)[0], "keywords.0", " http://example.org/crafts ").
		adding("keywords", "Sailing").send(200).says("Saved", "Ropework", "Crafts")
	s.holds(-1, `ex:knots dcterms:title "Knots"; dcterms:subject ex:ropework, ex:crafts, "Sailing"`)
	ada.edit(knots, "books").with("subject.0", "", "subject.1", "", "subject.words", "http://example.org/tightrope").send(200).says("Tightrope walking").lacks("Ropework")
}

func TestAFormFollowsTheShapes(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.attach("amb", true, apitypes.ShapesSource{Profile: "amb"})
	f := s.formIn(s.get("/record/edit", "iri", knots, "context", "amb").says("New resource", "Creators", "More fields", "Free of charge"), "record")
	f = f.with("name.0", "Knoten", "creator.0", "Ada", "datePublished.0", "2024")
	f.send(400).says("The title needs a language", "There may be one date of publication").lacks("Save although")
	f.with("anyway", "yes").send(400)
	f.with("name.0.language", "de", "datePublished.0", "2024-03-15").send(200).says("Saved", "Knoten", "Ada")
	s.holds(6, `ex:knots a sdo:LearningResource; sdo:name "Knoten"@de; sdo:creator [ a sdo:Person ]`)

	s.insert("own", `ex:nets a ex:Unit; ex:title "Nets"; ex:credits 3`)
	s.attach("own", false, apitypes.ShapesSource{Text: `@prefix sh: <http://www.w3.org/ns/shacl#>. @prefix ex: <http://example.org/>.
		ex:S sh:targetClass ex:Unit; sh:property [ sh:path ex:title; sh:name "Heading" ], [ sh:path ex:term; sh:name "Term"; sh:in ("winter" "summer") ],
		[ sh:path ex:credits; sh:name "Credits"; sh:datatype <http://www.w3.org/2001/XMLSchema#integer>; sh:maxInclusive 10; sh:message "Ten at most." ].`})
	f = s.formIn(s.editPage("http://example.org/nets", "own").says("Heading", "Credits", "winter summer").lacks("Licence"), "record")
	f.retype("3", "many").send(400).says("Credits × This must be a number")
	f.retype("3", "11").send(400).says("Credits × Ten at most.", "Save although")
	f.retype("3", "11").with("anyway", "yes").send(200)
	s.editPage("http://example.org/nets", "own").says("Ten at most.")
	s.edit("http://example.org/nets", "own").retype("Nets", "Netting").send(200).says("Saved")
	s.holds(9, `ex:nets ex:title "Netting"; ex:credits 11`)
}

func TestANewResourceAndAChoiceOfSources(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots sdo:name "Knots"@en; a sdo:Book`)
	f := s.formIn(s.get("/record/new"), "record")
	f.with("creator.0", "Ada").send(400).says("This must be filled in")
	f.with("name.0", "Nets", "url.0", "https://example.org/nets").send(200).says("Saved", "Nets", "Open")
	s.holds(5, `?new a sdo:LearningResource; sdo:name "Nets"@en; sdo:url <https://example.org/nets>`)

	s.insert("scans", `ex:knots dc:title "Knots, scanned"`)
	s.publish("scans")
	s.get("/record/new").says("To which collection", "books", "scans")
	s.as("ada", apitypes.RoleReader, s.own("books")).get("/record/source", "id", knots).
		says("Which one do you want to change?", "Knots Your change will be a proposal", "Knots, scanned You cannot change this one")
}

func TestOnlyEditsOfTheSameValueConflict(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", inSchemaOrg)
	ada, bo := s.as("ada", apitypes.RoleEditor), s.as("bo", apitypes.RoleEditor)
	stale := ada.edit(knots, "books")
	bo.edit(knots, "books").retype("Knoten", "Steke").retype("Bo", "Bob").adding("keywords", "Leine").with("url.0", "https://example.org/bo").send(200)
	stale.retype("Seil", "Seile").retype("Ada", "Ada King").with("description.0", "New").send(200).says("Saved", "Steke", "Bob", "Leine", "Seile")

	shown := stale.retype("Knoten", "Bunde").retype("Bo", "Bodo").with("url.0", "https://example.org/ada").send(409).
		says("Changed by bo (", ") : Steke", ") : https://example.org/bo", "Keep mine")
	s.holds(-1, `ex:knots sdo:name "Steke"@de`)
	ada.formIn(shown, "record").with("url.keep", "theirs").send(200).says("Saved")
	s.holds(19, `ex:knots sdo:name "Bunde"@de; sdo:url <https://example.org/bo>; sdo:creator [ sdo:name "Bodo" ], [ sdo:name "Ada King" ]`)
}

func TestTaggingAllHits(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dcterms:title "Sailing knots"; dcterms:subject "Sea". ex:tides a sdo:Book; sdo:name "Sailing tides". ex:hills dc:title "Hills"`)
	s.insert("scans", `ex:maps dc:title "Sailing maps"`)
	s.insert("open", `ex:winds dc:title "Sailing winds". `+topics)
	s.publish("open")
	ada := s.as("ada", apitypes.RoleEditor, s.own("books"))
	if err := s.Accounts().SetRole(nettest.Must(s.Accounts().ByName("ada")), apitypes.RoleReader, []store.Context{s.own("scans")}); err != nil {
		t.Fatal(err)
	}
	address := ada.get("/search", "q", "sailing").find(`id="tag-all" class="button" href="([^"]*)"`)[0]
	f := ada.formIn(ada.get(address).says("finds 4 resources", "Up to 200", "may not change them 1 resource Sailing winds"), "tag")
	f.send(400).says("Type one short keyword")
	f.with("tag.words", "Sea").send(200).says("Tagged: 1. Had the tag already: 1.", "Proposed for review: 1.")
	found := f.with("tag.words", "crafts", "find", "tag").send(200)
	ada.formIn(found, "tag").with("tag.add", found.find(`name="tag.add" value="([^"]*)"`)[0]).send(200).says("Tagged: 2.")
	s.holds(17, `ex:tides sdo:keywords "Sea"; sdo:about ex:crafts. ex:knots dcterms:subject ex:crafts`)

	many := ""
	for i := range 197 {
		many += fmt.Sprintf(`ex:n%d dc:title "Sailing %[1]d". `, i)
	}
	s.insert("books", many)
	f.with("tag.words", "Late").send(409).says("nothing was tagged", "These are too many")
}

func TestRealRecordsComeBackUnchanged(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.load("oer", "dalia-oer", "*.ttl")
	s.load("amb", "amb", "examples", "valid", "*.json")
	s.attach("amb", true, apitypes.ShapesSource{Profile: "amb"})
	for _, context := range []string{"oer", "amb"} {
		found := nettest.Must(s.Owner().Catalogue(t.Context(), apitypes.CatalogueQuery{Limit: 4, CatalogueView: apitypes.CatalogueView{Contexts: []string{context}}}))
		if len(found.Hits) == 0 {
			t.Errorf("%s has no work", context)
		}
		for _, hit := range found.Hits {
			s.edit(hit.ID, context).send(200).says("Nothing was changed")
			s.edit(hit.ID, context).adding("creator", "Ada Newcomer").adding("keywords", "Novelty").send(200).says("Saved", "Ada Newcomer", "Novelty")
		}
	}
}

// BenchmarkPicker finds subjects among 100,000, by a word that one has, that 1,000 have, and that all have.
func BenchmarkPicker(b *testing.B) {
	s := open(b, nil)
	var scheme strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&scheme, "<urn:c:%d> <http://www.w3.org/2004/02/skos/core#prefLabel> \"Topic field%02d item%06[1]d\"@en .\n", i, i%100)
	}
	s.call(http.StatusOK, http.MethodPost, "/api/v1/import?context=scheme", "application/n-triples", strings.NewReader(scheme.String()))
	s.get("/search") // which waits for the index
	for _, words := range []string{"item054321", "field42", "topic"} {
		b.Run(words, func(b *testing.B) {
			for b.Loop() {
				s.get("/record/concepts", "q", words).says(words[1:])
			}
		})
	}
}

package console_test

import (
	"regexp"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
)

// movingUp presses the arrow of an author's row, as a browser without scripts does.
func (f openForm) movingUp(row string) openForm {
	f.site.tb.Helper()
	return f.site.formIn(f.with("up", row).send(200), "record")
}

func TestTheListOfAnImportFollowsItsAuthors(t *testing.T) {
	t.Parallel()
	const list, orcid = "<https://github.com/melnode/melnode/ns#creatorList>", `\thttps://orcid.org/0000-0002-1825-0097`
	s := open(t, nil)
	s.insert("books", `ex:knots dcterms:title "Knots"; dcterms:creator "Abel, Tom", "Zeler, Ute"; `+list+` "Zeler, Ute`+orcid+`\nAbel, Tom"`)
	s.editPage(knots, "books").lacks("orcid", "creatorList")
	s.edit(knots, "books").with("creator.0", "Zeller, Ute").adding("creator", "Bo").send(200).says("Zeller, Ute; Abel, Tom; Bo")
	stale := s.edit(knots, "books")
	s.edit(knots, "books").movingUp("creator.2").movingUp("creator.1").send(200).says("Bo; Zeller, Ute; Abel, Tom")
	stale.retype("Abel, Tom", "").send(200).says("Bo; Zeller, Ute")
	s.holds(4, `ex:knots `+list+` "Bo\nZeller, Ute`+orcid+`"`)
	history := s.get("/history", "iri", knots).says("Order of the authors Bo; Zeller, Ute; Abel, Tom")
	history.html = regexp.MustCompile(`(?s)<pre.*?</pre>`).ReplaceAllString(history.html, "") // the exact messages, which are folded away
	history.lacks("orcid", "creatorList")

	s.edit(knots, "books").retype("Zeller, Ute", "Al").send(200)
	s.holds(4, `ex:knots `+list+` "Bo\nAl"`) // another person, who does not inherit the ORCID
	s.edit(knots, "books").retype("Bo", "").retype("Al", "").send(200)
	s.holds(1, `ex:knots dcterms:title "Knots"`)
}

func TestAuthorsMoveWithinTheirOwnList(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"; schema:author ( [ schema:name "Al" ] [ schema:name "Bo" ] "Cy" ).
		ex:nets dc:title "Nets"; dc:creator [ rdf:_1 "Al"; rdf:_2 "Bo" ]`)
	s.edit(knots, "books").retype("Al", "Alf").adding("creator", "Di").movingUp("creator.3").movingUp("creator.1").send(200).says("Bo; Alf; Di; Cy")
	s.edit("http://example.org/nets", "books").movingUp("creator.1").send(200).says("Bo; Al")
	s.holds(18, `ex:knots schema:author ( [ schema:name "Bo" ] [ schema:name "Alf" ] [ schema:name "Di" ] "Cy" ). ex:nets dc:creator [ rdf:_1 "Bo"; rdf:_2 "Al" ]`)
}

func TestKeepMineAddsToAListThatHasGrown(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"; schema:author ( "Al" )`)
	ada := s.as("ada", apitypes.RoleReader)
	ada.edit(knots, "books").adding("creator", "Bo").send(200)
	s.edit(knots, "books").adding("creator", "Cy").adding("creator", "Di").send(200)
	ada.press("insist")
	s.acceptAll()
	s.holds(10, `ex:knots schema:author ( "Al" "Cy" "Di" "Bo" )`)
}

func TestKeepMineLeavesNothingOfAReplacedNode(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"; dcterms:issued "1999"`)
	ada := s.as("ada", apitypes.RoleReader)
	ada.edit(knots, "books").retype("1999", "2000").send(200)
	s.update(mel.Applied, "", "books", "", `PREFIX dcterms: <http://purl.org/dc/terms/> DELETE { ?r dcterms:issued ?date }
		INSERT { ?r dcterms:issued [ <http://www.w3.org/1999/02/22-rdf-syntax-ns#value> "2001" ] } WHERE { ?r dcterms:issued ?date }`)
	ada.press("insist")
	s.acceptAll()
	s.holds(2, `ex:knots dcterms:issued "2000"`)
}

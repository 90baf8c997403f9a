package console_test

import (
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
)

func TestPeopleInABrowser(t *testing.T) {
	f, b := openFederated(t, ""), launch(t)
	f.insert("notes", `ex:knots dc:title "Knots"`)
	b.signIn(f.site)
	b.click("#menu summary")
	b.until(`document.querySelector("#menu").open`)
	b.click("h1")
	b.until(`!document.querySelector("#menu").open`)
	b.click("#menu summary")
	b.click(`#menu[open] a[href="/people"]`)
	b.enter(`#invite [name=name]`, "grace")
	b.click(`#invite [value=editor]`)
	b.click(`#invite button`)
	b.sees("#link", "/invitation")
	b.visit(run(b, chromedp.Evaluate[string](`document.querySelector("#link").textContent`)))
	b.enter(`[name=public-name]`, "Grace Hopper\t"+goodPassword+"\t"+goodPassword+"\r")
	b.sees("#account", "Grace Hopper")
	b.click(".who button")

	// The provider is another origin, and the page to come back to has parameters: a redirect would arrive there as a visitor's.
	for _, lands := range []string{"My account", "Knots"} {
		b.until(`document.querySelector("#login")`)
		f.provider.QueueUser(librarian("1", nil))
		b.visit(f.url + "/search?q=knots")
		b.click("#login")
		b.click("#provider")
		b.sees("#account", "Ada Lovelace")
		b.sees("main", lands)
		b.click(".who button")
	}
	b.click("#login")
	b.enter(`[name=name]`, "grace\t"+goodPassword+"\r")
	b.sees("#account", "Grace Hopper")
}

func TestScreenshotsOfPeople(t *testing.T) {
	needScreenshots(t)
	s, b := peer(t, "library"), launch(t)
	b.refusals = ")" // of the pages that show an error
	s.insert("catalogue", `ex:knots dc:title "Knots"`)
	s.insert("theses", `ex:nets dc:title "Nets"`)
	link := s.invite("a.lovelace", "reviewer", "catalogue")
	s.post(200, "/people/role", "name", "a.lovelace", "role", "reader", "collection", "theses")
	newVisitor(s).accept(200, s.invite("g.hopper", "admin", ""), "Grace Hopper", goodPassword)
	s.invite("k.zuse", "editor", "")
	b.shoot(s, "people", "denied", "/edit", "invitation", link[len(s.url):], "german-invitation", link[len(s.url):]+"&locale=de")
	b.shoot(openFederated(t, "").site, "people", "login", "/login?locale=en")
	b.visit(link)
	b.enter(`[name=public-name]`, "Ada Lovelace\t"+goodPassword+"\t"+goodPassword+"\r")
	b.sees("#account", "Ada Lovelace")
	b.shoot(s, "people", "account", "/account?done=accepted-invitation")
	s.token = nettest.Must(s.CreateToken(node.Token{Name: "grace", User: "g.hopper"}))
	b.visit(s.call(200, "POST", "/api/v1/sessions", "", nil).find(`"url":"([^"]*)"`)[0])
	b.shoot(s, "people", "list", "/people", "person", "/people/person?name=a.lovelace", "german-list", "/people?locale=de")
}

package console_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	nodeclient "github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/node/internal/nettest"
)

// slowest is what one step may take on a loaded machine.
const slowest = 90 * time.Second

type browser struct {
	t   *testing.T
	ctx context.Context
	// refusals is the end of the one message that the test may cause in the console.
	refusals string
}

// launch starts a browser that can reach loopback alone. An error or a warning in its
// console, such as a breach of the content security policy, fails the test.
func launch(t *testing.T) *browser {
	path, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("there is no browser: install Debian's chromium")
	}
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(slowest), chromedp.WindowSize(1200, 800),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-domain-reliability", true), chromedp.Flag("no-pings", true),
		chromedp.Flag("disable-features", "Translate,MediaRouter,DialMediaRouteProvider,OptimizationHints,AutofillServerCommunication,NetworkTimeServiceQuerying"),
	)...)
	ctx, cancel := chromedp.NewContext(ctx)
	b, messages, read := &browser{t: t, ctx: ctx}, chromedp.Console(ctx), make(chan []string)
	go func() {
		var all []string
		for m, err := range messages {
			if err != nil {
				break
			}
			if m.IsException() || m.Type == "error" || m.Type == "warning" {
				all = append(all, m.Text)
			}
		}
		read <- all
	}()
	t.Cleanup(func() {
		cancel()
		stop()
		for _, text := range <-read {
			if b.refusals == "" || !strings.HasSuffix(text, b.refusals) {
				t.Errorf("in the browser's console: %s", text)
			}
		}
	})
	return b
}

func run[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, slowest)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func (b *browser) signIn(sites ...site) {
	b.t.Helper()
	for _, s := range sites {
		b.visit(nettest.Must(nodeclient.New(s.url, s.Token()).SignInLink(b.t.Context())).URL)
	}
}

func (b *browser) visit(address string) {
	b.t.Helper()
	run(b, chromedp.Navigate(address))
}

// until waits for an expression to hold, on whichever page has loaded by then.
func (b *browser) until(expression string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, slowest)
	defer cancel()
	for tick := time.Tick(25 * time.Millisecond); ctx.Err() == nil; <-tick {
		// It fails while one page gives way to the next.
		if holds, _ := chromedp.Run(ctx, chromedp.Evaluate[bool](`document.readyState == "complete" && !!(`+expression+`)`)); holds {
			return
		}
	}
	b.t.Fatalf("never true: %s\nThe page says: %.3000s", expression, run(b, chromedp.Evaluate[string]("document.body.innerText")))
}

// sees waits for a text within the elements of a selector.
func (b *browser) sees(selector, text string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`[...document.querySelectorAll(%q)].some(e => e.textContent.includes(%q))`, selector, text))
}

// click finds and clicks in one step, since a live part may be replaced between two.
func (b *browser) click(selector string) {
	b.t.Helper()
	element := "document.querySelector(" + strconv.Quote(selector) + ")"
	b.until(element)
	run(b, chromedp.Evaluate[bool]("setTimeout(() => "+element+".click()), true"))
}

// choose selects the option whose text begins so.
func (b *browser) choose(selector, text string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`[...document.querySelector(%q).options].filter(o => o.text.startsWith(%q)).map(o => o.selected = true).length`, selector, text))
}

// enter types over what a field holds.
func (b *browser) enter(selector, keys string) {
	b.t.Helper()
	b.until(fmt.Sprintf(`(e => (e.focus(), e.select(), true))(document.querySelector(%q))`, selector))
	run(b, chromedp.KeyEvent(keys))
}

const (
	markup  = `<img src=x onerror="window.ran=1"></textarea><script>window.ran=1</script>`
	hostile = "javascript:window.ran=1"
	sailing = `@prefix ex: <http://example.org/>. @prefix dcterms: <http://purl.org/dc/terms/>. @prefix schema: <http://schema.org/>.
ex:bowline dcterms:title "The bowline"; dcterms:creator [ schema:name "A rigger" ].
ex:trap dcterms:title '''Trap ` + markup + `'''; schema:url <` + hostile + `>, <data:text/html,x>; <` + hostile + `> '''` + markup + `'''.
<` + hostile + `> dcterms:description "Trap door".`
)

func TestInBrowser(t *testing.T) {
	lms := peer(t, "lms")
	broker := peer(t, "broker", lms)
	b := launch(t)
	b.signIn(lms, broker)
	for _, step := range []func(*browser, site, site){importAndPublish, searchTheNetwork, replicateAndWatch, editAndRequest, useTheForm, askQueries, stayInert} {
		step(b, lms, broker)
	}
	b.click(".who button")
	b.sees("#login", "Sign in")
	usePortal(b)
}

func (b *browser) upload(turtle string) {
	b.t.Helper()
	file := filepath.Join(b.t.TempDir(), "sailing.ttl")
	if err := os.WriteFile(file, []byte(turtle), 0o600); err != nil {
		b.t.Fatal(err)
	}
	run(b, chromedp.SetUploadFiles(chromedp.CSS("#import [type=file]"), []string{file}))
	b.click("#import button")
}

func importAndPublish(b *browser, lms, _ site) {
	b.refusals = "400 (Bad Request)"
	b.visit(lms.url + "/contexts")
	b.enter("[data-param=context]", "sailing")
	b.upload("<http://example.org/a> oops")
	b.sees("output.bad", "sailing.ttl:1:")
	b.upload(sailing)
	b.sees("output", "sailing: 8 added, 0 removed.")
	b.click("#contexts a[href*=sailing]")
	b.click("[name=audience][value=all]")
	b.click("[value=publish]")
	b.sees("#summary", "Everyone")
}

func searchTheNetwork(b *browser, _, broker site) {
	b.visit(broker.url + "/search")
	b.enter("[name=q]", "rigger"+kb.Enter)
	b.sees("main", "Nothing was found")
	b.click(".empty .button")
	b.sees(".hits .origin", "lms")
	b.click(".hits a")
	b.sees(".work", "A rigger")
	b.click(".tabs [href*=resource]")
	b.sees(".part", "A rigger")
}

func replicateAndWatch(b *browser, lms, broker site) {
	b.visit(broker.url + "/contexts")
	b.click("#contexts [value=replicate]")
	b.sees("#journal ins", "The bowline")
	run(b, chromedp.Evaluate[bool]("window.stayed = true"))
	lms.insert("sailing", `ex:tides dcterms:title "Reading a tide table"`)
	b.sees("#journal ins", "Reading a tide table")
	b.until("window.stayed")
	b.visit(lms.url)
	b.until(`document.querySelector(".wide .arrow.current")`)
}

func editAndRequest(b *browser, lms, broker site) {
	tides := "/resource?" + form("iri", "http://example.org/tides")
	retitle := func(s site, title string) {
		b.visit(s.url + tides)
		b.click("#statements header .button")
		b.enter("[name=text]:not([required])", title)
		b.click(".actions button")
	}
	retitle(lms, "Tides")
	b.sees(".notice", "Saved")
	b.visit(lms.url + "/context?name=sailing")
	b.choose("#grant select", "broker")
	b.click("#grant [value=false]")
	b.click("#grant button")
	b.sees(".notice", "may now request changes")
	broker.sync()
	retitle(broker, "Tides and streams")
	b.sees("h1", "Tides and streams")
	b.visit(lms.url + "/history?" + form("iri", "http://example.org/tides"))
	b.sees(".entries", "Changed by broker")
	b.sees("del", "Reading a tide table")
}

func askQueries(b *browser, _, broker site) {
	b.visit(broker.url + "/query")
	b.enter("#query", "SELECT * WHERE { ?s oops:p ?o }")
	run(b, chromedp.KeyEvent(kb.Enter, chromedp.KeyModifiers(chromedp.ModifierCtrl)))
	b.until(`document.activeElement.id == "query" && query.value.slice(query.selectionStart, query.selectionEnd) == "oops:p"`)
	b.click(".examples a")
	b.sees(".rows", "The bowline")
	folder := b.t.TempDir()
	nettest.Must(chromedp.CallBrowser(b.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder}))
	b.click("[download]")
	nettest.Eventually(b.t, "the answer is downloaded", func() bool {
		csv, _ := os.ReadFile(filepath.Join(folder, "answer.csv")) // it is not there at first
		return strings.Contains(string(csv), "bowline,The bowline")
	})
}

func stayInert(b *browser, lms, _ site) {
	trap := form("iri", "http://example.org/trap")
	lms.post(200, "/annotate", "iri", hostile, "text", markup, "context", "notes")
	for _, path := range []string{
		"/resource?" + trap, "/history?" + trap, "/edit?context=sailing&" + trap, "/resource?" + form("iri", hostile),
		"/search?words=trap", "/record?" + form("id", "http://example.org/trap"), "/context?name=sailing", "/query?" + form("query", "SELECT * { ?s ?p ?o } # "+markup),
	} {
		b.visit(lms.url + path)
		b.sees("main", markup)
		b.until(`!window.ran && !document.querySelector("main img, main script") && [...document.links].every(a => a.protocol == "http:" || a.protocol == "https:")`)
	}
}

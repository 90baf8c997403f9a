package main

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
)

// follow opens a sign-in link as a browser would, and returns the page that it leads to.
func follow(t *testing.T, link string) string {
	jar, err := cookiejar.New(nil)
	must(t, err)
	response, err := (&http.Client{Jar: jar}).Get(link)
	must(t, err)
	defer func() { _ = response.Body.Close() }()
	page, err := io.ReadAll(response.Body)
	must(t, err)
	return string(page)
}

func TestServeHasAConsole(t *testing.T) {
	t.Parallel()
	link := proctest.NewNode(t, "lms").Serve().Run("console")
	wantText(t, follow(t, strings.TrimSpace(link)), "<title>Network · lms", "Sign out")
}

func TestThePortalTakesItsSettingsFromTheConfiguration(t *testing.T) {
	t.Parallel()
	lms := proctest.NewNode(t, "lms")
	const logo = `<svg xmlns="http://www.w3.org/2000/svg"/>`
	config := "portal-name: Harbour University\nportal-logo: logo.svg\npublic-url: https://uni.example/oer\n"
	must(t, os.WriteFile(filepath.Join(lms.Dir, "config.yaml"), []byte(config), 0o600))
	_, stderr := lms.Expect(2, "serve", "--listen", "/ip4/127.0.0.1/tcp/0", "--http", "127.0.0.1:0")
	wantText(t, stderr, "--portal-logo", "logo.svg")

	must(t, os.WriteFile(filepath.Join(lms.Dir, "logo.svg"), []byte(logo), 0o600))
	lms.Serve()
	wantText(t, follow(t, lms.URL+"/oer/"), "<title>Search · Harbour University", `href="https://uni.example/oer/"`)
	wantText(t, follow(t, lms.URL+"/oer/assets/logo"), logo)
	wantText(t, lms.Run("console"), "https://uni.example/oer/sign-in?code=")
}

func TestTheDemoCanLeaveItsPeersUp(t *testing.T) {
	t.Parallel()
	demo := proctest.Start(t, []string{"demo", "--serve"})
	demo.Await("Ctrl-C")
	links := regexp.MustCompile(`(\w+) +(http://127\S+)`).FindAllStringSubmatch(demo.Stdout.String(), -1)
	if len(links) != 3 {
		t.Fatalf("the links are %q", links)
	}
	titles := map[string]string{"lms": "lms", "library": "library", "broker": "Open Learning Catalogue"}
	for _, link := range links {
		wantText(t, follow(t, link[2]), "<title>Network · "+titles[link[1]]+"<", "Sign out", `class="arrow `)
	}
	catalogue := regexp.MustCompile(`http://127\S+/search`).FindString(demo.Stdout.String())
	wantText(t, follow(t, catalogue+"?q=Datenmanagementplan"), "Vorlage für einen", "CC0 1.0")
	invitation := regexp.MustCompile(`http://127\S+/invitation\S+`).FindString(demo.Stdout.String())
	wantText(t, follow(t, invitation), `name="password"`, "annotator")
	demo.Stop()
	dir := regexp.MustCompile(`--dir (\S+) console`).FindStringSubmatch(demo.Stdout.String())[1]
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("%s is still there: %v", dir, err)
	}
}

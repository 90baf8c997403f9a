package main

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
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

func TestTheDemoCanLeaveItsPeersUp(t *testing.T) {
	t.Parallel()
	demo := proctest.Start(t, []string{"demo", "--serve"})
	demo.Await("Ctrl-C")
	links := regexp.MustCompile(`(\w+) +(http://127\S+)`).FindAllStringSubmatch(demo.Stdout.String(), -1)
	if len(links) != 3 {
		t.Fatalf("the links are %q", links)
	}
	for _, link := range links {
		wantText(t, follow(t, link[2]), "<title>Network · "+link[1], "Sign out", `class="arrow `)
	}
	demo.Stop()
	dir := regexp.MustCompile(`--dir (\S+) console`).FindStringSubmatch(demo.Stdout.String())[1]
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("%s is still there: %v", dir, err)
	}
}

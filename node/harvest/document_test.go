package harvest_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// atom takes NAME or NAME=TITLE for each entry.
func atom(next, entries string) string {
	text := `<feed xmlns="http://www.w3.org/2005/Atom"><title>News</title>`
	if next != "" {
		text += `<link rel="next" href="` + next + `"/>`
	}
	for entry := range strings.FieldsSeq(entries) {
		name, title, isNamed := strings.Cut(entry, "=")
		if !isNamed {
			title = name
		}
		text += `<entry><id>https://example.org/` + name + `</id><title>` + title + `</title><link href="https://example.org/` + name + `"/></entry>`
	}
	return text + "</feed>"
}

func TestAFeedIsPagedAndKeepsWhatScrollsOff(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/f/1")
	w.put("/f/1", atom("2", "d c"))
	w.fail("/f/2", 500)
	m.fails(fault.Unavailable, "500", plain)
	w.put("/f/2", atom("3", "b"))
	w.put("/f/3", atom(untouched(t), "a"))
	if r := m.harvest(plain); !strings.Contains(fmt.Sprint(r.Warnings), "was not contacted") {
		t.Errorf("%+v", r)
	}
	m.values("title", "a b c d")
	w.hasSent(t, "/f/", "1 1 2 3")
	m.harvest(plain)
	w.hasSent(t, "/f/", "")
	w.put("/f/1", atom("2", "e d=d2"))
	w.put("/f/2", atom("3", "d c"))
	w.put("/f/3", atom("", "b"))
	m.harvest(plain)
	w.hasSent(t, "/f/", "1 2")
	m.harvest(full)
	m.values("title", "a b c d2 e")
	m.harvest(acceptShrink)
	m.values("title", "b c d2 e")
}

func sheet(titles string) string {
	text := "url,title\n"
	for title := range strings.FieldsSeq(titles) {
		text += "https://example.org/" + title[:1] + "," + title + "\n"
	}
	return text
}

func TestAFileIsMirroredByItsDifferences(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/courses.csv?from=all&key")
	w.put("/courses.csv", sheet("a b c d"))
	m.harvest(plain)
	w.hasSent(t, "/", "courses.csv courses.csv") // so short a text might be a repository's, which is asked with a verb
	m.harvest(plain)
	w.hasSent(t, "/", "")
	m.correct("b", "ours")
	w.put("/courses.csv", sheet("a2 b c"))
	if r := m.harvest(plain); r.Changed != 1 || r.Deleted != 1 || r.Added != 1 {
		t.Errorf("%+v", r)
	}
	m.values("title", "a2 c ours")

	w.put("/courses.csv", sheet("a2 b")+"https://example.org/c,c,surplus\n")
	if r := m.harvest(plain); r.Skipped != 1 || m.skipped() == "" {
		t.Errorf("%+v", r)
	}
	for _, text := range []string{"", sheet(""), "<html><body>Down for repairs</body></html>"} {
		w.put("/courses.csv", text)
		if _, err := m.try(plain); err == nil {
			t.Errorf("%q was taken", text)
		}
	}
	m.values("title", "a2 c ours")
	w.put("/courses.csv", sheet("b"))
	m.harvest(acceptShrink)
	m.values("title", "ours")
	if report := m.skipped(); report != "" {
		t.Error(report)
	}
}

func TestTheBlankNodesOfAFileAreMatched(t *testing.T) {
	const text = `@prefix : <http://example.org/> . :a :by _:x . :b :by _:x . _:x :name "Ada" . [] :name "one"; :n 1 . [] :name "two"; :n 2 .`
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/data.ttl")
	w.put("/data.ttl", text)
	m.harvest(plain)
	w.put("/data.ttl", strings.NewReplacer("Ada", "Bob", ":n 2", ":n 3").Replace(text))
	if r := m.harvest(plain); r.Added != 2 || r.Removed != 2 {
		t.Errorf("%+v", r)
	}
	m.values("name", "Bob one two")
}

func TestAnEmptiedContextIsFilledAgainByEachSource(t *testing.T) {
	w, m := newSite(t, "a=2020-01-01")
	w.put("/courses.csv", sheet("b"))
	both := func() {
		m.at(w.url + "/sitemap.xml").harvest(plain)
		m.at(w.url + "/courses.csv").harvest(plain)
		m.values("name", "a")
		m.values("title", "b")
	}
	empty := func() {
		must(m.journals.Submit(t.Context(), m.context, mel.FromEffect(mel.MessageID{}, store.Effect{Removed: rdf.BatchOf(m.triples()...)})))
	}
	both()
	empty()
	both()
	must(m.End(t.Context(), m.context, ""))
	both()
	m.values("familyName", "Ada")
	must(m.End(t.Context(), m.context, ""))
	empty()
	both()
}

// runUntilIdle keeps the schedules until no source is due or running.
func (m *mirror) runUntilIdle() {
	ctx, cancel := context.WithTimeout(m.tb.Context(), 2*time.Minute)
	var running sync.WaitGroup
	running.Go(func() { m.Run(ctx) })
	defer running.Wait()
	defer cancel()
	for must(m.Status())[0].Running {
		if ctx.Err() != nil {
			m.tb.Fatal("the harvest did not end")
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func TestAStartedHarvestRunsOnceAndFindsItsKindLater(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t)
	o := harvest.Request{Context: m.context, URL: w.url + "/courses.csv"}
	must(0, m.Start(t.Context(), o))
	m.runUntilIdle()
	if s := must(m.Status())[0]; s.Kind != "unknown" || !strings.Contains(s.Failure, "404") || !s.Next.IsZero() {
		t.Errorf("%+v", s)
	}
	w.put("/courses.csv", sheet("a"))
	must(0, m.Start(t.Context(), o))
	m.open()
	m.runUntilIdle()
	m.values("title", "a")
}

func TestASourceIsNamedWithoutItsPassword(t *testing.T) {
	w := newWeb(t)
	w.handle("/courses.csv", func(out http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "sesame" {
			out.WriteHeader(http.StatusUnauthorized)
		}
		_, _ = io.WriteString(out, "id,title\n1,Knots\n")
	})
	m := newMirror(t).at(strings.Replace(w.url, "//", "//ali:sesame@", 1) + "/courses.csv")
	m.harvest(harvest.Request{Every: time.Hour})
	shown := must(m.Status())[0].URL
	m.at(shown).harvest(plain)
	must(0, m.Unschedule(t.Context(), harvest.Request{Context: m.context, URL: shown}))
	if all := must(m.Status()); len(all) != 1 || all[0].Every != "" || strings.Contains(fmt.Sprint(all, m.triples()), "sesame") {
		t.Errorf("%+v, with %v", all, m.triples())
	}
}

func TestAFileThatChangesWithinItsSecondIsReadAgain(t *testing.T) {
	w, stamp := newWeb(t), time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	m := newMirror(t).at(w.url + "/courses.csv")
	for _, titles := range []string{"a b", "a2 b"} {
		w.handle("/courses.csv", func(out http.ResponseWriter, r *http.Request) {
			out.Header().Set("Date", stamp.Format(http.TimeFormat))
			http.ServeContent(out, r, "", stamp, strings.NewReader(sheet(titles)))
		})
		m.harvest(plain)
		m.values("title", titles)
	}
}

func TestASecretInTheQueryIsNotShown(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/courses.csv?id=7&Api_Key=" + secret + "&token=" + secret)
	w.put("/courses.csv", sheet("a"))
	m.harvest(plain)
	w.fail("/courses.csv", 403)
	_, err := m.try(plain)
	shown := must(m.Status())[0].URL
	if err == nil || strings.Contains(err.Error()+shown, secret) || !strings.Contains(shown, "id=7") {
		t.Errorf("%s: %v", shown, err)
	}
	must(m.End(t.Context(), m.context, shown))
}

func TestTheRecordsOfAFileSpanBatches(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/courses.csv")
	m.store.Space().Sizes.Batch = 5 // a record has three statements
	for _, titles := range []string{"a b c d e", "a b2 c d2 e"} {
		w.put("/courses.csv", sheet(titles))
		if r := m.harvest(plain); r.Records != 5 || len(m.triples()) != 15 {
			t.Errorf("%+v", r)
		}
		m.values("title", titles)
	}
}

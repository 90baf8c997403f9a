package harvest_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
)

var plain, full = harvest.Request{}, harvest.Request{Full: true}

func TestLaterHarvestsMakeTheSmallestChange(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, page(whole, "a=1 b=1", "t"), page(after("t"), "c=1", ""))
	must(m.journals.Submit(t.Context(), m.context, mel.FromEffect(mel.MessageID{}, ours("oai:x:b"))))
	r := m.harvest(plain, seconds, page(since, "a=1 b c=0 c=2 d=1 never", ""))
	m.holds("a=1 b=ours c=2 d=1")
	if r.Changed != 2 || r.Deleted != 1 || r.Removed != 2 || r.Added != 2 {
		t.Errorf("%+v", r)
	}
	seq := must(m.journals.Status())[0].Seq
	again := m.harvest(plain, identify("YYYY-MM-DD"), page("from=2026-02-28&"+whole, "a=1 b c=2", ""))
	if must(m.journals.Status())[0].Seq != seq || again.Records != 3 {
		t.Errorf("unchanged records were journalled: %+v after %+v", again, r)
	}
	m.harvest(plain, status("verb=Identify", 404), refusal("from=2026-02-28&"+whole, "noRecordsMatch"))
}

func TestAHarvestGoesOnAfterARestart(t *testing.T) {
	m := newMirror(t)
	m.fails(fault.Unavailable, "goes on from there", plain, page(whole, "a=1", "t"), status(after("t"), 500))
	m.holds("a=1")
	m.open()
	if s := must(m.Status())[0]; !s.Unfinished || !strings.Contains(s.Failure, "500") {
		t.Errorf("%+v", s)
	}
	later := strings.Replace(envelope("<ListRecords>"+records("b=1")+"</ListRecords>"), "03-01", "03-09", 1)
	m.harvest(plain, raw(after("t"), later))
	m.holds("a=1 b=1")
	m.harvest(plain, seconds, refusal(since, "noRecordsMatch")) // from the first page's date
}

func TestALateFromLeavesNoGap(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, page(whole, "a=1", ""))
	later := strings.Replace(envelope("<ListRecords>"+records("b=1")+"</ListRecords>"), "03-01", "03-09", 1)
	m.harvest(harvest.Request{From: time.Date(2026, 3, 8, 0, 0, 0, 0, time.UTC)}, identify("YYYY-MM-DD"), raw("from=2026-03-08&"+whole, later))
	m.harvest(plain, seconds, page(since, "b=1 c=1", ""))
	m.holds("a=1 b=1 c=1")
}

func TestANoncharacterDoesNotBarARepository(t *testing.T) {
	for _, bad := range []string{"\uFFFE", "\uFFFF", "&#xffff;", "&#65534;"} {
		m := newMirror(t)
		r := m.harvest(plain, listing(whole, record("oai:x:a", "<dc:title>"+bad+"</dc:title>")))
		m.holds("a=\uFFFD")
		if len(r.Warnings) != 1 {
			t.Errorf("%q: %+v", bad, r)
		}
	}
}

func TestAnExpiredTokenBeginsTheListAgain(t *testing.T) {
	m := newMirror(t)
	expiring := []exchange{page(whole, "a=1", "t"), refusal(after("t"), "badResumptionToken")}
	m.fails(fault.Invalid, "badResumptionToken", plain, slices.Repeat(expiring, 3)...)
	m.harvest(plain, slices.Concat([]exchange{status(after("t"), 500)}, expiring, []exchange{page(whole, "a=1", "u"), page(after("u"), "b=1", "")})...)
	m.holds("a=1 b=1")
}

func TestRetryAfterIsHonoured(t *testing.T) {
	m, began := newMirror(t), time.Now()
	const past = "Sun, 01 Mar 2020 12:00:00 GMT"
	m.harvest(plain, status(whole, 503, "Retry-After", "1"), page(whole, "a=1", "t"), status(after("t"), 429, "Retry-After", past), page(after("t"), "b=1", ""))
	m.holds("a=1 b=1")
	if time.Since(began) < time.Second {
		t.Error("it did not pause")
	}
	m.fails(fault.Unavailable, "pause of 24h", full, status(whole, 503, "Retry-After", "86400"))
	m.fails(fault.Unavailable, "503", full, slices.Repeat([]exchange{status(whole, 503, "Retry-After", "0")}, 6)...)
}

func TestABadSourceDoesNotEmptyTheMirror(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, page(whole, "a=1 b=1", ""))
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") }))
	defer elsewhere.Close()
	var bomb bytes.Buffer
	packer := must(gzip.NewWriterLevel(&bomb, gzip.BestSpeed))
	must(packer.Write(make([]byte, 1<<20)))
	must(0, packer.Close())
	for text, script := range map[string][]exchange{
		"503":                     {status(whole, 503)},
		"not OAI-PMH":             {raw(whole, "")},
		`begins "<html>`:          {raw(whole, "<html><p>Down for repairs")},
		"line 2":                  {raw(whole, "<OAI-PMH><ListRecords>"+records("b a=2"))},
		"within each other":       {raw(whole, "<OAI-PMH>"+strings.Repeat("<a>", 1e5))},
		"neither a list":          {raw(whole, envelope(""))},
		"cannotDisseminateFormat": {refusal(whole, "cannotDisseminateFormat")},
		"was not contacted":       {status(whole, 302, "Location", elsewhere.URL)},
		"more than 64 MiB": {{whole, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			_, _ = w.Write(bytes.Repeat(bomb.Bytes(), 65))
		}}},
	} {
		if _, err := m.try(full, script...); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, not an error with %q", err, text)
		}
		m.holds("a=1 b=1")
	}
	for _, script := range [][]exchange{
		{refusal(whole, "noRecordsMatch")},
		{page(whole, "", "")},
		{page(whole, "other", "")},
		{page(whole, "a=1", "t"), refusal(after("t"), "noRecordsMatch")},
		{listing(whole, records("a=1")+`<resumptionToken completeListSize="2"/>`)},
		{listing(whole, records("a=1")+`<record><header><identifier>oai:x:b</identifier></header></record>`)},
	} {
		if r := m.harvest(full, script...); len(r.Warnings) != 1 {
			t.Errorf("%+v", r)
		}
		m.holds("a=1 b=1")
	}
	m.fails(fault.Invalid, "no end", full, page(whole, "a=1", "t"), page(after("t"), "a=1", "t"))
	m.holds("a=1 b=1")
}

func TestAFullHarvestDeletesWhatOnlyItsSourceHad(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, page(whole, "a=1 b=1 c=1 d=1", ""))
	m.harvest(harvest.Request{Set: "s"}, page("metadataPrefix=oai_dc&set=s&verb=ListRecords", "c=1 e=1", ""))
	m.fails(fault.Unavailable, "500", full, page(whole, "a=1", "t"), status(after("t"), 500))
	m.holds("a=1 b=1 c=1 d=1 e=1")
	m.harvest(plain, page(after("t"), "d=2", ""))
	m.holds("a=1 c=1 d=2 e=1")
}

func TestAFullHarvestDeletesManyRecordsInSteps(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, page(whole, "a=1 b=1 c=1 d=1 e=1 f=1 g=1", ""))
	m.store.Space().Sizes.Batch = 32 // two records
	if result := m.harvest(full, page(whole, "c=2 f=1", "")); result.Deleted != 5 || result.Changed != 1 || result.Pages != 1 {
		t.Errorf("the result is %+v", result)
	}
	m.holds("c=2 f=1")
}

func TestRecordsAsRepositoriesWriteThem(t *testing.T) {
	m := newMirror(t)
	body := record(" 17 b ", "<dc:title xml:lang='de_AT'>\n Gr\xF6\xDFe <i>x</i>&nbsp;\x0B&#2;</dc:title><dc:type/><dc:rights xml:lang='??'>r</dc:rights><d:own>x</d:own>")
	r := m.harvest(plain, raw(whole, `<?xml version="1.0" encoding="ISO-8859-1"?>`+envelope("<ListRecords>"+body+"<record/></ListRecords>")))
	subject, dc := rdf.IRI(m.url+"#17%20b"), rdf.Prefixes()["dc"]
	want := []rdf.Triple{{S: subject, P: dc.Term("title"), O: rdf.LangString("Größe x\u00A0\uFFFD\uFFFD", "de-AT")}, {S: subject, P: dc.Term("rights"), O: rdf.String("r")}}
	got, warnings := m.triples(), strings.Join(r.Warnings, "\n")
	if len(got) != 2 || !slices.Contains(got, want[0]) || !slices.Contains(got, want[1]) || !containsAll(warnings, "U+FFFD", "own", "??", "identifier is missing") {
		t.Errorf("%v, with %q", got, r.Warnings)
	}
}

func TestASchedule(t *testing.T) {
	m := newMirror(t)
	m.fails(fault.Unavailable, "schedule stands", harvest.Request{Every: time.Second}, status(whole, 500))
	m.open()
	hanging := make(chan struct{})
	m.expect(page(whole, "a=1", ""), seconds, exchange{since, func(_ http.ResponseWriter, r *http.Request) {
		close(hanging)
		<-r.Context().Done()
	}})
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { m.Run(ctx) })
	defer running.Wait()
	defer cancel()
	select {
	case <-hanging:
	case <-time.After(2 * time.Minute):
		t.Fatal("the schedule did not run twice")
	}
	if s := must(m.Status())[0]; s.Every != "1s" || s.Failure != "" || s.Next.Sub(s.Last) != time.Second {
		t.Errorf("%+v", s)
	}
	if n := must(m.End(ctx, m.context, m.url)); n != 1 || len(must(m.Status())) != 0 {
		t.Errorf("%d ended, and left: %v", n, must(m.Status()))
	}
	m.holds("a=1")
}

func TestRecordedResponses(t *testing.T) {
	file := func(query, name string) exchange {
		return raw(query, string(must(os.ReadFile(shareddata.Path(t, "oai-pmh", name+".xml")))))
	}
	day := func(text string) harvest.Request { return harvest.Request{From: must(time.Parse(time.DateOnly, text))} }
	get := func(n string) string { return "identifier=hdl:1765%2F" + n + "&metadataPrefix=oai_dc&verb=GetRecord" }
	m, self := newMirror(t), file("verb=Identify", "fake1/00001")
	r := m.harvest(harvest.Request{Set: "9"}, refusal("metadataPrefix=oai_dc&set=9&verb=ListRecords", "noRecordsMatch"), file("verb=ListSets", "fake1/00000"))
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "3 3:5 1 1:2") {
		t.Errorf("%+v", r)
	}
	for _, step := range []struct {
		order            harvest.Request
		script           []exchange
		records, changed int
	}{
		{harvest.Request{Record: "hdl:1765/315"}, []exchange{file(get("315"), "fake1/00004")}, 1, 1},
		{day("2003-04-10"), []exchange{self, file("from=2003-04-10T00:00:00Z&"+whole, "fake1/00005")}, 16, 15},
		{plain, []exchange{self, file("from=2003-04-28T16:08:01Z&"+whole, "fake2/00002")}, 81, 79},
		{harvest.Request{Record: "hdl:1765/1160"}, []exchange{file(get("1160"), "fake2/00000")}, 1, 0},
		{harvest.Request{Record: "hdl:1765/1162"}, []exchange{file(get("1162"), "fake2/00001")}, 1, 0},
	} {
		if r := m.harvest(step.order, step.script...); r.Records != step.records || r.Changed != step.changed || len(r.Warnings) > 0 {
			t.Errorf("%+v: %+v", step.order, r)
		}
	}
	creator := rdf.Triple{S: rdf.IRI("hdl:1765/9"), P: rdf.Prefixes()["dc"].Term("creator"), O: rdf.String("Nooteboom, B.")}
	if all := m.triples(); len(all) != 2106 || !slices.Contains(all, creator) {
		t.Errorf("%d triples", len(all))
	}
	// The others hold no record's metadata under an identifier.
	m.fails(fault.Invalid, "neither a list", full, file(whole, "fake1/00002"))
	m.fails(fault.Invalid, "neither a list", full, file(whole, "fake1/00003"))
	m.fails(fault.Invalid, "not OAI-PMH", full, file(whole, "fake1/00006"))
}

func BenchmarkHarvest(b *testing.B) {
	for _, size := range []int{2_000, 20_000} {
		b.Run(fmt.Sprint(size, "records"), func(b *testing.B) {
			var script []exchange
			for first, query := 0, whole; first < size; first += 200 {
				var body strings.Builder
				for n := first; n < first+200; n++ {
					body.WriteString(record(fmt.Sprint("oai:x:", n), fmt.Sprintf("<dc:title>Title %d</dc:title><dc:creator>%d</dc:creator><dc:type>Text</dc:type>", n, n%97)))
				}
				if first+200 < size {
					fmt.Fprintf(&body, "<resumptionToken>%d</resumptionToken>", first)
				}
				script, query = append(script, listing(query, body.String())), after(fmt.Sprint(first))
			}
			for b.Loop() {
				if r := newMirror(b).harvest(plain, script...); r.Changed != size {
					b.Fatal(r)
				}
			}
		})
	}
}

package harvest_test

import (
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// stamped is [records] with a datestamp.
func stamped(stamp, list string) string {
	return strings.ReplaceAll(records(list), "</identifier>", "</identifier><datestamp>"+stamp+"</datestamp>")
}

func TestRecordsThatAreShownLateArrive(t *testing.T) {
	const day = 24 * time.Hour
	first := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	for _, lag := range []time.Duration{day, 4 * day} {
		w, now := newWeb(t), first
		m := newMirror(t).at(w.url + "/oai")
		repository := func(out http.ResponseWriter, r *http.Request) {
			body := "<Identify><granularity>YYYY-MM-DDThh:mm:ssZ</granularity></Identify><ListRecords>"
			for i := range 6 {
				stamp := first.Add(time.Duration(i)*day + 10*time.Hour)
				shown := stamp.Truncate(day).Add(lag)
				if i == 2 && lag == day {
					stamp, shown = stamp.Add(-18*time.Hour), stamp.Add(-18*time.Hour) // at once, and later than the day's other
				}
				if !shown.After(now) && stamp.Format(time.RFC3339) >= r.FormValue("from") {
					body += stamped(stamp.Format(time.RFC3339), fmt.Sprint(i, "=1"))
				}
			}
			_, _ = io.WriteString(out, strings.Replace(envelope(body+"</ListRecords>"), "2026-03-01T12:00:00Z", now.Format(time.RFC3339), 1))
		}
		for i := range 10 {
			now = first.Add(time.Duration(i)*day + 17*time.Hour)
			w.handle("/oai", repository)
			m.harvest(plain)
		}
		m.holds("0=1 1=1 2=1 3=1 4=1 5=1")
	}
}

func TestTheLaterDatestampWins(t *testing.T) {
	m := newMirror(t)
	script := []exchange{
		listing(whole, stamped("2026-01-01", "a=new b c=new d=new")+stamped("2024-01-01", "a e")+"<resumptionToken>t</resumptionToken>"),
		listing(after("t"), stamped("2024-01-01", "b=old c=old d")+stamped("2026-01-01", "e=new")),
	}
	m.harvest(plain, script...)
	m.holds("a=new c=new d=new e=new")
	seq := m.seq()
	m.harvest(full, script...)
	if m.seq() != seq {
		t.Errorf("the same list changed the mirror to %v", m.triples())
	}
}

func TestATokenAfterTheLastRecordIsNotKept(t *testing.T) {
	sized := listing(whole, records("a=1")+`<resumptionToken completeListSize="1">t</resumptionToken>`)
	for name, script := range map[string][]exchange{
		"the same token":      {page(whole, "a=1", "t"), page(after("t"), "", "t"), page(after("t"), "", "t")},
		"the same page":       {page(whole, "a=1", "t"), page(after("t"), "a=1", "t")},
		"no records match":    {page(whole, "a=1", "t"), refusal(after("t"), "noRecordsMatch")},
		"new tokens, counted": {sized, page(after("t"), "", "u")},
		"refused, counted":    {sized, refusal(after("t"), "badResumptionToken")},
	} {
		m := newMirror(t)
		if _, err := m.try(plain, script...); (err != nil) != (name == "the same page") {
			t.Errorf("%s: %v", name, err)
		}
		if strings.HasSuffix(name, "counted") {
			m.harvest(plain, seconds, page(since, "b=1", ""))
		} else {
			m.harvest(plain, page(whole, "a=1 b=1", ""))
		}
		m.holds("a=1 b=1")
	}
}

func TestAnIllFormedRecordBarsNoOther(t *testing.T) {
	for title, want := range map[string]string{
		"M\xFCnster":                "Münster",
		"&#xD83D;&#xDE00;":          "😀",
		"&#55357;&#56832;":          "😀",
		"\xED\xA0\xBD\xED\xB8\x80":  "😀",
		"&#xD83D;":                  "\uFFFD",
		"R&D<3&nosuch;":             "R&D<3&nosuch;",
		"<![CDATA[&#1;&]]>\xE4":     "&#1;&ä",
		"x<br>":                     "x",
		"<![CDATA[x":                "",
		"<a b=></dc:title></d:dc><": "",
	} {
		m := newMirror(t)
		r := m.harvest(plain, listing(whole, records("a=1")+record("oai:x:b", "<dc:title>"+title+"</dc:title>")+records("c=1")+"<resumptionToken>t</resumptionToken>"),
			page(after("t"), "d=1", ""))
		if want != "" {
			m.holds("a=1 b=" + want + " c=1 d=1")
		}
		if len(r.Warnings) == 0 || r.Records+r.Skipped != 4 || r.Changed < 3 {
			t.Errorf("%q: %+v", title, r)
		}
	}
}

func TestASkippedRecordIsAskedForAgain(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, listing(whole, records("a=1")+"<record><header><identifier>b 1</identifier></header></record>"))
	if !strings.Contains(m.skipped(), "#b%201 it has no metadata") {
		t.Error(m.skipped())
	}
	m.harvest(plain, seconds, refusal(since, "noRecordsMatch"),
		raw("identifier=b%201&metadataPrefix=oai_dc&verb=GetRecord", envelope("<GetRecord>"+record("b 1", "<dc:title>2</dc:title>")+"</GetRecord>")))
	m.values("title", "1 2")
	m.harvest(plain, seconds, refusal(since, "noRecordsMatch"))
	if m.skipped() != "" {
		t.Error(m.skipped())
	}
}

func TestTheSameTokenIsTriedAgain(t *testing.T) {
	m := newMirror(t)
	m.SetBackoff(0, 0)
	m.harvest(plain, page(whole, "a=1", "t"), status(after("t"), 502), status(after("t"), 502), page(after("t"), "b=1", ""))
	m.holds("a=1 b=1")
}

func TestAPageThatAProxyHasBrokenIsTriedAgain(t *testing.T) {
	for _, broken := range []exchange{status(after("t"), 522), raw(after("t"), "<html>Proxy Error</html>"), raw(after("t"), "<OAI-PMH><ListRecords><record>")} {
		m := newMirror(t)
		m.SetBackoff(0)
		m.harvest(plain, page(whole, "a=1", "t"), broken, page(after("t"), "b=1", ""))
		m.holds("a=1 b=1")
	}
}

func TestARepositoryThatRefusesItsOwnGranularityIsAskedByDays(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, page(whole, "a=1", ""))
	m.harvest(plain, seconds, refusal(since, "badArgument"), page("from=2026-03-01&"+whole, "b=1", ""))
	m.holds("a=1 b=1")
}

func TestADatestampInTheFutureBarsNoLaterChange(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, listing(whole, stamped("2962-01-01", "a=1 b=1 c=1")+stamped("2024-01-01", "c")))
	m.harvest(plain, seconds, listing("from=2026-02-27T11:59:59Z&"+whole, stamped("2026-03-01", "a=2 b")))
	m.holds("a=2 c=1")
}

func TestADeletionTellsOfTheCorrectionsThatGoWithIt(t *testing.T) {
	m := newMirror(t)
	m.harvest(plain, page(whole, "a=1 b=2 c=3", ""))
	m.correct("1", "ours")
	if r := m.harvest(plain, seconds, page(since, "a b", "")); len(r.Warnings) != 1 || !containsAll(r.Warnings[0], "oai:x:a", "changed here") {
		t.Errorf("%+v", r)
	}
}

// serveFormats offers three records in Dublin Core, and some of them in LOM under the prefix "rich".
func serveFormats(w *web, namespace, schema string, inLOM ...string) {
	w.handle("/oai", func(out http.ResponseWriter, r *http.Request) {
		var body string
		switch verb := r.FormValue("verb"); verb + " " + r.FormValue("metadataPrefix") {
		case " ":
			http.Error(out, "No verb", http.StatusBadRequest)
			return
		case "ListMetadataFormats ":
			for _, f := range [][3]string{
				{"oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc/"}, {"oai_lom", "urn:unknown", "http://example.org/own.xsd"},
				{"mods", "http://www.loc.gov/mods/v3"}, {"rich", namespace, schema},
			} {
				body += fmt.Sprintf("<metadataFormat><metadataPrefix>%s</metadataPrefix><schema>%s</schema><metadataNamespace>%s</metadataNamespace></metadataFormat>", f[0], f[2], f[1])
			}
			body = "<ListMetadataFormats>" + body + "</ListMetadataFormats>"
		case "ListIdentifiers oai_dc":
			body = "<ListIdentifiers><header><identifier>oai:x:a</identifier></header><header><identifier>oai:x:b</identifier></header>" +
				"<header><identifier>oai:x:c</identifier></header></ListIdentifiers>"
		case "GetRecord oai_dc":
			body = "<GetRecord>" + record(r.FormValue("identifier"), "<dc:title>dc</dc:title>") + "</GetRecord>"
		case "ListRecords oai_dc":
			body = "<ListRecords>" + records("a=dc b=dc c=dc") + "</ListRecords>"
		case "ListRecords rich":
			for _, id := range inLOM {
				body += "<record><header><identifier>oai:x:" + id + "</identifier></header><metadata><l:lom><l:general><l:title><l:string>lom</l:string></l:title></l:general></l:lom></metadata></record>"
			}
			body = `<ListRecords xmlns:l="http://ltsc.ieee.org/xsd/LOM">` + body + "</ListRecords>"
		default:
			body = `<error code="cannotDisseminateFormat"/>`
		}
		_, _ = io.WriteString(out, envelope(body))
	})
}

func TestTheRichestFormatIsTaken(t *testing.T) {
	const lom = "http://ltsc.ieee.org/xsd/LOM"
	w := newWeb(t)
	serveFormats(w, "", "http://example.org/xsd/lomLoose.xsd", "a", "b")
	m := newMirror(t).at(w.url + "/oai")
	for _, o := range []harvest.Request{plain, plain, full} {
		m.harvest(o)
		m.values("title", "dc lom lom")
	}

	serveFormats(w, lom, "", "a")
	m = newMirror(t).at(w.url + "/oai")
	if r := m.harvest(plain); r.Format != "oai_dc" || !containsAll(fmt.Sprint(r.Warnings), "less than half", `"mods" is offered, but`) {
		t.Errorf("%+v", r)
	}
	serveFormats(w, lom, "", "a", "b", "c")
	m.fails(fault.Invalid, "oai_dc oai_lom mods rich", harvest.Request{MetadataPrefix: "typo"})
	m.harvest(plain)
	m.values("title", "dc dc dc")
	m.at(w.url + "/oai?metadataPrefix=rich").harvest(plain)
	m.values("title", "lom lom lom")
	m.fails(fault.Usage, "another", harvest.Request{MetadataPrefix: "oai_dc"})
	if all := must(m.Status()); len(all) != 1 || all[0].Format != "rich" {
		t.Errorf("%+v", all)
	}
}

func TestAFormatWithoutTheLicencesIsPassedOver(t *testing.T) {
	w := newWeb(t)
	serveFormats(w, "http://ltsc.ieee.org/xsd/LOM", "", "a", "b", "c")
	others := w.handlers["/oai"]
	w.handle("/oai", func(out http.ResponseWriter, r *http.Request) {
		if r.FormValue("verb") != "GetRecord" {
			others(out, r)
			return
		}
		_, _ = io.WriteString(out, envelope("<GetRecord>"+record("oai:x:a", "<dc:rights>https://creativecommons.org/licenses/by/4.0</dc:rights>")+"</GetRecord>"))
	})
	if r := newMirror(t).at(w.url + "/oai").harvest(plain); r.Format != "oai_dc" || !strings.Contains(fmt.Sprint(r.Warnings), "lacks the licences") {
		t.Errorf("%+v", r)
	}
}

// newReleasedMirror writes the records a to d as the first release did, and then its harvest's position.
func newReleasedMirror(t *testing.T, position string) *mirror {
	m := newMirror(t)
	digest := func(text string) []byte {
		sum := sha256.Sum256([]byte(text))
		return sum[:12]
	}
	must(m.journals.Write(t.Context(), func(tx *replication.Transaction) error {
		added := ours("oai:x:b").Added
		for _, name := range []string{"a", "b", "c", "d"} {
			id := "oai:x:" + name
			must(0, tx.Put("harvest-records", slices.Concat(digest("mirror"), digest(id), digest(m.url+" ")), []byte("\x00\x00\x00\x00"+id)))
			added.Add(rdf.Triple{S: rdf.IRI(id), P: rdf.Prefixes()["dc"].Term("title"), O: rdf.String(name)})
		}
		return tx.Apply(m.context, mel.FromEffect(mel.MessageID{}, store.Effect{Added: added}))
	}))
	must(m.journals.Write(t.Context(), func(tx *replication.Transaction) error {
		state := fmt.Sprintf(`{"context": %q, "url": %q, "last": %q, "at": %s}`, m.context, m.url, time.Now().Format(time.RFC3339Nano), position)
		return tx.Put("harvests", slices.Concat(digest("mirror"), digest(m.url+" ")), []byte(state))
	}))
	return m
}

// sinceReleased reaches back for what the first release may have missed.
const sinceReleased = "from=2026-02-27T11:59:59Z&" + whole

// TestAMirrorOfTheFirstReleaseGoesOn has a harvest that kept a token from after the last record.
func TestAMirrorOfTheFirstReleaseGoesOn(t *testing.T) {
	m := newReleasedMirror(t, `{"since": "2026-03-01T12:00:00Z", "token": "t", "seen": 4}`)
	if r := m.harvest(plain, refusal(after("t"), "noRecordsMatch"), seconds, page(sinceReleased, "a=2 b d=d", "")); r.Changed != 1 || r.Deleted != 1 {
		t.Errorf("%+v", r)
	}
	m.holds("a=2 b=ours c=c d=d")
	m.harvest(full, page(whole, "a=2 d=d", ""))
	m.holds("a=2 b=ours d=d")
}

func TestCorrectionsSurviveInAMirrorOfTheFirstRelease(t *testing.T) {
	m := newReleasedMirror(t, `{"since": "2026-03-01T12:00:00Z"}`)
	m.correct("a", "first")
	m.harvest(plain, seconds, page(sinceReleased, "a=a", ""))
	m.correct("c", "second")
	if r := m.harvest(full, page(whole, "a=a b=b c=theirs d=2", "")); r.Conflicts != 1 {
		t.Errorf("%+v", r)
	}
	m.values("title", "2 b first second")
}

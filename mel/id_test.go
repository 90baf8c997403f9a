package mel_test

import (
	"encoding/json"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func TestAnIDReadsBackAndNeedsNoEscape(t *testing.T) {
	id, err := mel.ParseMessageID(someOrigin + "_2026-02-03T15:34:16+01:00_2")
	if err != nil || id.String() != someID || url.PathEscape(someID) != someID {
		t.Errorf("got %v, %v", id, err)
	}
	if want := time.Date(2026, 2, 3, 14, 34, 16, 0, time.UTC); !id.Timestamp.Time().Equal(want) || mel.TimestampOf(want.Add(999)) != id.Timestamp {
		t.Errorf("the time is %v", id.Timestamp)
	}
	if id, err := mel.ParseMessageID(someOrigin + "_2026-02-03T14:34:16Z"); err != nil || id.Number != 0 || id.IsZero() {
		t.Errorf("without a number: %v, %v", id, err)
	}
	for _, text := range []string{"", someOrigin, someID + "x", someID + "_1", "x" + someID, someOrigin + "_2026-02-03T14:34:16.0000001Z_1"} {
		if _, err := mel.ParseMessageID(text); fault.KindOf(err) != fault.Invalid {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestIDsOrderByOriginatorTimeAndNumber(t *testing.T) {
	ids := []mel.MessageID{{Timestamp: -1, Number: 9}, {}, {Number: 1}, {Timestamp: 1}, {Originator: store.Origin{1}}}
	for i, a := range ids {
		for j, b := range ids {
			if got := a.Compare(b); got != max(-1, min(i-j, 1)) {
				t.Errorf("%v against %v: %d", a, b, got)
			}
		}
	}
}

func TestAResponseHasThreeForms(t *testing.T) {
	id, _ := mel.ParseMessageID(someID)
	for _, c := range []struct {
		response           mel.Response
		text, json, turtle string
	}{
		{
			mel.Response{InResponseTo: id, Status: mel.Applied, Removed: 1, Added: 2, Seq: 7},
			"applied: 1 removed, 2 added (seq 7, message " + someID + ")",
			`{"inResponseTo":"` + someID + `","status":"applied","removed":1,"added":2,"seq":7}`,
			`[] a edu:Response; edu:status "applied"; edu:removed 1; edu:added 2; mn:seq 7; edu:inResponseTo [
			   a mn:MessageID; edu:messageOriginator <urn:uuid:` + someOrigin + `>; edu:messageNumber 2;
			   edu:messageTimestamp "2026-02-03T14:34:16.000000Z"^^<http://www.w3.org/2001/XMLSchema#dateTime> ].`,
		},
		{
			mel.Response{Status: mel.Denied, Reason: "no grant"},
			"denied: no grant",
			`{"inResponseTo":"","status":"denied","removed":0,"added":0,"reason":"no grant"}`,
			`[] a edu:Response; edu:status "denied"; edu:removed 0; edu:added 0; edu:reason "no grant".`,
		},
	} {
		if got := c.response.String(); got != c.text {
			t.Errorf("the text is %s", got)
		}
		if got, err := json.Marshal(c.response); err != nil || string(got) != c.json {
			t.Errorf("the JSON is %s, %v", got, err)
		}
		var back mel.Response
		if err := json.Unmarshal([]byte(c.json), &back); err != nil || back != c.response {
			t.Errorf("the JSON reads as %v, %v", back, err)
		}
		if got := inDefaultGraph(rdf.BatchOf(slices.Collect(c.response.Triples())...)); !syntaxtest.Isomorphic(got, quadsOf(t, c.turtle)) {
			t.Errorf("the RDF is %v", got)
		}
	}
}

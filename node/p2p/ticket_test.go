package p2p

import (
	"crypto/ed25519"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store/fault"
)

func sampleTicket(t *testing.T) (Ticket, string) {
	id := "/p2p/" + IDOf(nettest.Key(t, "n").Public().(ed25519.PublicKey))
	relay := "/p2p/" + IDOf(nettest.Key(t, "relay").Public().(ed25519.PublicKey))
	ticket := Ticket{"Bücher", testSecret, []string{"/dns4/lms.example/tcp/4001" + id, "/ip6/2001:db8::1/tcp/1" + relay + "/p2p-circuit" + id}}
	return ticket, nettest.Must(ticket.Encode())
}

func TestATicketIsOneWordThatSurvivesMail(t *testing.T) {
	want, word := sampleTicket(t)
	if !regexp.MustCompile(`^[a-z0-9]+$`).MatchString(word) {
		t.Errorf("the ticket is %q", word)
	}
	for _, text := range []string{word, strings.ToUpper(word), "\xfe\xff" + strings.Join(strings.Split(" "+word, ""), "\x00")[1:], "\ufeff " + word[:70] + "\r\n" + word[70:] + "\n"} {
		if got, err := ParseTicket(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q is %+v, %v", text, got, err)
		}
	}
	if shown := fmt.Sprintf("%v %+v", want, want); strings.Contains(shown, string(testSecret)) {
		t.Errorf("printing shows the secret: %s", shown)
	}
}

func TestEveryDamagedTicketIsRefusedUnquoted(t *testing.T) {
	_, word := sampleTicket(t)
	sealed := func(data []byte) string {
		return ticketPrefix + ticketEncoding.EncodeToString(append(data, checksum(data)...))
	}
	bad := []string{
		word + "a", word + word, "/ip4/192.0.2.1/tcp/4001", ticketPrefix + strings.Repeat("a", 1<<20),
		sealed(nil), sealed([]byte{0xff}), sealed(wire.Encode(ticketBody{Network: "n", ID: []byte{1}, Addrs: [][]byte{{4}, nil}})),
	}
	for i := range word {
		other := map[bool]string{true: "b", false: "a"}[word[i] == 'a']
		bad = append(bad, word[:i], word[:i]+word[i+1:], word[:i]+other+word[i+1:], word[:i]+"é"+word[i+1:])
	}
	for _, text := range bad {
		if _, err := ParseTicket(text); fault.KindOf(err) != fault.Invalid || strings.Contains(err.Error(), word[8:24]) {
			t.Fatalf("%.400q: %v", text, err)
		}
	}
}

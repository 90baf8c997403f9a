package node_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

var flips = flag.Int("flips", 6, "how many random bits of a store are flipped, one at a time, and healed")

// patient is a stopped node whose store a test damages. It is the primary of "own", of which its
// peer has a replica, and has a replica of the peer's "theirs".
type patient struct {
	*testing.T
	peer     member
	dir      string
	sound    []byte
	contents string // as contentsOf spells them
}

func insertTitle(title string) string {
	return fmt.Sprintf(`insert dc:title(<urn:%s>, "%[1]s").`, title)
}

// newPatient calls last, unless that is nil, just before it stops the node.
func newPatient(t *testing.T, last func(m, peer member)) *patient {
	all := members(t, "patient", "peer")
	m, peer := all[0], all[1]
	for name, owner := range map[string]member{"own": m, "theirs": peer} {
		owner.add(name, storetest.Catalogue(400))
		owner.modify(name, insertTitle("Knots")).publish(name)
		nettest.Must(owner.Journals().NameVersion(name, "v1"))
		owner.modify(name, `delete dc:title(<urn:Knots>, "Knots").`).modify(name, insertTitle("Nets"))
	}
	m.replicate(peer.context("theirs"), true)
	peer.replicate(m.context("own"), true)
	if last != nil {
		last(m, peer)
	}
	p := &patient{T: t, peer: peer, dir: m.Dir(), contents: nettest.Must(contentsOf(m))}
	p.must(m.Close())
	offline := open(t, p.dir, nil)
	_, _, err := offline.Compact() // so that few bits lie in free pages
	p.must(err, offline.Close())
	p.sound = nettest.Must(os.ReadFile(p.path()))
	return p
}

func (p *patient) must(errs ...error) {
	p.Helper()
	for _, err := range errs {
		if err != nil {
			p.Fatal(err)
		}
	}
}

func (p *patient) path() string { return filepath.Join(p.dir, "store.db") }

// flip puts the sound store back with a bit flipped at each place, and forgets earlier repairs.
func (p *patient) flip(bits ...int) {
	data := slices.Clone(p.sound)
	for _, bit := range bits {
		data[bit/8] ^= 1 << (bit % 8)
	}
	for _, pattern := range []string{"store.db*", "damage"} {
		for _, path := range nettest.Must(filepath.Glob(filepath.Join(p.dir, pattern))) {
			p.must(os.Remove(path))
		}
	}
	p.must(os.WriteFile(p.path(), data, 0o600))
}

// bitsAfter returns a bit at some distance from each place that has some bytes. Free pages may repeat them.
func (p *patient) bitsAfter(stored []byte, distance int) (bits []int) {
	p.Helper()
	for at := range p.sound {
		if bytes.HasPrefix(p.sound[at:], stored) {
			bits = append(bits, 8*(at+distance))
		}
	}
	if len(bits) == 0 {
		p.Fatalf("the store lacks %q", stored)
	}
	return bits
}

// bitsOfEntry returns a bit in the record of an entry.
func (p *patient) bitsOfEntry(c store.Context, seq byte) (bits []int) {
	sum := sha256.Sum256(append(c.Origin[:], c.Name...))
	const keySize, sums = 24, 8
	all := p.bitsAfter(append(sum[:16:16], 0, 0, 0, 0, 0, 0, 0, seq), keySize+sums)
	for _, bit := range all {
		if bytes.HasPrefix(p.sound[bit/8:], []byte{0x83, 0x83}) { // a record and its header are arrays of three
			bits = append(bits, bit+8*64)
		}
	}
	return bits
}

func (p *patient) start(cfg node.Config) member {
	cfg.Dir, cfg.Network = p.dir, &node.Network{Listen: []string{nettest.Loopback}, Peers: p.peer.Identity().Addrs}
	n := nettest.Must(node.Open(p.Context(), cfg))
	p.Cleanup(func() { _ = n.Close() })
	return member{n, p.T, n.Identity().UUID}
}

// contentsOf spells the statements of each context, now and in its version, and its position and audience.
func contentsOf(m member) (string, error) {
	all, err := m.Journals().Status()
	if err != nil {
		return "", err
	}
	var lines []string
	for _, s := range all {
		lines = append(lines, fmt.Sprint(s.Context, " is at ", s.Seq, " from ", s.First, ", ", s.Policy))
		for _, at := range []string{"", "v1"} {
			rows, err := statementsOf(m, s.Context, at)
			if err != nil {
				return "", err
			}
			lines = append(lines, fmt.Sprintf("%s at %q has %d triples: %x", s.Context, at, len(rows), sha256.Sum256([]byte(strings.Join(rows, "\n")))))
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n"), nil
}

func statementsOf(m member, c store.Context, at string) (rows []string, err error) {
	q := titlesAt(node.Local, at, c.String())
	q.Text, q.Language = "SELECT * { ?s ?p ?o }", language.SPARQL
	prepared, err := m.Owner().Prepare(m.tb.Context(), q)
	if err != nil {
		return nil, err
	}
	_, err = prepared.Run(m.tb.Context(), func(row []rdf.Term) error {
		rows = append(rows, fmt.Sprint(row))
		return nil
	})
	slices.Sort(rows)
	return rows, err
}

// awaitHealed returns the node's status once it is sound, and has these contents.
func (p *patient) awaitHealed(m member, contents string) node.Status {
	p.Helper()
	var got string
	var err error
	defer func() {
		if got != contents {
			p.Logf("the node has\n%s\nand should have\n%s\nerror: %v; damage: %s", got, contents, err, m.Owner().Damage())
		}
	}()
	nettest.Eventually(p, "the node has healed", func() bool {
		got = ""
		if m.Owner().Damage() == "" && m.Verify() == nil { // which finds at once what the scrub would soon
			got, err = contentsOf(m)
		}
		return got == contents
	})
	return nettest.Must(m.Owner().Status())
}

// wantReplicated writes to the primary, which shows that it is writable and has not forked.
func (p *patient) wantReplicated(m member) {
	p.Helper()
	own := m.modify("own", insertTitle("Sails")).context("own")
	nettest.Eventually(p, "the replica has the change", func() bool {
		mine, theirs := nettest.Must(m.Journals().Status(own))[0], nettest.Must(p.peer.Journals().Status(own))[0]
		return mine.Seq == theirs.Seq && mine.Digest == theirs.Digest && theirs.Epoch == 1
	})
}

func TestANodeWithASoundPeerHealsOfAnyFlippedBit(t *testing.T) {
	t.Parallel()
	p, dice, repaired := newPatient(t, nil), rand.New(rand.NewPCG(17, 0)), 0
	for range *flips {
		bit := dice.IntN(8 * len(p.sound))
		for p.sound[bit/8] == 0 && p.sound[max(bit/8-16, 0)] == 0 { // most likely the unused end of a page
			bit = dice.IntN(8 * len(p.sound))
		}
		t.Logf("flipping bit %d", bit)
		p.flip(bit)
		m := p.start(node.Config{})
		got, err := contentsOf(m)
		status, statusErr := m.Owner().Status()
		isSilent := err == nil && statusErr == nil && status.Damage == "" && len(status.Repairs) == 0
		if isSilent && got != p.contents {
			t.Fatalf("the node answers in silence\n%s\nand not\n%s", got, p.contents)
		}
		repaired += len(p.awaitHealed(m, p.contents).Repairs)
		p.must(m.Close())
	}
	t.Logf("%d of %d flipped bits called for a repair", repaired, *flips)
	if repaired == 0 {
		t.Error("no bit was in use")
	}
}

func TestAPrimaryTakesADamagedEntryBackAndKeepsItsLaterOnes(t *testing.T) {
	t.Parallel()
	var own store.Context
	p := newPatient(t, func(m, peer member) {
		own = m.context("own")
		peer.copyOnce(m, "own")
		m.modify("own", insertTitle("Ropes")) // which the replica lacks
	})
	bits := p.bitsOfEntry(own, 2)
	p.flip(bits...)
	damaged := nettest.Must(os.ReadFile(p.path()))[bits[0]/8-32:][:64]
	m := p.start(node.Config{})
	repairs := p.awaitHealed(m, p.contents).Repairs
	if len(repairs) != 1 || len(repairs[0].Notes) > 0 {
		t.Fatalf("the repairs are %+v", repairs)
	}
	kept := filepath.Join(p.dir, repairs[0].Kept)
	// The file may have grown by a write that came before the damage was noticed.
	if old := nettest.Must(os.ReadFile(kept)); len(old) < len(p.sound) || !bytes.Contains(old, damaged) {
		t.Error("the damaged file was not kept")
	}
	p.must(os.Remove(kept), p.peer.Journals().Replicate(own, 0))
	if repairs := nettest.Must(m.Owner().Status()).Repairs; len(repairs) > 0 {
		t.Errorf("with its file gone, the status still has %+v", repairs)
	}
	p.wantReplicated(m)
}

func TestAPrimaryWaitsForItsReplicaUnlessTheRepairIsForced(t *testing.T) {
	t.Parallel()
	var own store.Context
	p := newPatient(t, func(m, _ member) { own = m.context("own") })
	p.flip(p.bitsOfEntry(own, 2)...)
	damaged := nettest.Must(os.ReadFile(p.path()))
	offline := nettest.Must(node.Open(t.Context(), node.Config{Dir: p.dir, ForRepair: true}))
	defer func() { _ = offline.Close() }()
	_, err := offline.Repair(t.Context(), false)
	contains(t, fmt.Sprint(err), "entry 2 of own is damaged", p.peer.origin.String(), "force")
	contains(t, offline.Owner().Damage(), "a repair has failed", "entry 2 of own")
	if files := nettest.Must(filepath.Glob(p.path() + "*")); len(files) != 1 || !bytes.Equal(nettest.Must(os.ReadFile(p.path())), damaged) {
		t.Fatalf("a repair that failed has changed the store, or has left %q", files)
	}

	repair := nettest.Must(offline.Repair(t.Context(), true))
	contains(t, strings.Join(repair.Notes, "\n"), "entry 2 of own is damaged", "has all its statements")
	p.must(offline.Close())
	m := p.start(node.Config{})
	p.awaitHealed(m, strings.Replace(p.contents, own.String()+" is at 6 from 1", own.String()+" is at 7 from 7", 1))
	p.wantReplicated(m)
	if first := nettest.Must(p.peer.Journals().Status(own))[0].First; first != 1 {
		t.Errorf("the replica's history begins at %d", first)
	}
}

func TestAPrimaryThatIsSetBackSignsNothingUntilItsReplicaIsBack(t *testing.T) {
	t.Parallel()
	var own store.Context
	p := newPatient(t, func(m, peer member) {
		own = m.modify("own", `insert dc:title(<urn:x>, "`+strings.Repeat("ab", 40)+`").`).context("own")
		peer.fetch(own)
	})
	p.flip(append(p.bitsOfEntry(own, 7), p.bitsAfter(bytes.Repeat([]byte("ab"), 40), 9)...)...) // an entry, and its statement
	offline := nettest.Must(node.Open(t.Context(), node.Config{Dir: p.dir, ForRepair: true}))
	defer func() { _ = offline.Close() }()
	contains(t, strings.Join(nettest.Must(offline.Repair(t.Context(), true)).Notes, "\n"), "entry 7 of own", "set back")
	_, err := offline.Journals().Checkpoint("own", false)
	contains(t, fmt.Sprint(err), "a repair could not recover its entry 7")
	p.must(offline.Close())
	m := p.start(node.Config{})
	p.awaitHealed(m, p.contents)
	p.wantReplicated(m)
}

func TestAServingReplicaRefillsItselfAndGoesOnFollowing(t *testing.T) {
	t.Parallel()
	p := newPatient(t, nil)
	theirs := p.peer.context("theirs")
	m := p.start(node.Config{})
	m.fetch(theirs)
	bit := p.bitsOfEntry(theirs, 2)[0]
	file := nettest.Must(os.OpenFile(p.path(), os.O_WRONLY, 0))
	_, err := file.WriteAt([]byte{p.sound[bit/8] ^ 1}, int64(bit/8))
	p.must(err, file.Close())
	if m.Verify() == nil && len(nettest.Must(m.Owner().Status()).Repairs) == 0 {
		t.Fatal("the damage was not found")
	}
	repairs := p.awaitHealed(m, p.contents).Repairs
	contains(t, fmt.Sprint(repairs), "entry 2 of "+theirs.String(), "takes the rest")
	p.peer.modify("theirs", insertTitle("Sails"))
	nettest.Eventually(t, "the replica follows", func() bool { return m.seq(theirs) == p.peer.seq(theirs) })
	p.wantReplicated(m)
}

func TestALostHeaderLosesNoChangeThatAReplicaHas(t *testing.T) {
	t.Parallel()
	p := newPatient(t, nil)
	m := p.start(node.Config{ManualRepair: true})
	p.wantReplicated(m)
	secret := nettest.Must(m.CreateToken(node.Token{Name: "guest", ReadOnly: true}))
	nettest.Must(m.CreateToken(node.Token{Name: "other", ReadOnly: true}))
	p.must(m.RevokeToken("guest"))
	invitation := nettest.Must(m.Accounts().Add("ada", apitypes.RoleAdmin, nil))
	session := nettest.Must(m.Accounts().Accept(t.Context(), invitation.Code, "Ada", "correct horse battery"))
	nettest.Must(m.CreateToken(node.Token{Name: "last", ReadOnly: true}))
	contents := nettest.Must(contentsOf(m))
	p.must(m.Close())
	p.sound = nettest.Must(os.ReadFile(p.path()))
	for page := range 2 { // one of them is that of the last commit
		p.flip(8 * (page*os.Getpagesize() + 48))
		m = p.start(node.Config{ManualRepair: true})
		if got, err := contentsOf(m); !store.IsDamage(err) {
			t.Errorf("a store that may lack a commit answers %s, %v", got, err)
		}
		contains(t, strings.Join(nettest.Must(m.Repair(t.Context(), false)).Notes, "\n"), "may be missing", "tokens", "blocks", "audiences")
		p.awaitHealed(m, contents)
		if _, err := m.Bearer(secret); fault.KindOf(err) != fault.Denied || len(nettest.Must(m.Tokens())) > 0 {
			t.Errorf("a revoked token gives %v, and the tokens are %v", err, nettest.Must(m.Tokens()))
		}
		if users := nettest.Must(m.Accounts().Users()); m.Accounts().Session(session.Secret) != nil || len(users) > 0 && users[0].Login != apitypes.LoginInvited {
			t.Errorf("a user who may have been removed can still sign in: %v", users)
		}
		p.must(m.Close())
	}
}

func TestARepairKeepsTheOtherTablesAndNamesWhatIsLost(t *testing.T) {
	t.Parallel()
	away, blocked := storetest.Context(7, "away"), storetest.Context(9, "").Origin
	p := newPatient(t, func(m, _ member) {
		for _, title := range []string{"Lost", "Queued"} {
			ctx, cancel := context.WithCancel(t.Context())
			cancel() // so that nobody waits for the primary
			nettest.Must(m.Journals().Submit(ctx, away, nettest.Must(mel.Parse(insertTitle(title), ""))))
		}
		if err := m.Block(blocked); err != nil {
			t.Fatal(err)
		}
	})
	p.flip(p.bitsAfter([]byte(`"Lost"`), 2)...)
	m := p.start(node.Config{})
	status := p.awaitHealed(m, p.contents)
	contains(t, fmt.Sprint(status.Repairs), `"request-texts"`, "1 of the queued change requests")
	contains(t, fmt.Sprint(nettest.Must(m.Journals().Requests(mel.MessageID{}))), "its text was lost", `"Queued"`)
	if list := nettest.Must(m.Blocked()); len(status.Queued) != 1 || status.Queued[0].Requests != 1 || len(list) != 1 {
		t.Errorf("the queues are %+v, and the blocked peers %+v", status.Queued, list)
	}
}

func TestANodeStopsRepairingItselfOnADiskThatKeepsFailing(t *testing.T) {
	t.Parallel()
	p := newPatient(t, nil)
	p.flip(p.bitsOfEntry(p.peer.context("theirs"), 2)...)
	for i := range 3 {
		p.must(os.WriteFile(fmt.Sprint(p.path(), ".damaged-", i), nil, 0o600))
	}
	m := p.start(node.Config{})
	nettest.Eventually(t, "the node says why", func() bool { return strings.Contains(m.Owner().Damage(), "its disk may be failing") })
	nettest.Must(m.Repair(t.Context(), false))
	p.awaitHealed(m, p.contents)
	if again := nettest.Must(m.Repair(t.Context(), false)); again != nil {
		t.Errorf("a sound store was repaired: %+v", again)
	}
}

// bitsOfCopy returns a bit in the row of a copy's state, which begins with its origin and name.
func (p *patient) bitsOfCopy(c store.Context) []int {
	return p.bitsAfter(slices.Concat([]byte{1, 0x50}, c.Origin[:], []byte{2, 0x60 + byte(len(c.Name))}, []byte(c.Name), []byte{3}), 4)
}

// wantRefused checks that a repair without peers fails for a reason.
func (p *patient) wantRefused(reason string) {
	p.Helper()
	offline := nettest.Must(node.Open(p.Context(), node.Config{Dir: p.dir, ForRepair: true}))
	_, err := offline.Repair(p.Context(), false)
	p.must(offline.Close())
	contains(p, fmt.Sprint(err), reason, "force")
}

func TestAPrimaryThatLosesItsStateAsksItsReplicas(t *testing.T) {
	t.Parallel()
	var own store.Context
	p := newPatient(t, func(m, _ member) { own = m.context("own") })
	p.flip(p.bitsOfCopy(own)...)
	p.wantRefused("own may lack its last entries")
	m := p.start(node.Config{})
	contains(t, fmt.Sprint(p.awaitHealed(m, p.contents).Repairs), "a fork or a withdrawal")
	p.wantReplicated(m)
}

func TestAReplicaThatLosesItsStateLearnsAgainThatItIsShutOut(t *testing.T) {
	t.Parallel()
	p := newPatient(t, nil)
	theirs := p.peer.context("theirs")
	p.must(p.peer.Journals().Unpublish("theirs"))
	p.flip(p.bitsOfCopy(theirs)...)
	p.wantRefused("a fork or a withdrawal")
	m := p.start(node.Config{ManualRepair: true})
	nettest.Must(m.Repair(t.Context(), false))
	p.must(m.Close())
	if state := nettest.Must(open(t, p.dir, nil).Journals().Status(theirs))[0].State; state != "denied" {
		t.Errorf("the replica is %s", state)
	}
}

func TestOnlyAForcedRepairLosesABlock(t *testing.T) {
	t.Parallel()
	blocked := store.Origin([]byte("a peer to ignore"))
	p := newPatient(t, func(m, _ member) {
		if err := m.Block(blocked); err != nil {
			t.Fatal(err)
		}
	})
	p.flip(p.bitsAfter(blocked[:], 3)...)
	p.wantRefused("blocked no longer")
	m := p.start(node.Config{ManualRepair: true})
	contains(t, fmt.Sprint(nettest.Must(m.Repair(t.Context(), true)).Notes), "blocked no longer")
	p.awaitHealed(m, p.contents)
}

func TestAPrimaryTakesAnEntryBackFromAReplicaThatItHasShutOut(t *testing.T) {
	t.Parallel()
	var own store.Context
	p := newPatient(t, func(m, _ member) {
		own = m.context("own")
		if err := m.Journals().Unpublish("own"); err != nil {
			t.Fatal(err)
		}
		m.modify("own", insertTitle("Secrets"))
	})
	p.flip(p.bitsOfEntry(own, 2)...)
	m := p.start(node.Config{ManualRepair: true})
	if notes := nettest.Must(m.Repair(t.Context(), false)).Notes; len(notes) > 0 {
		t.Errorf("the notes are %q", notes)
	}
	p.awaitHealed(m, p.contents)
	if seq := p.peer.seq(own); seq != 6 {
		t.Errorf("the replica is at %d", seq)
	}
}

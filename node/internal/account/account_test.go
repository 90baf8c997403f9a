package account

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const password = "grüne Äpfel im Herbst"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(t *testing.T) *Directory {
	db := must(store.OpenWith(filepath.Join(t.TempDir(), "store.db"), store.Options{}))
	t.Cleanup(func() { _ = db.Close() })
	return New(db, "key", slog.New(slog.DiscardHandler))
}

func (d *Directory) reopened(key string) *Directory { return New(d.store, key, d.log) }

func TestInvitationsAndSessionsExpireAndEndWithTheKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := open(t)
		invitation := must(d.Add("ada", apitypes.RoleReader, nil))
		local := must(d.StartSession(must(d.ByName("ada"))))
		external, _, err := d.SignInExternal(Identity{Issuer: "i", Subject: "s", Roles: apitypes.Roles{{Role: apitypes.RoleReader}}})
		if err != nil {
			t.Fatal(err)
		}
		want := func(d *Directory, state string) {
			t.Helper()
			_, err := d.Invited(invitation.Code)
			if got := fmt.Sprint(err == nil, d.Session(local.Secret) != nil, d.Session(external.Secret) != nil); got != state {
				t.Errorf("the invitation and the two sessions hold: %s, not %s", got, state)
			}
		}
		want(d.reopened("another"), "false false false")
		want(d.reopened("key"), "true true true")
		time.Sleep(12 * time.Hour)
		want(d, "true true false")
		time.Sleep(6*24*time.Hour + 12*time.Hour)
		want(d.reopened("key"), "false false false")
		must(d.StartSession(nil))
		if again := d.reopened("key"); again.load() != nil || len(again.sessions) != 1 {
			t.Errorf("the store keeps %d sessions", len(again.sessions))
		}
	})
}

func TestAnInvitationIsSpentOnceAmongManyAtATime(t *testing.T) {
	d := open(t)
	code := must(d.Add("ada", apitypes.RoleReader, nil)).Code
	var accepted atomic.Int32
	var all sync.WaitGroup
	for range 3 {
		all.Go(func() {
			if _, err := d.Accept(t.Context(), code, "Ada", password); err == nil {
				accepted.Add(1)
			} else if !errors.Is(err, ErrInvitation) {
				t.Error(err)
			}
		})
	}
	all.Wait()
	if accepted.Load() != 1 {
		t.Errorf("it was accepted %d times", accepted.Load())
	}
	must(d.reopened("key").SignIn(t.Context(), Attempt{Name: "Ada", Password: "gru\u0308ne A\u0308pfel im Herbst"}))
}

func TestSomeoneWithoutAPasswordCannotSignInWithNone(t *testing.T) {
	d := open(t)
	must(d.Add("ada", apitypes.RoleAdmin, nil))
	for _, name := range []string{"ada", ""} {
		if _, err := d.SignIn(t.Context(), Attempt{Name: name}); !errors.Is(err, ErrWrongPassword) {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestAHashWaitsForTheBudgetOfMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pool memory.Pool
		pool.SetLimit(64 << 20)
		busy := pool.Open(memory.Queries)
		busy.Overdraw(60 << 20)
		h := newHasher(&pool)
		if _, err := h.derive(t.Context(), newSalt(), password); !errors.Is(err, ErrBusy) {
			t.Errorf("without memory: %v", err)
		}
		busy.Release()
		must(h.derive(t.Context(), newSalt(), password))
	})
}

func TestGuessingIsSlowAndLocksNobodyOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAttempts()
		// guess tries each second for an hour, and returns how often it was let through.
		guess := func(counters func(second int) []counter) (tries int) {
			for second := range 3600 {
				if a.take(counters(second)) == nil {
					tries++
				}
				time.Sleep(time.Second)
			}
			return tries
		}
		// Two keys that meet in a bucket can only lower these numbers.
		if tries := guess(func(int) []counter { return countersOf("ada", "stranger") }); tries > 5+60 || tries < 30 {
			t.Errorf("one address had %d tries", tries)
		}
		if err := a.take(countersOf("ada", "home")); err != nil {
			t.Errorf("one address has kept her out: %v", err)
		}
		if tries := guess(func(i int) []counter { return countersOf("ada", fmt.Sprint(i)) }); tries > 20+120 {
			t.Errorf("many addresses had %d tries", tries)
		}
		if tries := guess(func(i int) []counter { return countersOf(fmt.Sprint(i), "stranger") }); tries > 60+1800 {
			t.Errorf("one address had %d tries at many names", tries)
		}
		time.Sleep(time.Minute)
		for range 100 { // a right password does not count
			counters := countersOf("ada", "stranger")
			if err := a.take(counters); err != nil {
				t.Fatal(err)
			}
			a.giveBack(counters)
		}
	})
}

func TestAnotherPersonsBrowserEarnsNoFurtherTries(t *testing.T) {
	d := open(t)
	ada, bob, nobody := newSalt(), newSalt(), must(d.passwordOf(nil))
	if device := d.newDevice(bob); !d.isDeviceOf(bob, device) || d.isDeviceOf(ada, device) || d.isDeviceOf(nobody, device) || d.isDeviceOf(bob, "x"+device) {
		t.Errorf("the device %s is not bob's alone", device)
	}
}

func TestNobodyPassesForAnother(t *testing.T) {
	d := open(t)
	must(d.Add("jürgen", apitypes.RoleReader, nil))
	must(d.Add("eve", apitypes.RoleReader, nil))
	eve := must(d.ByName("eve"))
	for name, want := range map[string]error{
		"JU\u0308RGEN": ErrNameTaken, " ａｄｍｉｎ ": ErrNameTaken, "jürgen\u200b": ErrPublicName, "jürgen\u200c": ErrNameTaken, "\u202enegrüj": ErrPublicName,
		"eve＠example.org": ErrPublicName, " ": ErrPublicName, "\u200c": ErrPublicName, "\xff": ErrPublicName, "Eve  O’Neill\n": nil, "EVE": nil,
	} {
		if err := d.SetPublicName(eve, name); !errors.Is(err, want) {
			t.Errorf("%q: %v, not %v", name, err, want)
		}
	}
}

func TestAFurtherSessionEndsTheOldest(t *testing.T) {
	d := open(t)
	var cookies []Cookie
	for range maxSessions + 1 {
		cookies = append(cookies, must(d.StartSession(nil)))
	}
	if d.Session(cookies[0].Secret) != nil || d.Session(cookies[1].Secret) == nil {
		t.Error("it has ended another")
	}
}

func TestTheAdminSignsInWhileTheStoreFails(t *testing.T) {
	d := open(t)
	must(d.Add("ada", apitypes.RoleAdmin, nil))
	ada := must(d.ByName("ada"))
	if err := d.store.Close(); err != nil {
		t.Fatal(err)
	}
	if d.Session(must(d.StartSession(nil)).Secret) == nil {
		t.Error("the admin has no session")
	}
	err := d.SetRole(ada, apitypes.RoleReader, nil)
	if err == nil || fault.KindOf(err) == fault.Usage || ada.Roles().Everywhere() != apitypes.RoleReader {
		t.Errorf("a lowering that cannot be stored gives %v, and leaves %v", err, ada.Roles())
	}
}

func TestWhoKnewAnEarlierPasswordHasNoFurtherTries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := open(t)
		before := must(d.Accept(t.Context(), must(d.Add("ada", apitypes.RoleReader, nil)).Code, "Ada", password))
		after := must(d.ChangePassword(t.Context(), before.Person, password, "another "+password))
		for hasTries := true; hasTries; {
			hasTries = d.attempts.take(countersOf("ada", "there")) == nil
		}
		for device, want := range map[string]error{before.Device: ErrAttempts, after.Device: ErrWrongPassword} {
			if _, err := d.SignIn(t.Context(), Attempt{Name: "ada", Password: "a guess", Address: "there", Devices: []string{device}}); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	})
}

func TestASubjectThatIsAnEMailAddressIsNotKept(t *testing.T) {
	d := open(t)
	id := Identity{Issuer: "i", Subject: "ada@uni.example", Roles: apitypes.Roles{{Role: apitypes.RoleReader}}}
	for _, wantNew := range []bool{true, false} {
		if _, isNew, err := d.reopened("key").SignInExternal(id); err != nil || isNew != wantNew {
			t.Fatalf("her account is new: %t (%v)", isNew, err)
		}
	}
	err := d.store.Read(func(snap *store.Snapshot) error {
		for _, row := range snap.Scan(userTable, nil, nil) {
			if bytes.Contains(row, []byte("uni.example")) {
				t.Errorf("the store has %s", row)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

//go:build netns

package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
)

// machine is a Linux network namespace. It is joined to no interface of the host.
type machine struct {
	t   *testing.T
	pid string // of a process that keeps it
}

func newMachine(t *testing.T) machine {
	keeper := exec.Command("unshare", "--net", "sh", "-c", "ip link set lo up && echo && exec cat")
	lifeline, err := keeper.StdinPipe()
	must(t, err)
	ready, err := keeper.StdoutPipe()
	must(t, err)
	keeper.Stderr = os.Stderr
	must(t, keeper.Start())
	t.Cleanup(func() {
		_ = lifeline.Close()
		_ = keeper.Wait()
	})
	_, err = ready.Read(make([]byte, 1))
	must(t, err)
	return machine{t, fmt.Sprint(keeper.Process.Pid)}
}

func (m machine) sh(format string, args ...any) {
	m.t.Helper()
	script := fmt.Sprintf(format, args...)
	if out, err := exec.Command("nsenter", "--net", "--target", m.pid, "sh", "-ec", script).CombinedOutput(); err != nil {
		m.t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

// plug joins another machine to this one as its gateway: they become PREFIX.1 and PREFIX.2.
func (m machine) plug(other machine, port, prefix string) {
	m.sh("ip link add %[1]s type veth peer name up0 netns %[2]s; ip addr add %[3]s.1/24 dev %[1]s; ip link set %[1]s up; "+
		"echo 1 > /proc/sys/net/ipv4/ip_forward", port, other.pid, prefix)
	other.sh("ip addr add %[1]s.2/24 dev up0; ip link set up0 up; ip route add default via %[1]s.1", prefix)
}

func (m machine) serve(name string, flags ...string) *proctest.Node {
	n := proctest.NewNode(m.t, name)
	nsenter, err := exec.LookPath("nsenter")
	must(m.t, err)
	n.Options = append(n.Options, func(c *exec.Cmd) {
		c.Path, c.Args = nsenter, append([]string{"nsenter", "--net", "--target", m.pid}, c.Args...)
	})
	return n.ServeWith(append([]string{"--listen", "/ip4/0.0.0.0/tcp/4001"}, flags...)...)
}

func TestNamespacedNodesFindEachOtherByMDNS(t *testing.T) {
	t.Parallel()
	left, right := newMachine(t), newMachine(t)
	left.plug(right, "lan", "10.1.0")
	a := left.serve("a", "--mdns")
	publishTitle(a, "Knots")
	b := right.serve("b", "--mdns")
	b.Server.Await("peer connected")
	wantTitles(t, b, "--scope peers", "Knots")

	alone := newMachine(t).serve("alone", "--mdns") // loopback has no multicast
	alone.Server.Await("mDNS does not work here")
	wantText(t, alone.Run("health"), "ok")
}

func TestNamespacedNodesBehindNATs(t *testing.T) {
	for name, nat := range map[string]string{"ports are kept": "", "ports are random": "--random-fully"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			internet := newMachine(t)
			home := func(port, outer, inner string) machine {
				router, m := newMachine(t), newMachine(t)
				internet.plug(router, port, outer)
				router.plug(m, "lan", inner)
				router.sh("iptables -t nat -A POSTROUTING -o up0 -j MASQUERADE %s; iptables -A INPUT -i up0 -j DROP; "+
					"iptables -A FORWARD -i up0 -m conntrack --ctstate NEW -j DROP", nat)
				return m
			}
			left, right := home("left", "198.51.100", "10.1.0"), home("right", "203.0.113", "10.2.0")
			hub := internet.serve("hub", "--announce", "/ip4/198.51.100.1/tcp/4001")
			a, b := left.serve("a", "--join", ticketOf(hub)), right.serve("b", "--join", ticketOf(hub))
			publishTitle(a, "Knots")
			b.Run("replicate", a.Context("books"))
			b.Run("sync")
			wantTitles(t, b, "", "Knots")
			if nat == "" {
				proctest.Eventually(t, "a hole is punched", func() bool {
					return strings.Contains(a.Server.Stderr.String()+b.Server.Stderr.String(), "now connected directly")
				})
				hub.Server.Stop()
			}
			a.Run("modify", "-c", "books", title("Bends"))
			b.Run("sync")
			wantTitles(t, b, "--scope peers", "Bends", "Knots")
		})
	}
}

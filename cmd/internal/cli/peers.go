package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/store/rdf"
)

func (a *app) peers() *cobra.Command {
	var format string
	return textOrJSON(a.command(help{
		use: "peers", short: "List the peers known in the network, and what each offers",
		long: `A peer is connected, or expected (heard of, and asked in queries), or away. It offers
the contexts that this node may query and replicate. The text has the largest of each
list, and --format json has more.`,
		example: "melnode peers",
	}, 0, 0, func([]string) error {
		peers, err := a.node.Peers(a.ctx)
		if err != nil {
			return err
		}
		return show(a, format, peers, func() error {
			err := a.printPeers(peers)
			for _, p := range peers {
				a.printOffers(p)
			}
			return err
		})
	}), &format)
}

func (a *app) printOffers(p node.Peer) {
	const contexts, terms = 20, 8
	if p.Offers == nil || len(p.Offers.Contexts) == 0 {
		return
	}
	a.stdout.printf("\n%s (%s) offers %s\n", p.UUID, p.Name, count(p.Offers.Triples, "triple"))
	list := func(title string, amounts []search.Amount, most int, between string) {
		var items []string
		for _, amount := range amounts[:min(most, len(amounts))] {
			items = append(items, fmt.Sprintf("%s (%d)", cell(rdf.IRI(amount.Name)), amount.Count))
		}
		if len(amounts) > most {
			items = append(items, fmt.Sprintf("and %d more", len(amounts)-most))
		}
		if len(items) > 0 {
			a.stdout.printf("  %-12s%s\n", title, strings.Join(items, between))
		}
	}
	list("contexts", p.Offers.Contexts, contexts, "\n"+strings.Repeat(" ", 14))
	list("classes", p.Offers.Classes, terms, ", ")
	list("properties", p.Offers.Properties, terms, ", ")
	list("namespaces", p.Offers.Namespaces, terms, ", ")
	if p.Offers.Abridged {
		a.stdout.printf("  and more than its summary has room for\n")
	}
}

func (a *app) printPeers(peers []node.Peer) error {
	return tabulate(a.stdout, peers, []string{"PEER", "NAME", "STATE", "SEEN", "OFFERS", "ADDRESS"}, func(p node.Peer) []string {
		address := ""
		if len(p.Addrs) > 0 {
			address, _, _ = strings.Cut(p.Addrs[0], "/p2p/")
		}
		offers := "-"
		if p.Offers != nil {
			offers = count(p.Offers.Triples, "triple")
		}
		return []string{p.UUID.String(), p.Name, string(p.State()), ago(p.Seen), offers, address}
	})
}

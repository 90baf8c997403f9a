package api_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func TestAWatchedJoinReportsTheRowsThatItsCallerSees(t *testing.T) {
	s := newSite(t)
	books := store.Context{Origin: s.node.Identity().UUID, Name: "books"}
	tool := client.New(s.server.URL(), nettest.Must(s.node.CreateToken(node.Token{Name: "tool", Context: books})))
	steps := []struct {
		want string
		then func()
	}{
		{`[] []`, func() {
			s.write("hidden", `insert dc:subject(<urn:b1>, "secret").`)
			s.write("books", `insert dc:subject(<urn:b3>, "nets").`) // which has no title
			s.write("books", `insert dc:subject(<urn:b1>, "rope").`)
		}},
		{`[] [["Knots" "rope"]]`, func() { s.write("books", `delete dc:title(<urn:b1>, "Knots"). insert dc:title(<urn:b3>, "Nets").`) }},
		{`[["Knots" "rope"]] [["Nets" "nets"]]`, func() {
			if err := s.node.RevokeToken("tool"); err != nil {
				t.Error(err)
			}
			s.write("books", `insert dc:subject(<urn:b3>, "late").`)
		}},
	}
	err := tool.WatchAnswer(t.Context(), apitypes.WatchedQuery{Text: `?(T, S) - dc:title(R, T), dc:subject(R, S)`}, func(c apitypes.AnswerChange) error {
		if got := fmt.Sprint(c.Removed, c.Added); len(steps) == 0 || got != steps[0].want {
			return fmt.Errorf("%s, with %d steps left", got, len(steps))
		}
		steps[0].then()
		steps = steps[1:]
		return nil
	})
	if fault.KindOf(err) != fault.Denied || len(steps) > 0 {
		t.Errorf("the watch ended with %v", err)
	}
	err = s.owner.WatchAnswer(t.Context(), apitypes.WatchedQuery{Text: `ASK { ?s ?p ?o }`}, func(apitypes.AnswerChange) error { return context.Canceled })
	if fault.KindOf(err) != fault.Usage {
		t.Errorf("a watched ASK ended with %v", err)
	}
}

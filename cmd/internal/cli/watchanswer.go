package cli

import (
	"encoding/json"
	"io"
	"strings"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store/fault"
)

// watchAnswer is watch with a query.
func watchAnswer(c *command.Call, text string, p api.Log) error {
	if p.Since != "" || len(p.Patterns) > 0 || p.Format == api.AsPatch || p.Format == api.AsSummary {
		return fault.New(fault.Usage, "--query prints rows, and no entries: it goes with --context and --format json alone")
	}
	return c.Node.WatchAnswer(c.Context, apitypes.WatchedQuery{Text: text, Contexts: p.Contexts}, func(change apitypes.AnswerChange) error {
		if change.Reset {
			c.Stderr.Printf("watching for changes; rows now: %d\n", len(change.Added))
			return nil
		}
		if p.Format == api.AsJSON {
			out := json.NewEncoder(c.Stdout)
			out.SetEscapeHTML(false)
			return out.Encode(change)
		}
		_, err := io.WriteString(c.Stdout, signedRows("-", change.Removed)+signedRows("+", change.Added))
		return err
	})
}

func signedRows(sign string, rows [][]string) string {
	var text strings.Builder
	for _, row := range rows {
		text.WriteString(sign + "\t" + strings.Join(row, "\t") + "\n")
	}
	return text.String()
}

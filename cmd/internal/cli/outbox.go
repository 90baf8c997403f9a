package cli

import (
	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store/fault"
)

const exampleRequest = "5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19_2026-03-01T09:30:00Z_7"

// requestCommand defines a command whose one argument is the id of a request.
func requestCommand(h command.Help, id *mel.MessageID, run func(*command.Call) error) *command.Command {
	return command.New(h, command.Args{Min: 1, Max: 1}, func(c *command.Call) (err error) {
		*id, err = mel.ParseMessageID(c.Args[0])
		if err != nil {
			return fault.New(fault.Usage, "%w; `melnode requests` lists the ids", err)
		}
		return run(c)
	})
}

func cancelCommand() *command.Command {
	var p apitypes.Cancel
	cmd := requestCommand(command.Help{
		Use: "cancel ID", Short: "Take a queued request or a proposal back",
		Long: `Exits with 0 if it will never be applied, and with 1 if it was applied first. It exits with 3
if the primary may have it and is out of reach. The node then withdraws it as soon as it can.`,
		Example: "melnode cancel " + exampleRequest,
	}, &p.ID, func(c *command.Call) error {
		r, err := c.Node.Cancel(c.Context, p)
		switch {
		case err != nil:
			return err
		case r.MayBeApplied:
			c.Stdout.Printf("cancelled here, but its primary may have applied it already, and is out of reach\n")
			c.Stderr.Printf("The node asks the primary as soon as it can, and `melnode requests` then has the outcome.\n")
			return command.Exit(3)
		case r.Response.Status != mel.Cancelled:
			return fault.New(fault.Conflict, "it is too late to cancel: %s", r.Response)
		}
		return c.Report(nil, "cancelled: it will not be applied")
	})
	cmd.Flags().Var(flags.Duration(&p.Timeout), "timeout", "how long to wait for the primary (default 10s)")
	return cmd
}

func retryCommand() *command.Command {
	var p apitypes.Retry
	var format string
	cmd := requestCommand(command.Help{
		Use: "retry ID", Short: "Send a change request again",
		Long:    "One that is queued is sent now. One that was not applied is dismissed, and its text is sent\nunder a new id. It exits as modify does.",
		Example: "melnode retry " + exampleRequest,
	}, &p.ID, func(c *command.Call) error {
		result, err := c.Node.Retry(c.Context, p)
		return reportChange(c, format, result, err)
	})
	cmd.Flags().Var(flags.Duration(&p.Timeout), "timeout", "how long to wait for the primary (default 10s)")
	cmd.Flags().Var(flags.Duration(&p.Expires), "expires", "give the new request up if it is still queued after this time")
	flags.TextOrJSON(cmd.Flags(), &format)
	return cmd
}

func dismissCommand() *command.Command {
	var p apitypes.RequestID
	return requestCommand(command.Help{
		Use: "dismiss ID", Short: "Mark the outcome of a request as seen",
		Long:    "`melnode requests --open` and the console then leave it out.",
		Example: "melnode dismiss " + exampleRequest,
	}, &p.ID, func(c *command.Call) error {
		_, err := c.Node.Dismiss(c.Context, p)
		return c.Report(err, "dismissed")
	})
}

func expireCommand() *command.Command {
	var p apitypes.Expire
	cmd := requestCommand(command.Help{
		Use: "expire ID", Short: "Say how long a request may stay queued",
		Long:    "Without --after it may stay so for ever.",
		Example: "melnode expire " + exampleRequest + " --after 2d",
	}, &p.ID, func(c *command.Call) error {
		r, err := c.Node.Expire(c.Context, p)
		if r.Expires.IsZero() {
			return c.Report(err, "it stays queued until its primary answers")
		}
		return c.Report(err, "it expires at %s", r.Expires.Format("2006-01-02 15:04:05 MST"))
	})
	cmd.Flags().Var(flags.Duration(&p.After), "after", "the time from now")
	return cmd
}

package cli

import (
	"net/url"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/store/fault"
)

func consoleCommand() *command.Command {
	var site string
	var signOut bool
	cmd := command.New(command.Help{
		Use: "console", Short: "Print a link that signs a browser in to the console as the admin",
		Long:    "The link works once, within ten minutes. The session lasts for a week.",
		Example: "melnode console\n  melnode console --url https://lms.example.org",
	}, command.Args{}, func(c *command.Call) error {
		if signOut {
			return c.Report(c.Node.SignOutAll(c.Context), "every browser is signed out")
		}
		outer, err := url.Parse(site)
		isSite := err == nil && (outer.Scheme == "http" || outer.Scheme == "https") && outer.Host != "" && len(outer.Path) <= 1
		if site != "" && !isSite {
			return fault.New(fault.Usage, "--url takes a scheme and a host, such as https://lms.example.org, not %.100q", site)
		}
		made, err := c.Node.SignInLink(c.Context)
		if err != nil {
			return err
		}
		link, err := url.Parse(made.URL)
		if err == nil && site != "" {
			link.Scheme, link.Host = outer.Scheme, outer.Host
		}
		return c.Report(err, "%s", link)
	})
	cmd.Flags().StringVar(&site, "url", "", "the `URL` by which the browser reaches the node, if through a proxy or a published port")
	cmd.Flags().BoolVar(&signOut, "sign-out", false, "end every session instead")
	return cmd
}

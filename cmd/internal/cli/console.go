package cli

import (
	"net/url"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/store/fault"
)

func (a *app) console() *cobra.Command {
	var site string
	var signOut bool
	cmd := a.command(help{
		use: "console", short: "Print a link that signs a browser in to the console as the admin",
		long:    "The link works once, within ten minutes. The session lasts for a week, or until serve stops.",
		example: "melnode console\n  melnode console --url https://lms.example.org",
	}, 0, 0, func([]string) error {
		if signOut {
			return a.report(a.node.SignOutAll(a.ctx), "every browser is signed out")
		}
		outer, err := url.Parse(site)
		if site != "" && (err != nil || outer.Scheme != "http" && outer.Scheme != "https" || outer.Host == "" || len(outer.Path) > 1) {
			return fault.New(fault.Usage, "--url takes a scheme and a host, such as https://lms.example.org, not %.100q", site)
		}
		made, err := a.node.SignInLink(a.ctx)
		if err != nil {
			return err
		}
		link, err := url.Parse(made.URL)
		if err == nil && site != "" {
			link.Scheme, link.Host = outer.Scheme, outer.Host
		}
		return a.report(err, "%s", link)
	})
	cmd.Flags().StringVar(&site, "url", "", "the `URL` by which the browser reaches the node, if through a proxy or a published port")
	cmd.Flags().BoolVar(&signOut, "sign-out", false, "end every session instead")
	return cmd
}

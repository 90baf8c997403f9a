package cli

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/cmd/internal/cli/serve"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func userCommand() *command.Command {
	cmd := command.New(command.Help{
		Use: "user add|list|role|invite|remove", Short: "Add the people who sign in, and give them roles",
		Long: `A reader reads, comments and proposes. An editor also changes statements. A reviewer also
accepts and rejects proposals, reverts changes and hides comments. An admin runs the node.`,
		Example: "melnode user add ada --role editor --context catalogue\n  melnode user list\n  melnode user remove ada",
	}, command.Args{Max: command.Many}, func(*command.Call) error {
		return fault.New(fault.Usage, "give add, list, role, invite or remove")
	})
	cmd.Subcommands = []*command.Command{userAddCommand(), userListCommand(), userRoleCommand(), userInviteCommand(), userRemoveCommand()}
	return cmd
}

// roleFlags is --role and --context.
type roleFlags struct {
	role     string
	contexts []string
}

func (f *roleFlags) addTo(cmd *command.Command, roles ...string) {
	flags.Choose(cmd.Flags(), &f.role, "role", "what the person may do", roles...)
	cmd.Flags().StringArrayVarP(&f.contexts, "context", "c", nil, "a `context` in which the role holds: NAME, or UUID/NAME for another origin's (default all)")
}

func (f *roleFlags) of(name string) (p apitypes.UserRole, err error) {
	if f.role == "" {
		return p, fault.New(fault.Usage, "give --role reader, editor, reviewer or admin")
	}
	p.Name, p.Contexts = name, f.contexts
	return p, p.Role.UnmarshalText([]byte(f.role))
}

// invitationFlags is --url.
type invitationFlags struct{ site string }

func (f *invitationFlags) addTo(cmd *command.Command) {
	cmd.Flags().StringVar(&f.site, "url", "", "the `URL` by which the person reaches the node, with any path (default serve's --public-url, or its address)")
}

// print gets an invitation and prints its link, alone on standard output.
func (f *invitationFlags) print(c *command.Call, invite func() (apitypes.Link, error)) error {
	site, err := url.Parse(f.site)
	isSite := err == nil && (site.Scheme == "http" || site.Scheme == "https") && site.Host != "" && !strings.ContainsAny(f.site, "?#")
	if f.site != "" && !isSite {
		return fault.New(fault.Usage, "--url takes an address such as https://example.org/oer, not %.100q", f.site)
	}
	link, err := invite()
	if err != nil {
		return err
	}
	at := strings.LastIndex(link.URL, apitypes.InvitationPath+"?")
	if at < 0 {
		return fault.New(fault.Internal, "the node's answer is no invitation")
	}
	served, path := link.URL[:at], link.URL[at:]
	if served == "" && f.site == "" {
		c.Note("no node is serving, so the link has the usual address: change that if people reach the node by another, or give --url")
	}
	return c.Report(nil, "%s%s", cmp.Or(strings.TrimRight(f.site, "/"), served, serve.UsualURL), path)
}

func userAddCommand() *command.Command {
	var role roleFlags
	var link invitationFlags
	cmd := command.New(command.Help{
		Use: "add NAME", Short: "Add a user, and print the link by which they choose a password",
		Long: `The link works once, within a week. NAME stands beside the person's changes, on other peers
too, until they choose another public name.`,
		Example: "melnode user add ada --role editor --context catalogue\n  melnode user add grace --role admin",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p, err := role.of(c.Args[0])
		if err != nil {
			return err
		}
		return link.print(c, func() (apitypes.Link, error) { return c.Node.AddUser(c.Context, p) })
	})
	role.addTo(cmd, "reader", "editor", "reviewer", "admin")
	link.addTo(cmd)
	return cmd
}

func userInviteCommand() *command.Command {
	var link invitationFlags
	cmd := command.New(command.Help{
		Use: "invite USER", Short: "Print a new link for a user who has lost theirs, or forgotten their password",
		Long:    "An earlier link ends at once. The old password and its sessions end when the new link is used.",
		Example: "melnode user invite ada",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		return link.print(c, func() (apitypes.Link, error) { return c.Node.InviteUser(c.Context, c.Args[0]) })
	})
	link.addTo(cmd)
	return cmd
}

func userRoleCommand() *command.Command {
	var role roleFlags
	cmd := command.New(command.Help{
		Use: "role USER", Short: "Change a user's role, at once",
		Long:    "With --context the user keeps their roles in other contexts. Without it, the role replaces all of theirs.",
		Example: "melnode user role ada --role reviewer --context catalogue\n  melnode user role ada --role none --context drafts",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p, err := role.of(c.Args[0])
		if err != nil {
			return err
		}
		user, err := c.Node.SetRole(c.Context, p)
		if err != nil {
			return err
		}
		return c.Report(nil, "%s: %s", user.Name, spellRoles(c, user.Roles))
	})
	role.addTo(cmd, "reader", "editor", "reviewer", "admin", "none")
	return cmd
}

func userRemoveCommand() *command.Command {
	return command.New(command.Help{
		Use: "remove USER", Short: "Remove a user, and end their sessions and tokens at once",
		Long:    "Their past changes keep their name. A user of the OpenID provider can come back until they leave its groups.",
		Example: "melnode user remove ada",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		return c.Report(c.Node.RemoveUser(c.Context, c.Args[0]), "the user %s is removed", c.Args[0])
	})
}

func userListCommand() *command.Command {
	var format string
	cmd := command.New(command.Help{
		Use: "list", Short: "List the users and their roles", Example: "melnode user list",
	}, command.Args{}, func(c *command.Call) error {
		list, err := c.Node.Users(c.Context)
		if err != nil {
			return err
		}
		return c.Show(format, list, func() error {
			return output.Table(c.Stdout, list, []string{"NAME", "PUBLIC NAME", "LOGIN", "CREATED", "ROLES"}, func(u apitypes.User) []string {
				return []string{u.Name, u.PublicName, string(u.Login), u.Created.Format(time.DateOnly), spellRoles(c, u.Roles)}
			})
		})
	})
	flags.TextOrJSON(cmd.Flags(), &format)
	return cmd
}

func spellRoles(c *command.Call, roles apitypes.Roles) string {
	var parts []string
	for _, b := range roles {
		switch {
		case b.Role == apitypes.RoleAdmin:
			parts = append(parts, b.Role.String())
		case b.Context == store.Context{}:
			parts = append(parts, b.Role.String()+" of all")
		default:
			parts = append(parts, b.Role.String()+" of "+c.Names().Context(b.Context))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "no role")
}

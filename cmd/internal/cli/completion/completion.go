// Package completion teaches a shell the arguments and flags of the commands. It goes by
// the words that their help has for them, such as CONTEXT in `versions CONTEXT`.
package completion

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/melnode/melnode/mel/language"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/replication"
)

// kind is what an argument or a flag's value is: one of these, alternatives such as a|b,
// or else something of which nothing can be offered.
type kind string

const (
	nothing     kind = ""
	file        kind = "FILE"
	folder      kind = "FOLDER"
	anyLanguage kind = "LANGUAGE"
	anyContext  kind = "CONTEXT"
	ownContext  kind = "NAME"
	peerContext kind = "ORIGIN/NAME"
	origin      kind = "ORIGIN"
	wholeUUID   kind = "UUID"
	moment      kind = "WHEN"
	token       kind = "TOKEN"
	user        kind = "USER"
)

// timeout bounds the wait for the node, which a person spends at a stalled prompt.
const timeout = 10 * time.Second

// completer offers words.
type completer struct {
	folder func() (string, error)
}

// Register sets up completion for a command and all beneath it. It calls folder for the
// node's folder once the flags are parsed.
func Register(cmd *cobra.Command, folder func() (string, error)) {
	for _, sub := range cmd.Commands() {
		Register(sub, folder)
	}
	c := completer{folder}
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		return c.offer(cmd.Context(), kindOfArgument(cmd, len(args)), args, typed)
	}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		// This fails only for a flag that has a function of its own.
		_ = cmd.RegisterFlagCompletionFunc(f.Name, func(cmd *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
			contexts, _ := cmd.Flags().GetStringArray("context") // for their versions, if there is such a flag
			return c.offer(cmd.Context(), kindOfFlag(f), contexts, typed)
		})
	})
}

func kindOfArgument(cmd *cobra.Command, place int) kind {
	operands := strings.Fields(strings.NewReplacer("[", "", "]", "").Replace(cmd.Use))[1:]
	isNewName := cmd.Name() == "version" && place > 0 || cmd.CommandPath() == "melnode user add"
	switch {
	case slices.Contains(operands, "FILE..."):
		return file
	case place >= len(operands) || isNewName || cmd.HasSubCommands(): // cobra offers subcommands itself
		return nothing
	}
	return kind(operands[place])
}

func kindOfFlag(f *pflag.Flag) kind {
	word, _ := pflag.UnquoteUsage(f)
	switch {
	case f.Name == "context" && word != "name":
		return anyContext
	case f.Name != "context" && word == "name": // of a sheet or a network, say
		return nothing
	case strings.Contains(word, "|"):
		return kind(word)
	}
	return kind(strings.ToUpper(word))
}

// inert matches what a shell takes as it is. Peers choose their contexts' names.
var inert = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN._:/#@%+=,-]*$`)

// offer returns the words of a kind that begin with what is typed. Versions are those of
// the first of the contexts.
func (c completer) offer(ctx context.Context, k kind, contexts []string, typed string) ([]string, cobra.ShellCompDirective) {
	var words []string
	switch k {
	case file:
		return nil, cobra.ShellCompDirectiveDefault
	case folder:
		return nil, cobra.ShellCompDirectiveFilterDirs
	case anyLanguage:
		words = strings.Split(language.Names(), ", ")
	case anyContext, ownContext, peerContext, origin, wholeUUID, moment, token, user:
		words = c.askNode(ctx, k, contexts)
	default:
		if strings.Contains(string(k), "|") {
			words = strings.Split(string(k), "|")
		}
	}
	words = slices.DeleteFunc(words, func(w string) bool { return !strings.HasPrefix(w, typed) || !inert.MatchString(w) })
	return words, cobra.ShellCompDirectiveNoFileComp
}

// askNode makes no folder, waits only briefly, and on any failure offers nothing.
func (c completer) askNode(ctx context.Context, k kind, contexts []string) (words []string) {
	dir, err := c.folder()
	if err != nil {
		return nil
	}
	if _, err := os.Stat(filepath.Join(dir, "key")); err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	n := client.ForFolder(dir, nil)
	defer n.Close()
	switch {
	case k == token:
		tokens, _ := n.Tokens(ctx)
		for _, t := range tokens {
			words = append(words, t.Name)
		}
	case k == user:
		users, _ := n.Users(ctx)
		for _, u := range users {
			words = append(words, u.Name)
		}
	case k == moment && len(contexts) > 0:
		versions, _ := n.Versions(ctx, api.Target{Context: contexts[0]})
		for _, v := range versions {
			words = append(words, v.Name)
		}
	case k != moment:
		status, _ := n.Status(ctx)
		words = namesIn(status, k)
	}
	slices.Sort(words)
	return slices.Compact(words)
}

// namesIn lists the contexts or the origins of a kind, as a person writes them.
func namesIn(status node.Status, k kind) (names []string) {
	for _, c := range status.Contexts {
		own := c.Role == replication.Primary
		switch {
		case own && (k == anyContext || k == ownContext):
			names = append(names, c.Context.Name)
		case !own && (k == anyContext || k == peerContext):
			names = append(names, c.Context.String())
		}
	}
	for _, p := range status.Peers {
		switch {
		case k == origin || k == wholeUUID:
			names = append(names, p.UUID.String())
		case k == peerContext && p.Offers != nil:
			for _, offered := range p.Offers.Contexts {
				names = append(names, offered.Name)
			}
		}
	}
	return names
}

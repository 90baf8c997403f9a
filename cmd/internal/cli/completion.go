package cli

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

// complete teaches the shell a command's arguments and flags, and its subcommands', from
// the words that its help has for them.
func (a *app) complete(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		a.complete(sub)
	}
	operands := strings.Fields(strings.NewReplacer("[", "", "]", "").Replace(cmd.Use))[1:]
	cmd.ValidArgsFunction = func(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		switch {
		case slices.Contains(operands, "FILE..."):
			return a.offer("FILE", args, typed)
		case len(args) >= len(operands) || cmd.Name() == "version" && len(args) > 0: // which is a new name
			return a.offer("", args, typed)
		}
		return a.offer(operands[len(args)], args, typed)
	}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		kind, _ := pflag.UnquoteUsage(f)
		switch {
		case f.Name == "context" && kind != "name":
			kind = "CONTEXT"
		case f.Name != "context" && kind == "name":
			kind = ""
		case !strings.Contains(kind, "|"):
			kind = strings.ToUpper(kind)
		}
		// This fails only for a flag that has a function of its own.
		_ = cmd.RegisterFlagCompletionFunc(f.Name, func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
			chosen, _ := cmd.Flags().GetStringArray("context") // for its versions, if there is such a flag
			return a.offer(kind, chosen, typed)
		})
	})
}

// inert matches what a shell takes as it is. Peers choose their contexts' names.
var inert = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN._:/#@%+=,-]*$`)

// offer returns the words of a kind that begin with what is typed.
func (a *app) offer(kind string, args []string, typed string) (words []string, _ cobra.ShellCompDirective) {
	switch kind {
	case "FILE":
		return nil, cobra.ShellCompDirectiveDefault
	case "FOLDER":
		return nil, cobra.ShellCompDirectiveFilterDirs
	case "LANGUAGE":
		words = strings.Split(language.Names(), ", ")
	case "CONTEXT", "NAME", "ORIGIN/NAME", "ORIGIN", "UUID", "WHEN", "TOKEN":
		words = a.known(kind, args)
	}
	if strings.Contains(kind, "|") && !strings.HasPrefix(kind, "create|") { // cobra offers subcommands itself
		words = strings.Split(kind, "|")
	}
	words = slices.DeleteFunc(words, func(w string) bool { return !strings.HasPrefix(w, typed) || !inert.MatchString(w) })
	return words, cobra.ShellCompDirectiveNoFileComp
}

// known asks the node. It makes no folder, waits only briefly, and on any failure offers nothing.
func (a *app) known(kind string, args []string) (words []string) {
	if a.findFolder() != nil {
		return nil
	}
	if _, err := os.Stat(filepath.Join(a.dir, "key")); err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(a.ctx, completionPatience)
	defer cancel()
	c := client.ForFolder(a.dir, nil)
	defer c.Close()
	switch kind {
	case "TOKEN":
		tokens, _ := c.Tokens(ctx)
		for _, t := range tokens {
			words = append(words, t.Name)
		}
	case "WHEN":
		for _, name := range args[:min(len(args), 1)] {
			versions, _ := c.Versions(ctx, api.Target{Context: name})
			for _, v := range versions {
				words = append(words, v.Name)
			}
		}
	default:
		status, _ := c.Status(ctx)
		words = namesIn(status, kind)
	}
	slices.Sort(words)
	return slices.Compact(words)
}

const completionPatience = 10 * time.Second

// namesIn lists the contexts or the origins of a kind, as a person writes them.
func namesIn(status node.Status, kind string) (names []string) {
	for _, c := range status.Contexts {
		if own := c.Role == replication.Primary; own && (kind == "CONTEXT" || kind == "NAME") {
			names = append(names, c.Context.Name)
		} else if !own && (kind == "CONTEXT" || kind == "ORIGIN/NAME") {
			names = append(names, c.Context.String())
		}
	}
	for _, p := range status.Peers {
		if kind == "ORIGIN" || kind == "UUID" {
			names = append(names, p.UUID.String())
		} else if kind == "ORIGIN/NAME" && p.Offers != nil {
			for _, offered := range p.Offers.Contexts {
				names = append(names, offered.Name)
			}
		}
	}
	return names
}

package cli

import (
	"cmp"
	"strconv"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

const shapesBaseUsage = "the base `IRI` of the file of shapes (default its location)"

func validateCommand() *command.Command {
	p := apitypes.Validate{Format: "text"}
	var file string
	cmd := command.New(command.Help{
		Use: "validate [--shapes FILE | --profile NAME]", Short: "Check statements against SHACL shapes",
		Long: `The contexts are checked as one graph. Without shapes or a profile, each is checked against
the shapes that are attached to it. The exit code is 1 if there is a violation; warnings do not count.`,
		Example: "melnode validate --profile basic --context catalogue\n  melnode validate --shapes school.ttl --format ttl > report.ttl",
	}, command.Args{}, func(c *command.Call) error {
		if err := readShapes(c, file, &p.ShapesSource); err != nil {
			return err
		}
		violations, err := c.Node.Validate(c.Context, p, c.Stdout)
		if violations > 0 && (err == nil || c.Stdout.Err() != nil) { // a reader that has had enough does not undo them
			return command.Exit(1)
		}
		return err
	})
	cmd.Flags().StringVar(&file, "shapes", "", "the `file` of shapes, in any syntax of RDF; - is standard input")
	flags.Choose(cmd.Flags(), &p.Profile, "profile", "shapes that come with melnode", shacl.Profiles()...)
	cmd.Flags().StringVar(&p.Base, "base", "", shapesBaseUsage)
	flags.Contexts(cmd.Flags(), &p.Contexts)
	flags.Choose(cmd.Flags(), &p.Format, "format", "how to print the results; ttl is the standard's report", "text", "json", "ttl")
	cmd.Flags().StringVar(&p.Language, "language", "", "the `language` of the messages, such as de, where the shapes have it")
	return cmd
}

// readShapes reads the file at a path, unless that is "".
func readShapes(c *command.Call, path string, s *apitypes.ShapesSource) error {
	if path == "" {
		return nil
	}
	described, err := c.Input.Upload(path, syntax.Options{Base: s.Base})
	if err != nil {
		return err
	}
	text, err := c.Input.Read(path, apitypes.MaxShapesFile)
	if len(text.Content) > apitypes.MaxShapesFile {
		return fault.New(fault.Limit, "%s: a file of shapes may have %d MiB", text.File, apitypes.MaxShapesFile>>20)
	}
	s.Text, s.File, s.Base = text.Content, text.File, described.Base
	return err
}

// shapesRequest is the flags of the command shapes.
type shapesRequest struct {
	apitypes.AttachShapes
	detach bool
	format string
}

func shapesCommand() *command.Command {
	var r shapesRequest
	cmd := command.New(command.Help{
		Use: "shapes [CONTEXT [FILE]]", Short: "Attach SHACL shapes to a context, or show them",
		Long: `With FILE or --profile, the shapes replace those that the context had. With --enforce, a
change that adds a violation is invalid; violations that are there already block nothing.
With only a CONTEXT or only --profile it writes those shapes, and with neither it lists the
contexts that have shapes.`,
		Example: `melnode shapes catalogue school.ttl --enforce
  melnode shapes library/catalogue --profile amb --hide-failing
  melnode shapes catalogue --detach`,
	}, command.Args{Max: 2}, r.run)
	flags.Choose(cmd.Flags(), &r.Profile, "profile", "shapes that come with melnode, in place of FILE", shacl.Profiles()...)
	cmd.Flags().BoolVar(&r.Enforce, "enforce", false, "refuse each change that adds a violation")
	cmd.Flags().BoolVar(&r.HideFailing, "hide-failing", false, "keep the records that have a violation out of this node's catalogue")
	cmd.Flags().BoolVar(&r.detach, "detach", false, "take the context's shapes away")
	cmd.Flags().StringVar(&r.Base, "base", "", shapesBaseUsage)
	flags.TextOrJSON(cmd.Flags(), &r.format)
	return cmd
}

func (r *shapesRequest) run(c *command.Call) error {
	var file string
	if len(c.Args) > 0 {
		r.Context = c.Args[0]
	}
	if len(c.Args) > 1 {
		file = c.Args[1]
	}
	attaches := r.Context != "" && (file != "" || r.Profile != "")
	switch {
	case r.detach && (attaches || r.Enforce || r.HideFailing || r.Context == ""):
		return fault.New(fault.Usage, "--detach takes a CONTEXT and nothing else")
	case r.detach:
		detached, err := c.Node.DetachShapes(c.Context, apitypes.ShapesOf{Context: r.Context})
		return c.Report(err, "%s has no shapes any more", detached)
	case attaches:
		return r.attach(c, file)
	case r.Enforce:
		return fault.New(fault.Usage, "--enforce needs a CONTEXT, and a FILE or --profile")
	case r.HideFailing:
		return fault.New(fault.Usage, "--hide-failing needs a CONTEXT, and a FILE or --profile")
	case r.Context != "" || r.Profile != "":
		return c.Node.ShapesGraph(c.Context, apitypes.ShapesGraph{Context: r.Context, Profile: r.Profile}, c.Stdout)
	}
	return r.list(c)
}

func (r *shapesRequest) attach(c *command.Call, file string) error {
	if err := readShapes(c, file, &r.ShapesSource); err != nil {
		return err
	}
	attached, err := c.Node.AttachShapes(c.Context, r.AttachShapes)
	if err != nil {
		return err
	}
	return c.Show(r.format, attached, func() error {
		if attached.HidesFailing {
			c.Stdout.Printf("the catalogue now leaves out the records that fail these shapes, and `melnode report` lists them\n")
		}
		if attached.Enforced {
			return c.Report(nil, "%s now refuses each change that adds a violation of these shapes", attached.Context)
		}
		return c.Report(nil, "%s has these shapes, and does not enforce them", attached.Context)
	})
}

func (r *shapesRequest) list(c *command.Call) error {
	all, err := c.Node.Shapes(c.Context)
	if err != nil {
		return err
	}
	return c.Show(r.format, all, func() error {
		if len(all) == 0 {
			return c.Report(nil, "no context has shapes")
		}
		return output.Table(c.Stdout, all, []string{"CONTEXT", "SHAPES", "ENFORCED", "HIDES FAILING"}, func(a apitypes.AttachedShapes) []string {
			return []string{c.Named(a.Context.String()), cmp.Or(a.Profile, "from a file"), strconv.FormatBool(a.Enforced), strconv.FormatBool(a.HidesFailing)}
		})
	})
}

package cli

import (
	"cmp"
	"math"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/input"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/language"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

// anyLength is the limit of a message's text, which has none but the memory.
const anyLength = math.MaxInt64 - 1

// modifier is the flags of modify.
type modifier struct {
	request api.Modify
	files   []string
	format  string
}

func modifyCommand() *command.Command {
	m := new(modifier)
	cmd := command.New(command.Help{
		Use: "modify [TEXT | -f FILE]", Short: "Apply MEL, SPARQL Update, RDF Patch or SWSQL, whole or not at all",
		Long: `On another origin's context it is a change request, which needs that origin's grant.
While the primary is away the request waits in the outbox.

Several messages, in several files or in one RDF document, are applied one by one, and
each originator's in the order of their ids.

Exits with 0 if every message was applied, now or before, 1 if one was refused, and
otherwise 3 if one is queued or awaits review.`,
		Example: `melnode modify 'insert dc:title(<http://example.org/b1>, "Knots").'
  melnode modify --dry-run 'delete dc:title(R, T) where qel:like(T, "%draft%").'
  melnode modify 'DELETE WHERE { GRAPH ?g { <http://example.org/b1> ?p ?o } }'
  melnode modify --context lms/catalogue -f correction.mel`,
	}, command.Args{Max: 1}, m.run)
	f, p := cmd.Flags(), &m.request
	f.StringArrayVarP(&m.files, "file", "f", nil, "read messages from a `file`, as text or RDF; - is standard input; may be repeated")
	f.StringVarP(&p.Context, "context", "c", "", "the `context` to change (default \""+node.DefaultContext+"\")")
	f.StringVar((*string)(&p.Lang), "lang", "", "the `language`, where it is not to be detected: "+language.Names())
	f.StringVar(&p.Base, "base", "", "the `IRI` against which the text's relative ones are resolved")
	f.BoolVar(&p.SeparateDefault, "separate-default", false, "SPARQL's default graph is one context, and not the union of all")
	f.BoolVar(&p.DryRun, "dry-run", false, "show the effect on this node's copy, and change nothing")
	f.Var(flags.Duration(&p.Timeout), "timeout", "how long to wait for another origin's primary (default 10s)")
	addSendingFlags(f, &p.Sending)
	flags.ResponseFormat(f, &m.format)
	return cmd
}

func (m *modifier) run(c *command.Call) error {
	texts, err := m.read(c)
	if err != nil {
		return err
	}
	messages, err := language.InOrder(m.request.Lang, texts)
	if err != nil {
		result, err := m.responseTo(err)
		if err != nil {
			return err
		}
		return m.report(c.Output, []api.Modified{result})
	}
	if len(messages) > 1 && m.request.DryRun {
		return fault.New(fault.Usage, "--dry-run takes one message, since each of these %d would depend on the effect of those before it", len(messages))
	}
	var results []api.Modified
	for _, message := range messages {
		var result api.Modified
		result, err = m.send(c, message)
		if err != nil {
			break
		}
		results = append(results, result)
	}
	return cmp.Or(err, m.report(c.Output, results))
}

func (m *modifier) read(c *command.Call) ([]language.Source, error) {
	if err := input.CheckStdinOnce(m.files...); err != nil {
		return nil, err
	}
	paths := m.files
	if len(paths) == 0 {
		paths = []string{""} // the text is the argument
	}
	var texts []language.Source
	for _, path := range paths {
		text, err := c.Input.Text(c.Args, path, anyLength)
		if err != nil {
			return nil, err
		}
		texts = append(texts, language.Source{Text: text.Content, File: text.File})
	}
	return texts, nil
}

func (m *modifier) send(c *command.Call, message language.Source) (api.Modified, error) {
	request := m.request
	request.File = message.File
	result, err := c.Node.Modify(c.Context, request, message.Text)
	if err != nil {
		return m.responseTo(err)
	}
	return result, nil
}

// responseTo gives a program a response for a text that cannot be parsed. It returns
// any other error as it is.
func (m *modifier) responseTo(err error) (api.Modified, error) {
	forProgram := m.format == "json" || m.format == "rdf"
	if !forProgram || fault.KindOf(err) != fault.Invalid {
		return api.Modified{}, err
	}
	return api.Modified{Response: mel.Response{Status: mel.Invalid, Reason: err.Error()}}, nil
}

// report prints one RDF graph, or else one result after the other, and returns how the
// command ends. It leaves a failure to print to the stream, as the outcomes matter more.
func (m *modifier) report(out *output.Output, results []api.Modified) error {
	if m.format == "rdf" && len(results) > 0 {
		_ = api.WriteResponses(out.Stdout, syntax.RDFXML, results...)
		return explainOutcomes(out.Stderr, results)
	}
	for _, result := range results {
		_ = out.Show(m.format, result, func() error {
			printResponse(out, result)
			return nil
		})
	}
	return explainOutcomes(out.Stderr, results)
}

func printResponse(out *output.Output, result api.Modified) {
	if e := result.Effect; e != nil {
		out.Stdout.Printf("%s%sdry run, would be ", output.Marked("- ", e.Removed), output.Marked("+ ", e.Added))
	}
	out.Stdout.Printf("%s\n", out.Named(output.Advised(result.String())))
	if len(result.Contexts) > 1 {
		for _, changed := range result.Contexts {
			out.Stdout.Printf("  %s: %s\n", changed.Context.Name, changed.Response)
		}
	}
}

// explainOutcomes prints the warnings and what was not applied, and returns the exit code
// of the worst outcome.
func explainOutcomes(stderr *output.Stream, results []api.Modified) error {
	var queued, proposed, refused []mel.Response
	for _, result := range results {
		stderr.Printf("%s", output.Marked("melnode: warning: ", result.Warnings))
		switch {
		case result.Status == mel.Queued:
			queued = append(queued, result.Response)
		case result.Status == mel.Proposed:
			proposed = append(proposed, result.Response)
		case exitOf(result.Response) != nil:
			refused = append(refused, result.Response)
		}
	}
	if len(queued) > 0 {
		stderr.Printf("It is sent when the primary can be reached: `melnode sync` waits for that, and `melnode requests` has the outcome.\n")
	}
	if len(proposed) > 0 && results[0].Effect == nil { // a dry run has proposed nothing
		stderr.Printf("Nothing changes until a reviewer accepts it: `melnode requests` has the decision.\n")
	}
	switch {
	case len(refused) > 0 && len(results) == 1:
		stderr.Printf("melnode: nothing was changed: the message was refused (%s)\n", refused[0].Status)
	case len(refused) > 0:
		stderr.Printf("melnode: refused %d of the %d messages\n", len(refused), len(results))
	case len(queued)+len(proposed) > 0:
		return command.Exit(3)
	default:
		return nil
	}
	return exitOf(refused[0])
}

// exitOf returns how a command ends that has printed a response.
func exitOf(r mel.Response) error {
	switch r.Status {
	case mel.Applied, mel.Duplicate:
		return nil
	case mel.Queued, mel.Proposed:
		return command.Exit(3)
	}
	return command.Exit(1)
}

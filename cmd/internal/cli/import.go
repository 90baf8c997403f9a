package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/input"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// maxMapping is a size that a URL can carry.
const maxMapping = 64 << 10

// importer is the flags of import.
type importer struct {
	request        api.Import
	mappingFile    string
	jsonldContexts []string // each as IRI=FILE
}

func importCommand() *command.Command {
	im := new(importer)
	cmd := command.New(command.Help{
		Use: "import FILE...", Short: "Add RDF, sheets and course packages, in one atomic change",
		Long: `It reads the RDF syntaxes, CSV, TSV, xlsx and ods (a record a row), IEEE LOM, SCORM,
Common Cartridge, Moodle backups, H5P, EPUB, RSS, Atom, Dublin Core, DataCite, MODS,
MARCXML, METS, saved OAI-PMH, lists in JSON and YAML, JSON Lines, BibTeX, RIS and the
metadata of web pages, also in folders and archives. A file's name and content tell its
format. - is standard input. Named graphs become contexts of their own. If any file
fails, nothing changes.`,
		Example: `melnode import catalogue.ttl records.tar.gz courses/ --context catalogue
  melnode import catalogue.ttl --context catalogue --replace --keep-edits
  melnode import courses.xlsx --mapping courses.map --dry-run
  melnode import export.csv --encoding windows-1250 --dates dmy --skip-bad`,
	}, command.Args{Min: 1, Max: command.Many}, im.run)
	f, p := cmd.Flags(), &im.request
	f.StringVarP(&p.Context, "context", "c", node.DefaultContext, "the `name` of the context that takes the default graph")
	f.Var(flags.ReadFormat(&p.Format), "format", "the files' format, whatever their names and content")
	f.BoolVar(&p.Replace, "replace", false, "make each context that the files fill equal them, by the smallest change")
	f.BoolVar(&p.KeepEdits, "keep-edits", false, "let --replace apply only what changed in the files since their last import, and keep what people changed here")
	f.BoolVar(&p.AllowEmpty, "allow-empty", false, "let --replace take files without any statement, and so empty a context")
	f.BoolVar(&p.DryRun, "dry-run", false, "show the effect and what each column means, and change nothing")
	f.BoolVar(&p.SkipBad, "skip-bad", false, "leave out the rows, lines and files that cannot be read, and list them")
	f.BoolVar(&p.IncludeHidden, "include-hidden", false, "also read what a Moodle course hides from its students, and private annotations of Hypothesis")
	f.StringVar(&p.Base, "base", "", "the `IRI` against which relative ones and local ids are resolved (default the file's URL)")
	f.StringVar(&p.Encoding, "encoding", "", "the code `page` of the texts that are not Unicode, such as windows-1252")
	f.StringVar(&im.mappingFile, "mapping", "", "a `file` with lines of the form HEADER = FIELD, for the columns of sheets")
	f.StringVar(&p.Sheet, "sheet", "", "the `name` of the one sheet to read of a workbook")
	flags.Choose(f, &p.Dates, "dates", "how to read a date such as 01/02/2024 in a sheet", "dmy", "mdy", "ymd")
	f.StringArrayVar(&im.jsonldContexts, "jsonld-context", nil, "read a remote JSON-LD context from a file, as `IRI=FILE`; may be repeated")
	f.BoolVar(&p.FetchContexts, "fetch-contexts", false, "fetch the unknown JSON-LD contexts that the files name, from any host, and keep them")
	return cmd
}

func (im *importer) run(c *command.Call) error {
	if err := input.CheckStdinOnce(append(slices.Clone(c.Args), im.mappingFile)...); err != nil {
		return err
	}
	// The node must have the JSON-LD contexts before the files that name them.
	uploads, err := im.contextUploads(c.Input)
	if err != nil {
		return err
	}
	if err := im.readMapping(c.Input); err != nil {
		return err
	}
	for _, path := range c.Args {
		file, err := c.Input.Upload(path, syntax.Options{})
		if err != nil {
			return err
		}
		uploads = append(uploads, file)
	}
	result, err := c.Node.Import(c.Context, im.request, uploads...)
	im.print(c.Output, result)
	return err
}

func (im *importer) contextUploads(in *input.Input) (uploads []client.File, err error) {
	for _, pair := range im.jsonldContexts {
		cut := strings.LastIndexByte(pair, '=')
		if cut < 0 || rdf.IRI(pair[:cut]).Check() != nil {
			return nil, fault.New(fault.Usage, "--jsonld-context takes IRI=FILE, such as https://example.org/context=context.jsonld, not %.200q", pair)
		}
		file, err := in.Upload(pair[cut+1:], syntax.Options{Format: syntax.JSONLD, Base: pair[:cut]})
		if err != nil {
			return nil, err
		}
		file.IsContext = true
		uploads = append(uploads, file)
	}
	return uploads, nil
}

func (im *importer) readMapping(in *input.Input) error {
	if im.mappingFile == "" {
		return nil
	}
	text, err := in.Read(im.mappingFile, maxMapping)
	if len(text.Content) > maxMapping {
		return fault.New(fault.Limit, "%s is larger than the limit of %d KiB for a mapping", im.mappingFile, maxMapping>>10)
	}
	im.request.Mapping = text.Content
	return err
}

func (im *importer) print(out *output.Output, result api.Imported) {
	out.Stderr.Printf("%s%s%s", output.Marked("note: ", result.Notes), output.Advised(output.Marked("warning: ", result.Warnings)), output.Marked("skipped: ", result.Skipped))
	would := ""
	if e := result.Effect; e != nil {
		out.Stdout.Printf("%s%s", output.Marked("- ", e.Removed), output.Marked("+ ", e.Added))
		would = "dry run, would be "
	}
	for _, c := range result.Contexts {
		removed := ""
		if im.request.Replace {
			removed = fmt.Sprintf(", %d removed", c.Removed)
		}
		out.Stdout.Printf("%s: %s%s added%s\n", c.Context.Name, would, output.Count(c.Added, "triple"), removed)
	}
	for _, m := range result.Merges {
		printMerge(out, m)
	}
}

func printMerge(out *output.Output, m apitypes.Merge) {
	if m.Kept+m.ConflictCount == 0 {
		return
	}
	out.Stdout.Printf("%s: kept %s made here, with %s\n", m.Context.Name, output.Count(m.Kept, "change"), output.Count(m.ConflictCount, "conflict"))
	for _, conflict := range m.Conflicts {
		out.Stdout.Printf("conflict: %s\n", conflict)
	}
	if more := m.ConflictCount - len(m.Conflicts); more > 0 {
		out.Stdout.Printf("conflict: and %d more\n", more)
	}
}

package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

const stdinName = "standard input"

// syntaxFlag takes a format's other names too, such as turtle.
type syntaxFlag struct{ value *syntax.Format }

func (syntaxFlag) Type() string     { return choice[syntax.Format]{words: syntax.Formats()}.Type() }
func (f syntaxFlag) String() string { return string(*f.value) }

func (f syntaxFlag) Set(text string) (err error) {
	*f.value, err = syntax.ParseFormat(text)
	return err
}

func (a *app) importFiles() *cobra.Command {
	var p api.Import
	var given syntax.Options
	var jsonld contextFiles
	cmd := a.command(help{
		use: "import FILE...", short: "Add the statements of files, in one atomic change",
		long: `A file's extension tells its format. - is standard input, which is read as TriG (and
so Turtle or N-Triples) unless --format says otherwise. Named graphs become contexts
of their own. If any file fails, nothing changes.`,
		example: "melnode import catalogue.ttl extra.rdf --context catalogue\n  gunzip -c dump.nq.gz | melnode import - --format nq",
	}, 1, -1, func(paths []string) error {
		files := make([]client.File, len(paths))
		for i, path := range paths {
			if path == "-" && slices.Index(paths, path) < i {
				return fault.New(fault.Usage, "standard input can be read only once")
			}
			var err error
			if files[i], err = a.fileOf(path, given); err != nil {
				return err
			}
		}
		first, err := jsonld.files(a)
		if err != nil {
			return err
		}
		result, err := a.node.Import(a.ctx, p, append(first, files...)...)
		for _, warning := range result.Warnings {
			a.stderr.printf("warning: %s\n", warning)
		}
		for _, c := range result.Contexts {
			removed := ""
			if p.Replace {
				removed = fmt.Sprintf(", %d removed", c.Removed)
			}
			a.stdout.printf("%s: %s added%s\n", c.Context.Name, count(c.Added, "triple"), removed)
		}
		return err
	})
	cmd.Flags().StringVarP(&p.Context, "context", "c", node.DefaultContext, "the `name` of the context that takes the default graph")
	cmd.Flags().Var(syntaxFlag{&given.Format}, "format", "the files' format, whatever their names")
	cmd.Flags().BoolVar(&p.Replace, "replace", false, "make each context that the files fill equal them, by the smallest change")
	cmd.Flags().StringVar(&given.Base, "base", "", "the `IRI` against which relative ones are resolved (default the file's URL)")
	jsonld.flags(cmd, &p.FetchContexts)
	return cmd
}

func (a *app) fileOf(path string, given syntax.Options) (f client.File, err error) {
	f.Options = given
	f.Open = func() (io.ReadCloser, error) {
		content, err := a.open(path)
		return counted{content, &a.progress}, err
	}
	if path == "-" {
		f.Name, f.Format, f.Piped = stdinName, cmp.Or(f.Format, syntax.TriG), true
		return f, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return f, unreadable(path, err)
	}
	if info.IsDir() {
		return f, fault.New(fault.Usage, "%s is a folder: name the files in it, as in %s", path, filepath.Join(path, "*.ttl"))
	}
	if f.Format == "" {
		if f.Format, err = syntax.FormatOfFile(path); err != nil {
			return f, err
		}
	}
	a.progress.total.Add(info.Size())
	absolute, err := filepath.Abs(path)
	location := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}
	f.Name, f.Base, f.Piped = path, cmp.Or(f.Base, location.String()), !info.Mode().IsRegular()
	return f, err
}

// open takes - for standard input.
func (a *app) open(path string) (io.ReadCloser, error) {
	if path == "-" {
		a.stopIfTyped()
		return io.NopCloser(a.stdin), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	return file, nil
}

// stopIfTyped keeps the progress from being drawn over what a person types.
func (a *app) stopIfTyped() {
	if file, ok := a.stdin.(*os.File); ok && isTerminal(file) {
		a.progress.stop()
	}
}

func unreadable(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fault.New(fault.Invalid, "read %s: %w", path, err)
}

// source is the text of a query or a message: an argument, or the flag --file.
type source struct{ path string }

func (s *source) flag(cmd *cobra.Command, what string) {
	cmd.Flags().StringVarP(&s.path, "file", "f", "", "read the "+what+" from a `file`, as text or RDF; - is standard input")
}

// read returns the text, or as much as shows that it is over the limit, and its name.
func (s source) read(a *app, args []string, limit int64) (text, name string, err error) {
	switch {
	case len(args) > 0 == (s.path != ""):
		return "", "", fault.New(fault.Usage, "give either the text as an argument, or a file with -f")
	case len(args) > 0 && args[0] != "-":
		if info, err := os.Stat(args[0]); err == nil && info.Mode().IsRegular() {
			return "", "", fault.New(fault.Usage, "%s is a file: give it with -f", args[0])
		}
		return args[0], "", nil
	}
	path := cmp.Or(s.path, "-")
	if name = path; path == "-" {
		name = stdinName
	}
	file, err := a.open(path)
	if err != nil {
		return "", "", err
	}
	defer func() { _ = file.Close() }() // it was only read
	var all strings.Builder
	if _, err := io.Copy(&all, io.LimitReader(syntax.Decode(file), limit+1)); err != nil {
		return "", "", unreadable(name, err)
	}
	return all.String(), name, nil
}

func (a *app) export() *cobra.Command {
	p := api.Export{Format: syntax.NTriples, Note: a.note}
	cmd := a.command(help{
		use: "export", short: "Write statements",
		long:    "N-Quads, TriG and JSON-LD keep the contexts apart, as named graphs. The other formats\nmerge them, and have each triple once.",
		example: "melnode export --context catalogue --format ttl > catalogue.ttl\n  melnode export --format nq > all.nq",
	}, 0, 0, func([]string) error { return a.node.Export(a.ctx, p, a.stdout) })
	contexts(cmd, &p.Contexts)
	at(cmd, &p.At)
	cmd.Flags().Var(syntaxFlag{&p.Format}, "format", "the format to write")
	return cmd
}

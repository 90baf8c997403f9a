package cli

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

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

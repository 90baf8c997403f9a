// Package files reads files as people save them: RDF, sheets, LOM and course
// packages, loose or in archives, whatever they are called.
//
// Nothing is left out without a word in the [Report]. Nothing is unpacked to a
// file that has a name, and what archives unpack to is bounded by their size.
package files

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
	"github.com/melnode/melnode/store/syntax/lex"
)

// Options hold for all the files of one [Reader]. The tags make them parameters of a request.
type Options struct {
	Format   syntax.Format `param:"format" doc:"the format of every file, in place of what its type, name and content tell"`
	Encoding string        `param:"encoding" doc:"the code page, such as windows-1252, of the texts that are not Unicode"`
	Mapping  string        `param:"mapping" doc:"lines of the form HEADER = FIELD, for the columns of sheets"`
	Dates    string        `param:"dates" doc:"dmy, mdy or ymd: how to read a date such as 01/02/2024 in a sheet"`
	Sheet    string        `param:"sheet" doc:"the one sheet to read of a workbook"`
	SkipBad  bool          `param:"skip-bad" doc:"true leaves out the rows, lines and files that cannot be read, and lists them"`

	IncludeHidden bool `param:"include-hidden" doc:"true also reads the sections and activities that a Moodle course hides from its students, and the annotations that Hypothesis does not show to everyone"`

	// Buffer makes room for one archive or sheet while it is read. The default is memory.
	Buffer func() Buffer
}

// Document emits the statements of one file, within which blank labels hold.
// Where it fails, what it has emitted must be forgotten.
type Document = func(emit func(t rdf.Triple, graph rdf.Term) error) error

// Reader reads the files of one import.
type Reader struct {
	options  Options
	sheets   sheet.Options
	codePage encoding.Encoding
	add      func(Document) error
	account  *account
	budget   budget
	meter    *memory.Meter // for empty
	hasRead  bool          // some document was added
	empty    []string      // see [Reader.Empty]
}

// NewReader returns a reader that calls add for each document that it finds. Add
// runs the document, and returns its error.
func NewReader(o Options, add func(Document) error) (r *Reader, err error) {
	r = &Reader{options: o, add: add}
	r.account = &account{skipBad: o.SkipBad, budget: &r.budget}
	r.sheets = sheet.Options{Dates: record.Order(strings.ToLower(o.Dates)), Sheet: o.Sheet}
	if !slices.Contains([]record.Order{"", record.DayFirst, record.MonthFirst, record.YearFirst}, r.sheets.Dates) {
		return nil, fault.New(fault.Usage, "%s takes dmy, mdy or ymd, and not %.40q", fault.Option("dates"), o.Dates)
	}
	if o.Format != "" {
		r.options.Format, err = ParseFormat(string(o.Format))
		if err != nil {
			return nil, err
		}
	}
	r.codePage, err = codePageNamed(o.Encoding)
	if err != nil {
		return nil, err
	}
	r.sheets.Mapping, err = sheet.ParseMapping(o.Mapping)
	return r, err
}

// file is a file or a member of an archive. Its Format is only a hint.
type file struct {
	syntax.Options
	extension string        // that of Name, less those of the compressions that are undone
	depth     int           // the archives and compressions around it
	isMember  bool          // nobody has named it
	siblings  record.Opener // of a package's manifest
	meter     *memory.Meter // is released when the file has been read
}

func (f file) errorf(kind fault.Kind, format string, args ...any) error {
	return fault.At(kind, fault.Place{File: f.Name}, format, args...)
}

// Read reads a file. The format in o, or else its name's, is taken unless the
// content is plainly another. After an error the import must be given up.
func (r *Reader) Read(ctx context.Context, content io.Reader, o syntax.Options) error {
	if err := lex.CheckBase(o.Base); err != nil {
		return err
	}
	r.budget.stopped = ctx.Err
	if r.account.places == nil {
		r.account.places, r.meter = o.Space.Seen(), o.Space.Meter(memory.Writes)
	}
	f := file{Options: o, extension: path.Ext(o.Name)}
	statements, empty := r.account.statements, len(r.empty)
	err := r.unlessSkipped(f, r.read(r.budget.given(content), f))
	if r.account.statements == statements && len(r.empty) == empty {
		r.noteEmpty(f) // it was skipped, or is an archive of nothing that can be read
	}
	return err
}

func (r *Reader) noteEmpty(f file) {
	name := printable(cmp.Or(f.Name, "the input"))
	r.empty = append(r.empty, name)
	_ = r.budget.fail(r.meter.Charge(2*16 + len(name))) // it ends the import
}

// Empty names the files that were given and yielded no statement, and the members
// of archives that were read without a fault and yielded none. Such a file is more
// often cut short or of the wrong sort than meant, so it should replace nothing.
func (r *Reader) Empty() []string { return slices.Clone(r.empty) }

// unlessSkipped returns a file's error, unless the import can go on without that file.
func (r *Reader) unlessSkipped(f file, err error) error {
	// The file is not at fault if memory or disk ran out, and another time it would be read.
	if errors.Is(err, memory.ErrExhausted) || fault.KindOf(err) == fault.Storage {
		r.budget.failIn(err)
	}
	switch {
	case r.budget.err != nil:
		return r.budget.blame(f)
	case err == nil:
		return nil
	case f.isMember && isForeign(err):
		cause, _, _ := strings.Cut(strings.TrimPrefix(err.Error(), f.Name+": "), ": give "+formatOption.String())
		r.account.Warn(f.Name + " is left out: " + cause)
		return nil
	case r.options.SkipBad:
		return r.account.Bad(err)
	}
	return err
}

func (r *Reader) read(content io.Reader, f file) error {
	f.meter = f.Space.Meter(memory.Writes)
	defer f.meter.Release()
	in := bufio.NewReaderSize(content, headSize)
	head, err := in.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return f.damaged(err)
	}
	if unpack := r.unpacker(head); unpack != nil {
		f.depth++
		if f.depth > mostDepth {
			return f.errorf(fault.Limit, "archives and compressions are nested deeper than the limit of %d", mostDepth)
		}
		return unpack(in, f)
	}
	text, isText := textOf(head)
	hint := cmp.Or(f.Format, formatOfName(f.extension))
	if path.Base(f.Name) == "h5p.json" {
		hint = H5P
	}
	if why := ofUnreadKind(text); why != "" && r.options.Format == "" {
		return refuse(f.Name, why)
	}
	if hasFrontMatter(f, text) {
		hint = YAML
	}
	if !isText && (hint == "" || hint == XLSX || hint == ODS || hint == CSV) {
		return refuse(f.Name, binaryKind(head))
	}
	f.Format = r.options.Format
	if f.Format == "" {
		if hint == "" && f.extension == "" && !f.isMember {
			hint = syntax.TriG // a pipe
		}
		var why foreign
		f.Format, why = detect(text, hint, r.sheets.Mapping)
		if why != "" {
			return refuse(f.Name, why)
		}
		if isStrayYAML(f, text) {
			return refuse(f.Name, strayYAML)
		}
	}
	err = r.document(in, f)
	// An error in the terms of another syntax would puzzle whoever named the file.
	overrodeHint := r.options.Format == "" && hint != "" && f.Format != hint && !isXMLRecords(f.Format) && f.Format != H5P
	_, isRefusal := errors.AsType[foreign](err)
	isSameSyntax := hint == JSON && f.Format == syntax.JSONLD
	if err != nil && !isRefusal && overrodeHint && !isSameSyntax && !f.isMember {
		return fmt.Errorf("%w\n(by its content it was read as %s)", err, f.Format)
	}
	return err
}

// document reads a text whose format is known.
func (r *Reader) document(in io.Reader, f file) error {
	isTable := f.Format == CSV || f.Format == TSV
	var text *heldText
	if isTable || r.codePage != nil || isWebFormat(f.Format) && f.Format != JSON {
		held, err := r.holdText(in, f, isTable)
		if err != nil {
			return err
		}
		defer held.close()
		text, in = held, io.MultiReader(strings.NewReader(mark), held.open())
	}
	f.Warn = func(warning string) { r.output(f, nil).Warn("%s", warning) }
	if r.options.SkipBad {
		f.Bad = r.account.Bad
	}
	return r.keep(f, func(emit func(rdf.Triple, rdf.Term) error) error {
		switch {
		case isTable:
			return sheet.ReadText(text.open, r.sheets, r.output(f, emit))
		case f.Format == XLSX, f.Format == ODS:
			return f.errorf(fault.Invalid, "it is no %s workbook, which would be a zip file", f.Format)
		case isXMLRecords(f.Format):
			return r.xmlRecords(in, f, r.output(f, emit))
		case isWebFormat(f.Format):
			return r.webRecords(in, text, f, emit)
		case f.Format == H5P:
			return readH5P(in, r.output(f, emit))
		case r.options.SkipBad && (f.Format == syntax.NTriples || f.Format == syntax.NQuads):
			return r.goodLines(in, f, emit)
		}
		return syntax.Read(in, f.Options, emit)
	})
}

func (r *Reader) keep(f file, read Document) error {
	statements, skipped, iris := 0, r.account.skipped.count(), newRelativeIRIs(f.Base)
	err := r.add(func(emit func(rdf.Triple, rdf.Term) error) error {
		return read(func(t rdf.Triple, graph rdf.Term) error {
			statements++
			return emit(iris.check(t), graph)
		})
	})
	switch {
	case err != nil:
		return err
	case statements == 0 && r.account.skipped.count() == skipped:
		r.noteEmpty(f)
	}
	iris.report(r.output(f, nil))
	r.hasRead = true
	r.account.statements += statements
	r.account.Note(r.output(f, nil).Say("read as %s, %d statements", f.Format, statements))
	return nil
}

func (r *Reader) output(f file, emit func(rdf.Triple, rdf.Term) error) *record.Output {
	return &record.Output{Name: f.Name, Base: f.Base, To: r.account, Meter: f.meter, Emit: func(t rdf.Triple) error { return emit(t, rdf.Term{}) }}
}

// Close frees what the reader holds of the [syntax.Options.Space] of its files, if they had one.
func (r *Reader) Close() {
	if r.account.places != nil {
		r.account.places.Close()
	}
	r.meter.Release()
}

// Finish returns the report. It is an error that there were files and none could be read.
func (r *Reader) Finish() (Report, error) {
	if unmet := r.sheets.Mapping.Unmet(); unmet != nil {
		r.account.Warn("the mapping names headers that no sheet has: " + record.List(unmet))
	}
	report := r.account.report()
	switch {
	case r.account.statements == 0 && len(report.Skipped) > 0 && r.account.barePages == r.account.skipped.count():
		return report, fault.New(fault.NotFound, "%s", strings.Join(report.Skipped, "\n  "))
	case r.account.statements == 0 && len(report.Skipped) > 0:
		return report, fault.New(fault.Invalid, "nothing could be read: %s", strings.Join(report.Skipped, "\n  "))
	case !r.hasRead && r.budget.archives > 0:
		return report, fault.New(fault.Invalid, "the folder or archive holds no file that can be read%s", strings.Join(append([]string{""}, report.Warnings[:min(len(report.Warnings), 10)]...), "\n  "))
	}
	return report, nil
}

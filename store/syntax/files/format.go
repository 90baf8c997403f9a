package files

import (
	"path"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/internal/output"
)

// The formats of records, which are read and never written.
const (
	CSV  syntax.Format = "csv" // with any of the usual delimiters
	TSV  syntax.Format = "tsv"
	XLSX syntax.Format = "xlsx"
	ODS  syntax.Format = "ods"
	LOM  syntax.Format = "lom" // also the manifest of a package
)

var readOnly = output.Formats[syntax.Format]{
	{Format: syntax.HTML, Aliases: []string{"htm", "xhtml"}, MediaTypes: []string{"text/html", "application/xhtml+xml"}},
	{Format: JSON, Aliases: []string{"jsonl", "ndjson"}, MediaTypes: []string{"application/json", "application/jsonl", "application/x-ndjson", "application/json-seq"}},
	{Format: YAML, Aliases: []string{"yml", "cff"}, MediaTypes: []string{"application/yaml", "application/x-yaml", "text/yaml"}},
	{Format: BibTeX, Aliases: []string{"bib", "biblatex"}, MediaTypes: []string{"application/x-bibtex", "text/x-bibtex"}},
	{Format: RIS, MediaTypes: []string{"application/x-research-info-systems"}},
	{Format: CSV, MediaTypes: []string{"text/csv"}},
	{Format: TSV, Aliases: []string{"tab"}, MediaTypes: []string{"text/tab-separated-values"}},
	{Format: XLSX, Aliases: []string{"xlsm"}, MediaTypes: []string{"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}},
	{Format: ODS, MediaTypes: []string{"application/vnd.oasis.opendocument.spreadsheet"}},
	{Format: LOM, Aliases: []string{"scorm", "imscc"}, MediaTypes: []string{"application/vnd.ims.imsccv1p3"}},
	{Format: OAIPMH, Aliases: []string{"oai"}, MediaTypes: []string{"application/x-oai-pmh+xml"}},
	{Format: DublinCore, Aliases: []string{"oai_dc", "qdc", "dim"}, MediaTypes: []string{"application/dc+xml"}},
	{Format: DataCite, Aliases: []string{"openaire"}, MediaTypes: []string{"application/vnd.datacite.datacite+xml"}},
	{Format: MODS, MediaTypes: []string{"application/mods+xml"}},
	{Format: MARCXML, Aliases: []string{"mrcx"}, MediaTypes: []string{"application/marcxml+xml"}},
	{Format: METS, MediaTypes: []string{"application/mets+xml"}},
	{Format: RSS, MediaTypes: []string{"application/rss+xml"}},
	{Format: Atom, MediaTypes: []string{"application/atom+xml"}},
	{Format: EPUB, Aliases: []string{"opf"}, MediaTypes: []string{"application/epub+zip", "application/oebps-package+xml"}},
	{Format: H5P, MediaTypes: []string{"application/x-h5p"}},
	{Format: Moodle, Aliases: []string{"mbz"}, MediaTypes: []string{"application/vnd.moodle.backup"}},
}

// Formats returns every format that can be read.
func Formats() []syntax.Format { return append(syntax.Formats(), readOnly.All()...) }

func formatNames() string {
	var names []string
	for _, f := range Formats() {
		names = append(names, string(f))
	}
	return strings.Join(names, ", ")
}

// ParseFormat is [syntax.ParseFormat] for all that can be read.
func ParseFormat(name string) (syntax.Format, error) {
	if f, err := readOnly.Named(name); err == nil {
		return f, nil
	}
	if f, err := syntax.ParseFormat(name); err == nil {
		return f, nil
	}
	return "", fault.New(fault.Usage, "unknown format %.80q: use one of %s", name, formatNames())
}

// MediaTypes returns a media type for each format, and those of archives.
func MediaTypes() (types []string) {
	for _, f := range Formats() {
		types = append(types, MediaType(f))
	}
	return append(types, "application/zip", "application/gzip", "application/x-tar")
}

// MediaType returns the media type of a format, or "" if it is none.
func MediaType(f syntax.Format) string {
	if mediaType := readOnly.MediaType(f); mediaType != "" {
		return mediaType
	}
	return f.MediaType()
}

// FormatOfMediaType returns the format for a Content-Type, or "" if it tells of none.
func FormatOfMediaType(mediaType string) syntax.Format {
	f, err := readOnly.OfMediaType(mediaType)
	if err != nil {
		f, _ = syntax.FormatOfMediaType(mediaType)
	}
	return f
}

func formatOfName(name string) syntax.Format {
	f, _ := ParseFormat(strings.TrimPrefix(path.Ext(name), "."))
	return f
}

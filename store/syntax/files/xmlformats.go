package files

import (
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/internal/epub"
	"github.com/melnode/melnode/store/syntax/internal/feed"
	"github.com/melnode/melnode/store/syntax/internal/h5p"
	"github.com/melnode/melnode/store/syntax/internal/library"
	"github.com/melnode/melnode/store/syntax/internal/lom"
	"github.com/melnode/melnode/store/syntax/internal/moodle"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// The formats of libraries, feeds and packages, which are read and never written.
const (
	OAIPMH     syntax.Format = "oai-pmh" // a saved response, or its records
	DublinCore syntax.Format = "dc"      // simple, qualified, or as DSpace keeps it
	DataCite   syntax.Format = "datacite"
	MODS       syntax.Format = "mods"
	MARCXML    syntax.Format = "marcxml"
	METS       syntax.Format = "mets"
	RSS        syntax.Format = "rss"
	Atom       syntax.Format = "atom"
	EPUB       syntax.Format = "epub"
	H5P        syntax.Format = "h5p"
	Moodle     syntax.Format = "moodle"
)

// isXMLRecords reports whether a format is read by [Reader.xmlRecords].
func isXMLRecords(f syntax.Format) bool {
	return slices.Contains([]syntax.Format{LOM, OAIPMH, DublinCore, DataCite, MODS, MARCXML, METS, RSS, Atom, EPUB, Moodle}, f)
}

// xmlRecords reads an XML document of records, and the files of its package that it names.
func (r *Reader) xmlRecords(in io.Reader, f file, out *record.Output) error {
	var siblings record.Opener
	if f.siblings != nil {
		siblings = func(path string, read func(*xmlscan.Scanner) error) error {
			return f.siblings(path, func(s *xmlscan.Scanner) error {
				xmlrecord.Repair(s, out)
				return read(s)
			})
		}
	}
	return scan(in, f, func(s *xmlscan.Scanner) error {
		xmlrecord.Repair(s, out)
		switch f.Format {
		case LOM:
			return lom.Read(s, siblings, out)
		case RSS, Atom:
			return feed.Read(s, out)
		case EPUB:
			return epub.Read(s, siblings, out)
		case Moodle:
			return moodle.Read(s, moodle.Options{Open: siblings, IncludeHidden: r.options.IncludeHidden}, out)
		default: // one list may mix these
			return library.Read(s, out)
		}
	})
}

func readH5P(in io.Reader, out *record.Output) error { return h5p.Read(syntax.Decode(in), out) }

var (
	h5pKey      = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`"mainLibrary"\s*:\s*"[\w.-]+"`) })
	addressList = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(https?://[^\s,;"]+[ \t]*[\r\n]\s*)+[^\s,;"]*$|^https?://[^\s,;"]+$`)
	}) // the head may end within a line
)

var isSitemap = foreign("it is a sitemap, which lists pages and describes none: give its address to " + fault.Operation("harvest").String())

// ofRecords returns the format of a text that is in one of this file's, or says what else
// it is known to be. It returns neither for any other text, LOM and RDF/XML among them.
func ofRecords(start string, hint syntax.Format) (syntax.Format, foreign) {
	switch {
	case strings.HasPrefix(start, "{") && (hint == H5P || h5pKey().MatchString(start) && strings.Contains(start, `"preloadedDependencies"`)):
		return H5P, ""
	case hint != CSV && hint != TSV && addressList().MatchString(start):
		return "", isSitemap
	case !strings.HasPrefix(start, "<") || !surelyXML().MatchString(start) && !strings.Contains(start, "</"):
		return "", ""
	}
	s, err := xmlscan.New(strings.NewReader(start), "", true)
	if err != nil {
		return "", ""
	}
	s.Repair(func(xmlscan.Flaw) error { return nil })
	var path []string // the names of the open elements
	for t := new(xmlscan.Token); s.Next(t) == nil && t.Kind != xmlscan.EOF; {
		if t.Kind != xmlscan.Start {
			continue
		}
		path = append(path[:s.Depth()-1], t.Name.Local)
		if format, why, isDecided := ofElement(t, path); isDecided {
			return format, why
		}
	}
	return "", ""
}

// noCatalogues says what the documents with some roots are.
var noCatalogues = map[string]foreign{
	"urlset":          isSitemap,
	"sitemapindex":    isSitemap,
	"opml":            "it is an OPML list of feeds, and holds no records: import or harvest the feeds themselves",
	"questestinterop": isQuestions,
	"assessmentItem":  isQuestions,
	"assessmentTest":  isQuestions,
	"quiz":            isQuestions,
	"MOODLE_BACKUP":   "it is a backup of Moodle 1, which is not read: restore it in a later Moodle, and back it up there",
}

const (
	isQuestions foreign = "it holds the questions of a test, and is no catalogue"
	isILIAS     foreign = "it is an export of ILIAS, which is meant for another ILIAS and is no catalogue: harvest that site's OAI-PMH interface instead"
)

// ofRoot is [ofElement] for a document's root.
func ofRoot(t *xmlscan.Token) (format syntax.Format, why foreign, isDecided bool) {
	name, space := t.Name.Local, strings.ToLower(t.Name.Space)
	switch {
	case name == "rss":
		return RSS, "", true
	case (name == "feed" || name == "entry") && (strings.Contains(space, "/atom") || name == "feed" && space == ""):
		return Atom, "", true
	case name == "package" && (strings.Contains(space, "idpf.org") || hasAttr(t, "unique-identifier")),
		name == "container" && strings.HasSuffix(space, "opendocument:xmlns:container"):
		return EPUB, "", true
	case name == "moodle_backup":
		return Moodle, "", true
	case name == "Manifest" && hasAttr(t, "MainEntity"):
		return "", isILIAS, true
	}
	return "", noCatalogues[name], noCatalogues[name] != "" || xmlrecord.Is(name, "manifest|html|head|script|svg")
}

func hasAttr(t *xmlscan.Token, local string) bool {
	return slices.ContainsFunc(t.Attrs, func(a xmlscan.Attr) bool { return a.Local == local })
}

// ofElement tells a document's format by a start tag and the names from the root to it, if they decide it.
func ofElement(t *xmlscan.Token, path []string) (format syntax.Format, why foreign, isDecided bool) {
	name, parent := t.Name.Local, ""
	if len(path) > 1 {
		parent = path[len(path)-2]
	} else if format, why, isDecided := ofRoot(t); isDecided {
		return format, why, true
	}
	isRDF := t.Name.Space == string(rdf.RDF) || slices.ContainsFunc(t.Attrs, func(a xmlscan.Attr) bool { return a.Space == string(rdf.RDF) })
	switch one := library.FormatOf(t.Name.Space, name); {
	case isRDF || one == library.LOM:
		return "", "", true
	case name == "ListRecords" || name == "GetRecord" || parent == "record" && name == "header":
		return OAIPMH, "", true
	case parent == "OAI-PMH" && name == "error":
		return "", foreign("it is a response of OAI-PMH with the error " + printable((&xmlscan.Element{Attrs: t.Attrs}).Attr("code")) + ", and holds no records"), true
	case parent == "OAI-PMH" && name != "responseDate" && name != "request":
		return "", foreign("it is the response of OAI-PMH to " + name + ", and holds no records: save that to ListRecords, or give the repository's address to " + fault.Operation("harvest").String()), true
	case one == library.DIM || library.IsDublinCore(t.Name.Space) && one == "" && xmlrecord.Is(parent, "dc|qualifieddc|metadata|record"):
		return DublinCore, "", true
	case parent == "record" && xmlrecord.Is(name, "leader|controlfield|datafield"):
		return MARCXML, "", true
	case parent == "resource" && xmlrecord.Is(name, "titles|creators"):
		return DataCite, "", true
	case one != "" && one != library.DublinCore:
		return syntax.Format(one), "", true
	}
	return "", "", false
}

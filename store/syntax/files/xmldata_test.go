package files_test

import (
	"archive/tar"
	"compress/gzip"
	"encoding/xml"
	"io"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// xmlNode is an element as encoding/xml reads it, which shares no code with the mappings.
type xmlNode struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []xmlNode  `xml:",any"`
}

func parseXML(in io.Reader) (root xmlNode) {
	return *must(&root, xml.NewDecoder(in).Decode(&root))
}

// find returns the elements of a name, at any depth.
func (n xmlNode) find(name string) (found []xmlNode) {
	if n.XMLName.Local == name {
		return []xmlNode{n}
	}
	for _, child := range n.Children {
		found = append(found, child.find(name)...)
	}
	return found
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// texts returns what is at a path of names, each at any depth, which may end in "@attribute".
func (n xmlNode) texts(path string) (texts []string) {
	step, rest, deeper := strings.Cut(path, "/")
	step, attribute, _ := strings.Cut(step, "@")
	for _, found := range n.find(step) {
		if deeper {
			texts = append(texts, found.texts(rest)...)
		} else if attribute == "" {
			texts = append(texts, oneLine(found.Text))
		} else if i := slices.IndexFunc(found.Attrs, func(a xml.Attr) bool { return a.Name.Local == attribute }); i >= 0 {
			texts = append(texts, found.Attrs[i].Value)
		}
	}
	return texts
}

func readShared(t *testing.T, name string, o files.Options) outcome {
	return readFrom(t, shared(t, strings.Split(name, "/")...), syntax.Options{Name: name}, o)
}

// Each text that a file has at a path is within a value that its own record has for one of the properties.
func TestPublicXMLRecordsHaveTheirFields(t *testing.T) {
	dc := map[string]string{"title": "title", "creator": "creator", "date": "date", "rights": "rights", "metadata/identifier": "identifier"}
	dataCite := map[string]string{
		"title": "title alternative", "creatorName": "creator", "publicationYear": "issued", "date": "issued created modified available dateSubmitted temporal",
		"rights@rightsURI": "license accessRights", "resource/identifier": "url",
	}
	for name, c := range map[string]struct {
		record string
		count  int
		fields map[string]string
	}{
		"catalogue-formats/oai-dc-records.xml":   {"metadata", 5, dc},
		"oai-pmh/fake1/00004.xml":                {"metadata", 1, dc},
		"oai-pmh/fake1/00005.xml":                {"metadata", 16, dc},
		"oai-pmh/fake2/00001.xml":                {"metadata", 1, dc},
		"oai-pmh/fake2/00002.xml":                {"metadata", 79, dc},
		"catalogue-formats/datacite.xml":         {"resource", 1, dataCite},
		"catalogue-formats/datacite_records.xml": {"resource", 38, dataCite},
		"catalogue-formats/mods.xml":             {"mods", 1, map[string]string{"namePart": "contributor", "accessCondition": "rights", "relatedItem/identifier": "isPartOf"}},
		"catalogue-formats/dspace_mets_records.xml": {"mods", 12, map[string]string{
			"titleInfo/title": "title alternative", "namePart": "creator contributor", "dateIssued": "issued", "accessCondition": "license rights", "identifier": "url identifier bibliographicCitation",
		}},
		"catalogue-formats/content.opf": {"metadata", 1, map[string]string{"title": "title alternative", "creator": "creator", "date": "issued", "rights": "rights", "identifier": "url"}},
		"catalogue-formats/rss2.xml":    {"item", 30, map[string]string{"title": "title", "link": "url", "pubDate": "issued"}},
		"catalogue-formats/youtube_atom.xml": {"entry", 15, map[string]string{
			"title": "title", "link@href": "url", "name": "creator", "published": "issued", "thumbnail@url": "thumbnailUrl",
		}},
	} {
		out := readShared(t, name, files.Options{}).ok(t)
		var subjects []rdf.Term // in the file's order
		for _, q := range out.quads {
			subjects = append(subjects, q.S)
		}
		subjects = slices.Compact(subjects)
		records := parseXML(shared(t, strings.Split(name, "/")...)).find(c.record)
		if len(records) != c.count || len(subjects) != c.count {
			t.Errorf("%s has %d records, and gives %d; want %d", name, len(records), len(subjects), c.count)
			continue
		}
		for i, record := range records {
			for path, properties := range c.fields {
				got := oneLine(strings.Join(out.values(subjects[i], strings.Fields(properties)...), " "))
				for _, want := range record.texts(path) {
					if day, err := time.Parse("Mon, 2 Jan 2006 15:04:05 -0700", want); err == nil {
						want = day.Format("2006-01-02T15:04:05-07:00")
					}
					if !strings.Contains(got, want) {
						t.Errorf("%s: %s has %.200q, but gets %.200q as %s", name, subjects[i], want, got, properties)
					}
					if c.record == "entry" { // Media RSS repeats the title
						break
					}
				}
			}
		}
	}
}

func TestPublicMARC(t *testing.T) {
	out := readShared(t, "catalogue-formats/marc-batch.xml", files.Options{})
	out.has(t, "title", "The Great Ray Charles", "The White House")
	out.has(t, "issued", "1957", "1994")
	out.has(t, "contributor", "Charles, Ray", "White House Web Team")
	out.has(t, "url", "http://lcweb.loc.gov/staff/wpp/whitehouse.html", "http://www.whitehouse.gov")

	out = readShared(t, "catalogue-formats/marc_record_all_fields.xml", files.Options{})
	out.has(t, "title", "Célébration : 10 siècles de musique de noël")
	out.has(t, "issued", "2005")
	out.has(t, "creator", "Binelli, Daniel", "Ceeys (Musical group)", "Isaac, Eduardo Elias", "Theory of Cryptography Conference", "Tran, Phong")
	out.has(t, "url", "http://catalog.hathitrust.org/api/volumes/oclc/1606890.html")
	out.has(t, "hasVersion", "http://www.rsc.org/Publishing/Journals/cb/PreviousIssue.asp")
}

func TestAPublicBooksLicence(t *testing.T) {
	readShared(t, "catalogue-formats/content.opf", files.Options{}).has(t, "license", "https://creativecommons.org/publicdomain/zero/1.0/")
}

func TestPublicFilesThatAreNoCatalogue(t *testing.T) {
	for name, what := range map[string]string{
		"catalogue-formats/hoou-sitemap.xml": "it is a sitemap", "catalogue-formats/sitemap.txt": "it is a sitemap", "catalogue-formats/ilias-test.zip": "an export of ILIAS",
		"oai-pmh/fake1/00000.xml": "to ListSets", "oai-pmh/fake1/00001.xml": "to Identify", "oai-pmh/fake1/00002.xml": "to ListMetadataFormats", "oai-pmh/fake1/00003.xml": "to ListIdentifiers",
	} {
		readShared(t, name, files.Options{}).fails(t, what)
	}
}

func TestAPublicMoodleBackup(t *testing.T) {
	const name, course = "moodle-backup/build-a-lesson.mbz", "https://courses.lincs.ed.gov/1/course/view.php?id=82"
	members := map[string]xmlNode{}
	archive := tar.NewReader(must(gzip.NewReader(shared(t, strings.Split(name, "/")...))))
	for entry, err := archive.Next(); err == nil; entry, err = archive.Next() {
		if slices.Contains([]string{"moodle_backup.xml", "module.xml", "section.xml"}, path.Base(entry.Name)) {
			members[entry.Name] = parseXML(archive)
		}
	}
	all, shown := readShared(t, name, files.Options{IncludeHidden: true}).ok(t), readShared(t, name, files.Options{}).ok(t)
	if got := shown.values(rdf.IRI(course), "title", "created", "url"); !slices.Equal(got, []string{"2015-01-03T00:51:01Z", "Build a Lesson with OER", course}) {
		t.Errorf("the course has %q", got)
	}
	if sections, parts := all.values(rdf.IRI(course), "hasPart"), all.values(rdf.Term{}, "hasPart"); len(sections) != 7 || len(parts) != 7+45 {
		t.Errorf("%d sections and %d parts", len(sections), len(parts))
	}
	for _, activity := range members["moodle_backup.xml"].find("activities")[0].Children {
		part, section := rdf.IRI(course+"#activity-"+activity.texts("moduleid")[0]), activity.texts("sectionid")[0]
		if got := all.values(part, "title"); len(got) != 1 || oneLine(got[0]) != activity.texts("title")[0] || all.values(part, "isPartOf")[0] != course+"#section-"+section {
			t.Errorf("%s has the title %q, want %q in section %s", part, got, activity.texts("title"), section)
		}
		module, around := members[activity.texts("directory")[0]+"/module.xml"], members["sections/section_"+section+"/section.xml"]
		isHidden := min(module.texts("visible")[0], around.texts("visible")[0]) == "0"
		if got := shown.values(part, "title"); isHidden != (got == nil) {
			t.Errorf("%s is hidden: %t, and has the title %q", part, isHidden, got)
		}
	}
}

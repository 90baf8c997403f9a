package files_test

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

const (
	triple = "<urn:a> <urn:b> <urn:c> .\n"
	rdfXML = `<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><r:Description r:about="urn:a"><b xmlns="urn:" r:resource="urn:c"/></r:Description></r:RDF>`
)

func TestContentOverridesAMisleadingName(t *testing.T) {
	for _, name := range []string{"a.nt", "a.ttl", "a.rdf", "a.csv", "a.jsonld", "a.html", "a.xlsx", "a.zip", "a.txt", "a"} {
		for _, content := range []string{triple, "# c\nPREFIX u: <urn:>\nu:a u:b u:c.", rdfXML, `{"@id": "urn:a", "urn:b": {"@id": "urn:c"}}`} {
			read(t, name, content, files.Options{}).is(t, triple)
		}
		read(t, name, "<urn:a> <urn:b> <urn:c> <urn:g> .", files.Options{}).is(t, "<urn:g> {"+triple+"}")
	}
	read(t, "a.ttl", rdfXML, files.Options{Format: "turtle"}).fails(t, "a.ttl:1:")
	read(t, "a.nt", "<a> <b> <c> .", files.Options{}).fails(t, "a.nt:1:1")
	read(t, "a.ttl", "<!DOCTYPE html><html><body>Not found</body></html>", files.Options{}).fails(t, "a.ttl", "read as html")
}

func TestWhatIsNotReadIsRefusedByNameAndCause(t *testing.T) {
	zeros := strings.Repeat("\x00", 64)
	for name, c := range map[string][2]string{
		"a.xls":     {"\xD0\xCF\x11\xE0" + zeros, "save it as xlsx, ods or CSV"},
		"a.ods":     {zipped("META-INF/manifest.xml", "<m/>"), "other than xlsx and ods"},
		"a.ttl.xz":  {"\xFD7zXZ" + zeros, "unpack it first"},
		"a.xml":     {`<feed xmlns="urn:atom"/>`, "the root <feed>"},
		"a.json":    {`{"name": "x"}`, "JSON that lists no records"},
		"a.txt":     {"Some words.", `give the option "format"`},
		"cut.zip":   {zipped("a.nt", triple)[:60], "damaged or cut short"},
		"cut.nt.gz": {gzipped(triple)[:30], "cut short"},
		"cut.tar":   {tarred("a.nt", triple)[:520], "cut short"},
	} {
		read(t, name, c[0], files.Options{}).fails(t, name+": ", c[1])
	}
	sum := []byte(gzipped(tarred("a.nt", strings.Repeat(triple, 2000))))
	sum[len(sum)-6]++
	read(t, "a.tgz", string(sum), files.Options{}).fails(t, "a.tgz: ", "checksum")
	read(t, "a.zip", zipped("a.txt", "Some words."), files.Options{}).fails(t, "no file that can be read", "a.zip/a.txt")
}

func TestArchives(t *testing.T) {
	inner := string(must(zstd.NewWriter(nil)).EncodeAll([]byte("<#it> <urn:b> 2 ."), nil))
	content := gzipped(tarred("../../up.ttl", "<#it> <urn:b> 1 .", "in.zip", zipped("/b c.ttl.zst", inner, "__MACOSX/._b.ttl", "x", "\x1B[2J.png", strings.Repeat("\x00", 99))))
	out := read(t, "a.tar.gz", content, files.Options{}).is(t, "<file:///a.tar/up.ttl#it> <urn:b> 1. <file:///a.tar/in.zip/b%20c.ttl#it> <urn:b> 2.")
	mentions(t, out.Warnings, "a.tar.gz/in.zip/__MACOSX/._b.ttl is left out: it is hidden", "/\uFFFD[2J.png is left out")
}

func TestBadMembersAndLinesAreSkippedOnRequest(t *testing.T) {
	content := zipped("a.ttl", "<urn:x> <urn:y> 1 . oops", "b.nt", strings.Repeat(triple, 2500)+"<urn:x> <urn:y> <urn:z> . <urn:x>\n"+triple)
	read(t, "a.zip", content, files.Options{}).fails(t, "a.zip/a.ttl:1:21")
	out := read(t, "a.zip", content, files.Options{SkipBad: true}).is(t, triple+"<urn:x> <urn:y> 1 .")
	mentions(t, out.Skipped, "a.zip/a.ttl:1:21", "a.zip/b.nt:2501:")
	if len(out.Skipped) != 2 || len(out.quads) != 2502 {
		t.Errorf("%d statements, and skipped %q", len(out.quads), out.Skipped)
	}
}

func TestABrokenUploadIsNeverSkipped(t *testing.T) {
	broken := io.MultiReader(strings.NewReader(strings.Repeat(triple, 5000)), iotest.ErrReader(fault.New(fault.Invalid, "the line is dead")))
	readFrom(t, broken, syntax.Options{Name: "a.nt"}, files.Options{SkipBad: true}).fails(t, "a.nt: the line is dead")
}

func TestArchivesAreBounded(t *testing.T) {
	megabyte := gzipped(strings.Repeat("\x00", 1<<20))
	bomb := gzipped(gzipped(tarred("a.nt", triple)) + strings.Repeat(megabyte, 4096))
	out := read(t, "a.tgz", bomb, files.Options{SkipBad: true})
	out.fails(t, "a.tgz: it unpacks to more than the limit")
	if fault.KindOf(out.err) != fault.Limit {
		t.Errorf("the kind is %s", fault.KindOf(out.err))
	}
	nested := triple
	for range 6 {
		nested = zipped("a", nested)
	}
	read(t, "a.zip", nested, files.Options{}).is(t, triple)
	read(t, "a.zip", zipped("a", nested), files.Options{}).fails(t, "nested deeper")
	read(t, "a.zip", zipped(strings.Repeat("a/", 600)+"a", triple), files.Options{}).fails(t, "path is longer")
}

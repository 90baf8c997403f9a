package syntax_test

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

// The counts in this file are those that Raptor's rapper gives for the same files.
// For a malformed file they include the triples before the error.

func TestDaliaReadsAndRoundTrips(t *testing.T) {
	quads := syntaxtest.File(t, shareddata.Path(t, "dalia-oer", "dalia-dif13.ttl"), "")
	if len(quads) != 22_875 {
		t.Fatalf("read %d triples", len(quads))
	}
	for _, format := range syntax.Formats() {
		roundTrip(t, format, quads)
	}
}

func TestEveryGutenbergRecordReads(t *testing.T) {
	t.Parallel()
	file, err := os.Open(shareddata.Path(t, "gutenberg", "catalogue-2019-03-sample.tar.gz"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	unpacked, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	records, triples := 0, 0
	for archive := tar.NewReader(unpacked); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil && header.Typeflag == tar.TypeReg {
			records++
			err = syntax.Read(archive, syntax.Options{Format: syntax.RDFXML, Name: header.Name}, func(rdf.Triple, rdf.Term) error {
				triples++
				return nil
			})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if records != 4865 || triples != 693_149 {
		t.Fatalf("read %d triples in %d records", triples, records)
	}
}

func TestOntologiesWithEntitiesRead(t *testing.T) {
	malformed := []string{"1.1/BookNonMedicalTransport.owl", "1.2/ProfileDeprecatedElements.owl"}
	for folder, want := range map[string]int{
		"owl-s/domain": 1020, "owl-s/services": 3340, "owl-s/vocabulary": 3442, "daml-oil": 183 + 213 + 212, "wine-food": 900 + 2012,
	} {
		triples := 0
		err := filepath.WalkDir(shareddata.Path(t, folder), func(path string, entry fs.DirEntry, err error) error {
			if _, unknown := syntax.FormatOfFile(path); err == nil && unknown == nil {
				quads, err := syntaxtest.ReadFile(path, syntaxtest.Base)
				_, placed := fault.PlaceOf(err)
				if placed != slices.Contains(malformed, filepath.Base(filepath.Dir(path))+"/"+entry.Name()) {
					t.Errorf("%s: got %v", path, err)
				}
				triples += len(quads)
			}
			return err
		})
		if err != nil || triples != want {
			t.Errorf("%s: read %d triples, want %d: %v", folder, triples, want, err)
		}
	}
}

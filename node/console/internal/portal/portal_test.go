package portal

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/fault"
)

func TestASitemapBecomesAnIndexAbove50000Works(t *testing.T) {
	var ids []string
	s := sitemap{site: "https://uni.example", size: addressesInSitemap, list: func(offset, limit int) (apitypes.WorkList, error) {
		return apitypes.WorkList{Total: len(ids), IDs: first(ids[offset:], limit)}, nil
	}}
	for i := range 50_000 {
		ids = append(ids, fmt.Sprint("urn:x:", i))
	}
	if file := nettest.Must(s.file("")); len(file.works) != 50_000 || file.files != 0 {
		t.Errorf("a full file has %d works and %d files", len(file.works), file.files)
	}
	ids = append(ids, "urn:a&b", "urn:"+strings.Repeat("x", longestInSitemap))
	for page, want := range map[string][]string{
		"":  {"sitemapindex", "https://uni.example/sitemap.xml?page=1", "https://uni.example/sitemap.xml?page=2"},
		"2": {"urlset", "https://uni.example/record?id=urn%3Aa%26b"},
	} {
		var out strings.Builder
		var read struct {
			XMLName xml.Name
			Files   []string `xml:"sitemap>loc"`
			Pages   []string `xml:"url>loc"`
		}
		if err := nettest.Must(s.file(page)).write(&out); err != nil {
			t.Fatal(err)
		}
		err := xml.Unmarshal([]byte(out.String()), &read)
		if err != nil || !slices.Equal(slices.Concat([]string{read.XMLName.Local}, read.Files, read.Pages), want) {
			t.Errorf("page %q: %v\n%s", page, err, out.String())
		}
	}
	for _, page := range []string{"0", "3", "two"} {
		if _, err := s.file(page); fault.KindOf(err) != fault.NotFound {
			t.Errorf("page %q: %v", page, err)
		}
	}
}

func TestSubjectsInACycleAreEachListedOnce(t *testing.T) {
	tree := newFacetTree(searchAddress{}, apitypes.SubjectFacet, []apitypes.FacetValue{
		{Value: "a", Broader: []string{"a", "c"}, Selected: true}, {Value: "b", Broader: []string{"a"}, Selected: true}, {Value: "c", Broader: []string{"b", "a"}},
	}, nil)
	var labels []string
	for options := tree.roots(); len(options) == 1; options = options[0].Narrower {
		labels = append(labels, options[0].Label)
	}
	if !slices.Equal(labels, []string{"c", "a", "b"}) {
		t.Errorf("the tree is %q", labels)
	}
}

func TestASnippetShowsTheMatch(t *testing.T) {
	for _, c := range []struct{ search, text, want string }{
		{"Einfuehrung", "Eine Einführung", "Eine [Einführung]"},
		{"management -plans", "Datenmanagement plans", "[Datenmanagement] plans"},
		{`"knot" studies`, "knots knot study", "knots [knot] [study]"},
		{"rope", strings.Repeat("words ", 100) + "a rope", "… " + strings.Repeat("words ", 9) + "a [rope]"},
		{"rope", strings.Repeat("界", 200) + "..rope", "… " + strings.Repeat("界", 19) + "..[rope]"},
		{"1 2", "½", "[½]"},
	} {
		var got strings.Builder
		for _, p := range newHighlighter(c.search).snippet(c.text) {
			if p.Marked {
				p.Text = "[" + p.Text + "]"
			}
			got.WriteString(p.Text)
		}
		if got.String() != c.want || !utf8.ValidString(got.String()) {
			t.Errorf("%s: %q, not %q", c.search, got.String(), c.want)
		}
	}
}

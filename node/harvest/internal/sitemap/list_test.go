package sitemap

import (
	"os"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/melnode/melnode/store/shareddata"
)

func TestRealSitemapsHoweverTheyAreSaved(t *testing.T) {
	for name, mark := range map[string]string{"hoou-sitemap.xml": "<url>", "sitemap.txt": "://"} {
		content, err := os.ReadFile(shareddata.Path(t, "catalogue-formats", name))
		if err != nil {
			t.Fatal(err)
		}
		clean, wide := string(content), []byte{0xFF, 0xFE}
		for _, unit := range utf16.Encode([]rune(clean)) {
			wide = append(wide, byte(unit), byte(unit>>8))
		}
		for i, text := range []string{clean, "\uFEFF" + clean, "\n" + clean + "\n\n", strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), string(wide)} {
			l, err := readList([]byte(text), nil)
			if err != nil || !Is([]byte(text)) || len(l.entries) != strings.Count(clean, mark) || !strings.HasPrefix(l.entries[0].Address, "http") {
				t.Errorf("%s, variant %d: %d entries, %v", name, i, len(l.entries), err)
			}
		}
	}
}

func TestAPageIsCheckedAgainOnceTheDayOfItsDateIsOver(t *testing.T) {
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	for lastmod, want := range map[string]time.Time{"2026-03-01": noon.Add(24 * time.Hour), "2026-02-20": {}, "2026-03-01T11:00:00Z": {}} {
		if got := recheckTime(lastmod, noon); !got.Equal(want) {
			t.Errorf("%s: %v", lastmod, got)
		}
	}
}

func FuzzSitemap(f *testing.F) {
	f.Add(`<urlset><url><loc>http://example.org/?a&b</loc><lastmod>2020</lastmod></url></urlset>`)
	f.Add(`<?xml version="1.0" encoding="latin1"?><sitemapindex><sitemap><loc><![CDATA[x]]></loc></sitemap>`)
	f.Add("# pages\nhttps://example.org/\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		l, _ := readList([]byte(text), nil)
		for _, e := range l.entries {
			if e.Address == "" {
				t.Error("an entry has no address")
			}
		}
	})
}

package portal

import (
	"bufio"
	"fmt"
	"html"
	"io"
	"strconv"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/fault"
)

// The protocol at sitemaps.org allows a file 50,000 addresses and 50 MiB. No address is
// listed that is so long that a full file of them would be larger.
const (
	addressesInSitemap = 50_000
	longestInSitemap   = 1000
)

// ShowRobots lets crawlers have the start page and the records. The other pages are endless in
// their combinations, or costly.
func ShowRobots(v *page.Visit) {
	v.Response.Header().Set("Content-Type", "text/plain; charset=utf-8")
	root := v.Site.Path
	text := "User-agent: *\n"
	if v.Node.AdmitsVisitors() {
		text = "Sitemap: " + v.Absolute("/sitemap.xml") + "\n\n" + text
		for _, path := range []string{"/$", "/record?", "/sitemap.xml", "/assets/", "/api/v1/catalogue/feed", "/oai"} {
			text += "Allow: " + root + path + "\n"
		}
	}
	_, _ = io.WriteString(v.Response, text+"Disallow: "+root+"/\n") // the caller has left
}

// ShowSitemap lists what a visitor sees, whoever asks, since it is meant for crawlers.
func ShowSitemap(v *page.Visit) error {
	s := sitemap{site: v.Absolute(""), size: addressesInSitemap, list: func(offset, limit int) (apitypes.WorkList, error) {
		return v.Node.Public().Works(v.Ctx, apitypes.WorksQuery{Offset: offset, Limit: limit})
	}}
	file, err := s.file(v.Param("page"))
	if err != nil {
		return err
	}
	v.Response.Header().Set("Content-Type", "application/xml; charset=utf-8")
	_ = file.write(v.Response) // the caller has left
	return nil
}

// sitemap divides the works among files.
type sitemap struct {
	site string
	size int // of one file
	list func(offset, limit int) (apitypes.WorkList, error)
}

// sitemapFile lists either the records of some works, or as an index a number of other files.
type sitemapFile struct {
	site  string
	works []string
	files int
}

// file returns a page, counted from 1. For "" it returns the only page, or else the index.
func (s sitemap) file(page string) (sitemapFile, error) {
	file := sitemapFile{site: s.site}
	head, err := s.list(0, 1)
	if err != nil {
		return file, err
	}
	pages := max((head.Total+s.size-1)/s.size, 1)
	if page == "" && pages > 1 {
		file.files = pages
		return file, nil
	}
	number := 1
	if page != "" {
		number, _ = strconv.Atoi(page) // what is no number is out of range
	}
	if number < 1 || number > pages {
		return file, fault.New(fault.NotFound, "the sitemap has the pages 1 to %d, and not %.20q", pages, page)
	}
	works, err := s.list((number-1)*s.size, s.size)
	file.works = works.IDs
	return file, err
}

func (f sitemapFile) write(w io.Writer) error {
	list, item := "urlset", "url"
	if f.files > 0 {
		list, item = "sitemapindex", "sitemap"
	}
	out := bufio.NewWriter(w) // which keeps the first error for Flush
	add := func(address string) {
		if escaped := html.EscapeString(f.site + address); address != "" && len(escaped) <= longestInSitemap {
			_, _ = fmt.Fprintf(out, "<%s><loc>%s</loc></%[1]s>\n", item, escaped)
		}
	}
	_, _ = fmt.Fprintf(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<%s xmlns=\"http://www.sitemaps.org/schemas/sitemap/0.9\">\n", list)
	for file := range f.files {
		add(page.Link("/sitemap.xml", "page", strconv.Itoa(file+1)))
	}
	for _, id := range f.works {
		add(RecordOf(id, ""))
	}
	_, _ = fmt.Fprintf(out, "</%s>\n", list)
	return out.Flush()
}

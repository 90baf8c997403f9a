package feed

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

var entryRows = []xmlrecord.Row{
	{Path: "pubDate|published|issued|dc:issued|atom:published", Property: dc("issued"), Term: date},
	{Path: "dc:date", Property: dc("date"), Term: date},
	{Path: "updated|modified|dc:modified|atom:updated", Property: dc("modified"), Term: date},
	{Path: "contributor/name", Property: dc("contributor"), Term: xmlrecord.Plain},
	{Path: "dc:contributor|media:credit", Property: dc("contributor"), Term: xmlrecord.Plain},
	{Path: "dc:subject|media:category", Property: dc("subject"), Term: record.Thing},
	{Path: "dc:identifier", Property: record.Identifier, Term: xmlrecord.Plain},
	{Path: "dc:type", Property: schema("learningResourceType"), Term: record.Thing},
	{Path: "dc:format", Property: dc("format"), Term: xmlrecord.Plain},
	{Path: "dc:source", Property: dc("source"), Term: record.Thing},
	{Path: "comments", Property: schema("discussionUrl"), Term: xmlrecord.Address},
	{Path: "itunes:duration", Property: schema("duration"), Term: duration},
	{Path: "itunes:episode", Property: schema("episodeNumber"), Term: xmlrecord.Plain},
}

// siteParts are types of post in which WordPress keeps the design of a site.
const siteParts = "nav_menu_item|custom_css|customize_changeset|oembed_cache|wpcf7_contact_form|elementor_library"

// entry writes an <item> or an <entry>.
func (r *reader) entry(e *element, at xmlscan.Pos) error {
	if status := xmlrecord.First(e, "wp:status"); status != "" && status != "publish" || xmlrecord.First(e, "wp:post_password") != "" {
		r.out.Warn("the item of line %d is left out, since WordPress does not show it to the public", at.Place().Line)
		return nil
	}
	if kind := xmlrecord.First(e, "wp:post_type"); strings.HasPrefix(kind, "wp_") || strings.HasPrefix(kind, "acf-") || xmlrecord.Is(kind, siteParts) {
		r.out.Warn("the item of line %d is left out, since it is a setting of WordPress and no post", at.Place().Line)
		return nil
	}
	// Media RSS may say the same of the entry, of a group of files, or of one file.
	for range 2 {
		for _, group := range xmlrecord.All(e, "media:group|media:content") {
			e.Children, group.Children = append(e.Children, group.Children...), nil
		}
	}
	rec := &xmlrecord.Record{Lang: xmlrecord.Lang(e, r.lang), Left: &r.left}
	base := xmlrecord.Base(e, r.base)
	id := r.identify(rec, e, base)
	r.firstText(rec, e, record.Title, "title", "dc:title", "media:title", "itunes:title")
	r.firstText(rec, e, xmlrecord.Description, "summary", "description", "dc:description", "media:description", "itunes:summary", "content", "content:encoded", "itunes:subtitle")
	rec.Map(e, entryRows)
	r.inheritable(rec, e, base)
	r.subjects(rec, e)
	r.media(rec, e, base)
	if rec.Len() == 0 {
		return r.out.To.Bad(at.Errorf("%w", xmlrecord.ErrEmpty))
	}
	if rec.First(dc("issued")) == "" && rec.First(dc("date")) == "" { // Atom requires only <updated>
		rec.Add(dc("date"), date(rec.First(dc("modified")), ""))
	}
	subject := r.subject(rec, id)
	if err := r.inherit(rec); err != nil {
		return err
	}
	xmlrecord.Leftovers(e, &r.left)
	return rec.Emit(r.out, subject, at)
}

// identify adds an entry's id and its links, and returns the id.
func (r *reader) identify(rec *xmlrecord.Record, e *element, base string) string {
	id := xmlrecord.First(e, "guid|id")
	rec.Add(record.Identifier, xmlrecord.Plain(id, ""))
	links := r.links(e, base, "alternate")
	for _, guid := range xmlrecord.All(e, "guid") {
		if link, ok := record.Link(id); ok && len(links) == 0 && guid.Attr("isPermaLink") != "false" {
			links = append(links, link)
		}
	}
	for _, link := range links {
		rec.Add(record.URL, link)
	}
	return id
}

// subject returns an entry's IRI. Its id comes before its link, which many podcasts give all their episodes.
func (r *reader) subject(rec *xmlrecord.Record, id string) rdf.Term {
	var key record.Record
	key.Add(record.Identifier, xmlrecord.Plain(id, ""))
	_, isLink := record.Link(id)
	switch link := rec.First(record.URL); {
	case isLink:
		return key.Subject("")
	case id != "":
		return record.Derived("entry", cmp.Or(r.id, r.link, r.title), id)
	case link != "" && strings.TrimSuffix(link, "/") != strings.TrimSuffix(r.link, "/") && rec.First(schema("contentUrl")) == "":
		return rec.PageSubject("")
	}
	target := cmp.Or(rec.First(schema("contentUrl")), rec.First(record.URL))
	return record.Derived("entry", r.link, target, rec.First(record.Title), cmp.Or(rec.First(dc("issued")), rec.First(xmlrecord.Description)))
}

// firstText adds the first text that is found at the paths. The others repeat it, at another length.
func (r *reader) firstText(rec *xmlrecord.Record, e *element, property rdf.Term, paths ...string) {
	defer xmlrecord.Drop(e, paths...)
	for _, path := range paths {
		for _, found := range xmlrecord.All(e, path) {
			text := r.text(found)
			if property == record.Title {
				text = xmlrecord.Line(text)
			}
			if text != "" {
				rec.Add(property, record.Text(text, xmlrecord.Lang(found, rec.Lang)))
				return
			}
		}
	}
}

// mailbox matches an author as RSS spells one: an e-mail address with a name before or after it, or none.
var mailbox = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:\S+@\S+(?: \((.*)\))?|(.*) [<(]\S+@\S+[>)])$`) })

// inheritable adds what an entry may say for itself, and a feed for all its entries.
func (r *reader) inheritable(rec *xmlrecord.Record, e *element, base string) {
	for _, author := range xmlrecord.All(e, "author|atom:author|dc:creator|itunes:author") {
		name := xmlrecord.First(author, "name|atom:name")
		if len(author.Children) == 0 {
			name = xmlrecord.Text(author)
		}
		if m := mailbox().FindStringSubmatch(name); m != nil {
			name = m[1] + m[2]
			rec.Left.Add("e-mail addresses")
		}
		rec.Add(dc("creator"), xmlrecord.Plain(cmp.Or(r.authors[name], name), ""))
	}
	rec.Map(e, []xmlrecord.Row{
		{Path: "language|dc:language", Property: dc("language"), Term: xmlrecord.Language},
		{Path: "dc:publisher", Property: dc("publisher"), Term: xmlrecord.Plain},
	})
	for _, licence := range r.links(e, base, "license") {
		rec.Add(dc("license"), licence)
	}
	for _, rights := range xmlrecord.All(e, "cc:license|media:license|podcast:license|dc:license|dc:rights|rights|copyright|media:copyright") {
		rec.Rights(cmp.Or(rights.Attr("href"), rights.Attr("url"), rights.Attr("resource"), xmlrecord.Line(r.text(rights))), "")
	}
}

func (r *reader) subjects(rec *xmlrecord.Record, e *element) {
	for _, category := range xmlrecord.All(e, "category") {
		term := cmp.Or(category.Attr("label"), category.Attr("term"), r.text(category))
		category.Taken = true
		if !strings.HasSuffix(category.Attr("scheme"), "#kind") { // by which Google's feeds say that this is a post
			rec.Add(dc("subject"), record.Thing(xmlrecord.Line(term), rec.Lang))
		}
	}
	for _, list := range xmlrecord.Texts(e, "itunes:keywords|media:keywords") {
		for keyword := range strings.SplitSeq(list, ",") {
			rec.Add(dc("subject"), record.Text(strings.TrimSpace(keyword), rec.Lang))
		}
	}
}

// media adds the files and pictures of an entry.
func (r *reader) media(rec *xmlrecord.Record, e *element, base string) {
	for _, file := range xmlrecord.All(e, "enclosure|media:content|link") {
		if file.Name == "link" && file.Attr("rel") != "enclosure" {
			continue
		}
		file.Taken = true
		address := r.address(base, cmp.Or(file.Attr("url"), file.Attr("href")))
		kind, _, _ := strings.Cut(cmp.Or(file.Attr("medium"), file.Attr("type")), "/")
		switch kind {
		case "image": // blogs attach their illustrations, and the portraits of their authors
			rec.Add(schema("image"), address)
			continue
		case "audio", "video":
			rec.Add(dc("type"), rdf.String(kind))
		}
		rec.Add(schema("contentUrl"), address)
		rec.Add(dc("format"), xmlrecord.Plain(file.Attr("type"), ""))
		rec.Add(schema("duration"), duration(file.Attr("duration"), ""))
	}
	for _, picture := range xmlrecord.All(e, "media:thumbnail|itunes:image") {
		picture.Taken = true
		rec.Add(schema("thumbnailUrl"), r.address(base, cmp.Or(picture.Attr("url"), picture.Attr("href"))))
	}
	if xmlrecord.First(e, "yt:videoId") != "" {
		rec.Add(dc("type"), rdf.String("video"))
	}
}

// zones has the names that RFC 822 knows, and those of Central Europe.
var zones = map[string]string{
	"UT": "Z", "EST": "-0500", "EDT": "-0400", "CST": "-0600", "CDT": "-0500", "MST": "-0700", "MDT": "-0600", "PST": "-0800", "PDT": "-0700",
	"CET": "+0100", "CEST": "+0200",
}

// date also reads the dates of RFC 822, whose year may have two digits.
func date(text, _ string) rdf.Term {
	spelled, last := text, strings.LastIndexByte(text, ' ')+1
	if offset, ok := zones[text[last:]]; ok {
		spelled = text[:last] + offset
	}
	var order record.Order
	if len(text) > 3 && text[3] == ',' { // after the day of the week
		order = record.DayFirst
	}
	term, _ := record.Date(spelled, order)
	return cmp.Or(term, record.Text(text, ""))
}

// duration reads seconds, M:SS or H:MM:SS.
func duration(text, _ string) rdf.Term {
	if _, err := strconv.ParseUint(text, 10, 32); err == nil {
		return record.Duration("PT"+text+"S", "")
	}
	if minutes, seconds, ok := strings.Cut(text, ":"); ok && !strings.Contains(seconds, ":") {
		return record.Duration("PT"+minutes+"M"+seconds+"S", "")
	}
	return record.Duration(text, "")
}

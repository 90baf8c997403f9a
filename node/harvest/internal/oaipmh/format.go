package oaipmh

import (
	"cmp"
	"context"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/files"
)

// DublinCore is the prefix that every repository must offer.
const DublinCore = "oai_dc"

// maxCandidates is how many formats are tried before Dublin Core is taken.
const maxCandidates = 8

// schemaWords lead from a word in a schema's address to a namespace, for the repositories that
// give a wrong namespace or none.
var schemaWords = [][2]string{
	{"oai_dc.xsd", "http://www.openarchives.org/OAI/2.0/oai_dc/"},
	{"lom", "http://ltsc.ieee.org/xsd/LOM"},
	{"datacite", "http://datacite.org/schema/kernel-4"},
	{"openaire", "http://namespace.openaire.eu/schema/oaire/"},
	{"mods", "http://www.loc.gov/mods/v3"},
	{"marc21", "http://www.loc.gov/MARC21/slim"},
	{"mets", "http://www.loc.gov/METS/"},
}

// rank is that of [files.MetadataRank].
func (f format) rank() (int, bool) {
	if rank, ok := files.MetadataRank(f.namespace); ok {
		return rank, true
	}
	name := strings.ToLower(cmp.Or(f.schema, f.prefix))
	for _, pair := range schemaWords {
		if strings.Contains(path.Base(name), pair[0]) || strings.Contains(name, "."+pair[0]+".") {
			return files.MetadataRank(pair[1])
		}
	}
	return 0, false
}

// candidates returns the prefixes of the formats that are richer than Dublin Core, the richest first.
func candidates(formats []format) (prefixes []string) {
	poorest := len(files.MetadataNamespaces()) - 1
	formats = slices.DeleteFunc(formats, func(f format) bool {
		rank, ok := f.rank()
		return !ok || rank == poorest || f.prefix == "" || f.prefix == DublinCore
	})
	slices.SortStableFunc(formats, func(a, b format) int {
		x, _ := a.rank()
		y, _ := b.rank()
		return cmp.Compare(x, y)
	})
	for _, f := range formats[:min(len(formats), maxCandidates)] {
		prefixes = append(prefixes, f.prefix)
	}
	return prefixes
}

// RichestPrefix returns that of the richest format in which the repository really gives records
// that can be read. Many list a format that nobody has set up. The choice lasts, so a passing
// failure is an error, and no reason to take a poorer one.
func (r Repository) RichestPrefix(ctx context.Context, run *source.Run) (string, error) {
	answer, err := ask(ctx, run, r.request("ListMetadataFormats"))
	if source.IsFatal(ctx, err) || polite.IsPassing(err) {
		return "", err
	} else if err != nil {
		return DublinCore, nil //nolint:nilerr // every repository must offer it, even one that lists no formats
	}
	offered := candidates(answer.formats)
	var empty []string
	for _, prefix := range offered {
		answer, err := ask(ctx, run, r.request("ListRecords", "metadataPrefix", prefix, "set", r.Set))
		isBroken := polite.StatusOf(err) == http.StatusInternalServerError
		switch {
		case source.IsFatal(ctx, err), polite.IsPassing(err) && !isBroken:
			return "", err
		case isRefusal(err, "noRecordsMatch"), err == nil && len(answer.records) == 0 && answer.token == "":
			empty = append(empty, prefix)
		case err == nil && r.isReadable(answer):
			if r.isOfferedForMost(ctx, run, prefix, answer) && r.keepsLicenses(ctx, run, prefix, answer) {
				return prefix, nil
			}
		default:
			run.Warn("the format %.40q is offered, but its records cannot be read, so another is taken", prefix)
		}
	}
	if len(empty) > 0 {
		// A repository that is still empty should not be tied to Dublin Core for that.
		if _, err := ask(ctx, run, r.request("ListRecords", "metadataPrefix", DublinCore, "set", r.Set)); isRefusal(err, "noRecordsMatch") {
			return empty[0], nil
		}
	}
	return DublinCore, nil
}

// isReadable reports whether a page has a record that says something, or only deleted ones.
func (r Repository) isReadable(answer *response) bool {
	records := r.records(new(source.Run), answer) // its warnings come again with the harvest
	return slices.ContainsFunc(records, func(r source.Record) bool { return len(r.Triples) > 0 }) ||
		!slices.ContainsFunc(records, func(r source.Record) bool { return r.State != source.Deleted })
}

// isOfferedForMost reports whether at least half of the records are in a format, as far as its
// first page tells. The others must be fetched one by one.
func (r Repository) isOfferedForMost(ctx context.Context, run *source.Run, prefix string, page *response) bool {
	some, err := strconv.Atoi(page.size)
	if page.token == "" {
		some = len(page.records)
	} else if err != nil {
		return true
	}
	request := r.request("ListIdentifiers", "metadataPrefix", DublinCore, "set", r.Set)
	request.Once = true
	all, err := ask(ctx, run, request)
	if err != nil {
		return true
	}
	total, _ := strconv.Atoi(all.size)
	if 2*some >= max(total, len(all.headers)) {
		return true
	}
	run.Warn("the format %.40q is offered for less than half of the records, so a poorer one is taken: %s chooses", prefix, fault.Option("metadata-prefix"))
	return false
}

// keepsLicenses reports whether a format has the licences that Dublin Core has, which OJS's MARC
// does not. If most records of its first page name none, it looks a few of them up.
func (r Repository) keepsLicenses(ctx context.Context, run *source.Run, prefix string, page *response) bool {
	const samples = 5
	quiet := new(source.Run)
	live := slices.DeleteFunc(r.records(quiet, page), func(r source.Record) bool { return r.State != source.Live })
	without := slices.DeleteFunc(slices.Clone(live), hasLicense)
	if 2*len(without) <= len(live) {
		return true
	}
	for _, record := range without[:min(len(without), samples)] {
		request := r.request("GetRecord", "identifier", r.identifierOf(record.ID), "metadataPrefix", DublinCore)
		request.Once = true
		answer, err := ask(ctx, run, request)
		if err != nil {
			return true
		}
		if slices.ContainsFunc(r.records(quiet, answer), hasLicense) {
			run.Warn("the format %.40q lacks the licences that %s has, so a poorer one is taken: %s chooses", prefix, DublinCore, fault.Option("metadata-prefix"))
			return false
		}
	}
	return true
}

// hasLicense does not count the rights that only name a holder, or say that access is open.
func hasLicense(r source.Record) bool {
	return slices.ContainsFunc(r.Triples, func(t rdf.Triple) bool {
		_, property := rdf.Split(t.P.Value())
		text := strings.ToLower(t.O.Value())
		namesOne := strings.Contains(text, "licen") || strings.Contains(text, "creative") || strings.HasPrefix(text, "cc")
		return property == "license" || property == "rights" && namesOne
	})
}

// offer returns the prefixes that the repository lists, for a message.
func (r Repository) offer(ctx context.Context, run *source.Run) (prefixes []string) {
	if answer, err := ask(ctx, run, r.request("ListMetadataFormats")); err == nil {
		for _, f := range answer.formats {
			prefixes = append(prefixes, f.prefix)
		}
	}
	return prefixes
}

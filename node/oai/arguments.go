package oai

import (
	"fmt"
	"regexp"
	"time"
)

// Params names the arguments of a request, for a description of the route.
type Params struct {
	Verb       string `param:"verb,required" doc:"Identify, ListMetadataFormats, ListSets, ListIdentifiers, ListRecords or GetRecord"`
	Prefix     string `param:"metadataPrefix" doc:"oai_dc or oai_lom"`
	Identifier string `param:"identifier" doc:"a record's"`
	From       string `param:"from" doc:"the earliest datestamp: a day, or a second in UTC"`
	Until      string `param:"until" doc:"the latest datestamp"`
	Set        string `param:"set" doc:"a published context, as ListSets spells it"`
	Token      string `param:"resumptionToken" doc:"where a list goes on"`
}

const (
	argVerb       = "verb"
	argPrefix     = "metadataPrefix"
	argIdentifier = "identifier"
	argFrom       = "from"
	argUntil      = "until"
	argSet        = "set"
	argToken      = "resumptionToken"
)

type code string

const (
	badArgument             code = "badArgument"
	badResumptionToken      code = "badResumptionToken"
	badVerb                 code = "badVerb"
	cannotDisseminateFormat code = "cannotDisseminateFormat"
	idDoesNotExist          code = "idDoesNotExist"
	noMetadataFormats       code = "noMetadataFormats"
	noRecordsMatch          code = "noRecordsMatch"
	noSetHierarchy          code = "noSetHierarchy"
)

// refusal is an error that the protocol has a code for.
type refusal struct {
	code code
	text string
}

func (r *refusal) Error() string { return r.text }

func refuse(c code, format string, args ...any) error {
	return &refusal{c, fmt.Sprintf(format, args...)}
}

var errNoSets = refuse(noSetHierarchy, "this node has published no context to all")

// forms are those of the protocol's schema, which a response that repeats them must keep.
var forms = map[string]*regexp.Regexp{
	argPrefix: regexp.MustCompile(`^[\w.!~*'()-]+$`),
	argSet:    regexp.MustCompile(`^[\w.!~*'()-]+(:[\w.!~*'()-]+)*$`),
}

const secondLayout = "2006-01-02T15:04:05Z"

func datestamp(t time.Time) string { return t.UTC().Format(secondLayout) }

// period is the times from Start up to, but not including, End, in Unix seconds.
type period struct{ Start, End int64 }

func readPeriod(from, until string) (period, error) {
	start, _, okFrom := readDate(from, "0000-01-01")
	end, unit, okUntil := readDate(until, "9999-12-31")
	switch {
	case !okFrom || !okUntil:
		return period{}, refuse(badArgument, "from and until are like 2026-02-03 or 2026-02-03T15:34:16Z")
	case from != "" && until != "" && len(from) != len(until):
		return period{}, refuse(badArgument, "from and until must both be days, or both seconds")
	case end.Add(unit).Compare(start) <= 0:
		return period{}, refuse(badArgument, "from is after until")
	}
	return period{start.Unix(), end.Add(unit).Unix()}, nil
}

func readDate(text, otherwise string) (t time.Time, unit time.Duration, ok bool) {
	if text == "" {
		text = otherwise
	}
	layout, unit := secondLayout, time.Second
	if len(text) == len(time.DateOnly) {
		layout, unit = time.DateOnly, 24*time.Hour
	}
	t, err := time.Parse(layout, text)
	return t, unit, err == nil && len(text) == len(layout)
}

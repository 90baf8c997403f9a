package oai

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Params names the arguments of a request, for a description of the route.
type Params struct {
	Verb       string `param:"verb,required" doc:"Identify, ListMetadataFormats, ListSets, ListIdentifiers, ListRecords or GetRecord"`
	Prefix     string `param:"metadataPrefix" doc:"oai_dc"`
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

type verb struct {
	required, optional []string
	answer             func(*answer) error
}

var selection = []string{argFrom, argUntil, argSet, argToken}

var verbs = map[string]verb{
	"Identify":            {nil, nil, (*answer).identify},
	"ListMetadataFormats": {nil, []string{argIdentifier}, (*answer).listFormats},
	"ListSets":            {nil, []string{argToken}, (*answer).listSets},
	"GetRecord":           {[]string{argIdentifier, argPrefix}, nil, (*answer).getRecord},
	"ListIdentifiers":     {[]string{argPrefix}, selection, func(a *answer) error { return a.list((*record).writeHeader) }},
	"ListRecords":         {[]string{argPrefix}, selection, func(a *answer) error { return a.list((*record).write) }},
}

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

func readArguments(query string) (given url.Values, v verb, err error) {
	if given, err = url.ParseQuery(strings.ReplaceAll(query, ";", "%3B")); err != nil {
		return nil, v, refuse(badArgument, "the arguments cannot be read: %v", err)
	}
	v, known := verbs[given.Get(argVerb)]
	if !known || len(given[argVerb]) > 1 {
		return nil, v, refuse(badVerb, "give one verb of %s", strings.Join(slices.Sorted(maps.Keys(verbs)), ", "))
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		switch values := given[name]; {
		case name != argVerb && !slices.Contains(v.required, name) && !slices.Contains(v.optional, name):
			return nil, v, refuse(badArgument, "%s has no argument %.60q", given.Get(argVerb), name)
		case len(values) > 1:
			return nil, v, refuse(badArgument, "%s is given %d times", name, len(values))
		case values[0] == "" || forms[name] != nil && !forms[name].MatchString(values[0]):
			return nil, v, refuse(badArgument, "%s cannot be %.60q", name, values[0])
		}
	}
	if given.Has(argToken) {
		if len(given) > 2 {
			return nil, v, refuse(badArgument, "%s goes with the verb alone", argToken)
		}
		return given, v, nil
	}
	for _, name := range v.required {
		if !given.Has(name) {
			return nil, v, refuse(badArgument, "%s needs the argument %s", given.Get(argVerb), name)
		}
	}
	return given, v, nil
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

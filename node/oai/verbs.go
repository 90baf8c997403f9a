package oai

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"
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
	"ListIdentifiers":     {[]string{argPrefix}, selection, (*answer).listIdentifiers},
	"ListRecords":         {[]string{argPrefix}, selection, func(a *answer) error { return a.list((*record).write) }},
}

func readArguments(query string) (given url.Values, v verb, err error) {
	given, err = url.ParseQuery(strings.ReplaceAll(query, ";", "%3B"))
	if err != nil {
		return nil, v, refuse(badArgument, "the arguments cannot be read: %v", err)
	}
	v, known := verbs[given.Get(argVerb)]
	if !known || len(given[argVerb]) > 1 {
		return nil, v, refuse(badVerb, "give one verb of %s", strings.Join(slices.Sorted(maps.Keys(verbs)), ", "))
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		values := given[name]
		isKnown := name == argVerb || slices.Contains(v.required, name) || slices.Contains(v.optional, name)
		switch {
		case !isKnown:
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

func (a *answer) identify() error {
	earliest := a.date
	for _, s := range a.sets {
		if err := s.open(); err != nil {
			return err
		}
		if s.earliest.Before(earliest) {
			earliest = s.earliest
		}
	}
	a.page.leaf("repositoryName", a.node.Identity().Name)
	a.page.leaf("baseURL", a.BaseURL)
	a.page.leaf("protocolVersion", "2.0")
	a.page.leaf("adminEmail", cmp.Or(a.Admin, "nobody@example.invalid"))
	a.page.leaf("earliestDatestamp", datestamp(earliest))
	a.page.leaf("deletedRecord", "transient") // any owner may prune a journal, or close a context
	a.page.leaf("granularity", "YYYY-MM-DDThh:mm:ssZ")
	return nil
}

func (a *answer) listFormats() error {
	offered := formats
	if a.given.Has(argIdentifier) {
		r, err := a.find()
		if err != nil {
			return err
		}
		if r.deleted {
			return refuse(noMetadataFormats, "the record is deleted")
		}
		offered = slices.DeleteFunc(slices.Clone(formats), func(f format) bool { return !f.has(r) })
		if r.err != nil {
			return r.err
		}
	}
	for _, f := range offered {
		a.page.open("metadataFormat")
		a.page.leaf("metadataPrefix", f.prefix)
		a.page.leaf("schema", f.schema)
		a.page.leaf("metadataNamespace", f.namespace)
		a.page.close("metadataFormat")
	}
	return nil
}

func (a *answer) listSets() error {
	switch {
	case a.given.Has(argToken):
		return refuse(badResumptionToken, "the sets come in one response, without a token")
	case len(a.sets) == 0:
		return errNoSets
	}
	for _, s := range a.sets {
		a.page.open("set")
		a.page.leaf("setSpec", s.spec)
		a.page.leaf("setName", s.Context.Name)
		a.page.close("set")
	}
	return nil
}

func (a *answer) listIdentifiers() error {
	return a.list(func(r *record, p *page, _ format) { r.writeHeader(p) })
}

func (a *answer) getRecord() error {
	r, err := a.find()
	f, unknown := formatOf(a.given.Get(argPrefix))
	if err := cmp.Or(err, unknown); err != nil {
		return err
	}
	if !f.has(r) {
		return cmp.Or(r.err, refuse(cannotDisseminateFormat, "the record is of no learning resource, so it is given only as oai_dc"))
	}
	r.write(&a.page, f)
	return r.err
}

// find returns the record that the request names.
func (a *answer) find() (r *record, err error) {
	if c, subject, ok := parseIdentifier(a.given.Get(argIdentifier)); ok {
		if i := slices.IndexFunc(a.sets, func(s *set) bool { return s.Context == c }); i >= 0 {
			r, err = a.sets[i].lookUp(subject)
		}
	}
	if r == nil && err == nil {
		err = refuse(idDoesNotExist, "there is no such record: ListIdentifiers lists them")
	}
	return r, err
}

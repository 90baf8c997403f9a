package oaipmh

import (
	"net/url"
	"testing"

	"github.com/melnode/melnode/node/harvest/internal/source"
)

func FuzzResponse(f *testing.F) {
	f.Add(`<OAI-PMH><error code="badVerb">no</error></OAI-PMH>`)
	f.Add("\xFF\xFE<\x00a\x00/\x00>\x00")
	f.Add(`<?xml version="1.0" encoding="latin1"?><OAI-PMH><ListRecords><record><header><identifier>a b</identifier></header><metadata>
		<dc xmlns="http://purl.org/dc/terms/" xml:lang="en"><title>&#1;<b>x</b></title></dc></metadata></record></ListRecords></OAI-PMH>`)
	f.Add(`<OAI-PMH><ListRecords><record><header><identifier>&#xD83D;&</identifier></header><metadata><a></metadata><resumptionToken/></ListRecords></OAI-PMH>`)
	f.Fuzz(func(t *testing.T, text string) {
		answer, err := readResponse([]byte(text))
		if err != nil {
			return
		}
		r := Repository{Base: &url.URL{Scheme: "http", Host: "example.org"}}
		for _, record := range r.records(new(source.Run), answer) {
			for _, triple := range record.Triples {
				if triple.S.Check() != nil || triple.P.Check() != nil || triple.O.Check() != nil {
					t.Errorf("%v is malformed", triple)
				}
			}
		}
	})
}

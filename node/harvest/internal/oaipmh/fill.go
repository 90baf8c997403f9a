package oaipmh

import (
	"context"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

// fill fetches the records that the list in the richer format has not shown. It finds them among
// the identifiers in Dublin Core, which every record has. It has a position of its own, so one that
// fails is made up for by the next harvest.
func (h *harvest) fill(ctx context.Context, isFull bool) error {
	if !h.FillsIn {
		return nil
	}
	at, from := h.run.Mirror.Position(), ""
	if !isFull && !at.Filled.IsZero() {
		from = h.stampBefore(ctx, at.Filled)
	}
	request := h.request("ListIdentifiers", "metadataPrefix", DublinCore, "set", h.Set, "from", from)
	for met := map[string]bool{}; ; {
		answer, err := ask(ctx, h.run, request)
		hasNeverWorked := len(met) == 0 && at.Filled.IsZero()
		if err != nil && hasNeverWorked && !polite.IsPassing(err) && !source.IsFatal(ctx, err) {
			return nil // the repository is empty, or lacks the verb
		}
		if err == nil {
			err = h.fillPage(ctx, answer.headers)
		}
		if err != nil && !isRefusal(err, "noRecordsMatch") {
			return err
		}
		mark := answer.token
		if len(answer.headers) > 0 {
			mark += " " + answer.headers[0].identifier
		}
		if answer.token == "" || len(answer.headers) == 0 || met[string(source.Digest(mark))] {
			break
		}
		met[string(source.Digest(mark))] = true
		request = h.request("ListIdentifiers", "resumptionToken", answer.token)
	}
	at.Filled = at.Since
	_, err := h.run.Mirror.Commit(ctx, nil, at)
	return err
}

func (h *harvest) fillPage(ctx context.Context, headers []record) error {
	at := h.run.Mirror.Position()
	var records []source.Record
	for _, header := range headers {
		if header.identifier == "" || len(header.identifier) > maxIdentifier {
			continue
		}
		found := source.Record{ID: h.subjectOf(header.identifier).Value(), State: source.Deleted, Version: source.Version{Stamp: header.stamp}}
		held, err := h.run.Mirror.Held(found.ID)
		if err != nil {
			return err
		}
		isNewer := header.stamp.After(held.Version.Stamp)
		switch {
		case header.isDeleted && isNewer && held.HasStatements:
		case header.isDeleted, held.IsKnown && held.Round == at.Round && !isNewer:
			continue
		default:
			found, err = h.get(ctx, header.identifier, false)
			if source.IsFatal(ctx, err) || polite.IsPassing(err) && polite.StatusOf(err) == 0 {
				return err
			}
		}
		records = append(records, found)
	}
	if len(records) == 0 {
		return nil
	}
	return h.commit(ctx, records, at)
}

// get fetches one record, in Dublin Core if it may and must. If that fails, the record is a skipped one.
func (h *harvest) get(ctx context.Context, identifier string, isPatient bool) (source.Record, error) {
	getAs := func(prefix string) (*response, error) {
		request := h.request("GetRecord", "identifier", identifier, "metadataPrefix", prefix)
		request.Once = !isPatient
		return ask(ctx, h.run, request)
	}
	answer, err := getAs(h.Prefix)
	lacksFormat := fault.KindOf(err) == fault.Invalid || err == nil && len(answer.records) > 0 && answer.records[0].isEmpty()
	if h.FillsIn && lacksFormat {
		answer, err = getAs(DublinCore)
	}
	if err == nil {
		if records := h.records(h.run, answer); len(records) > 0 {
			return records[0], nil
		}
		err = fault.New(fault.Invalid, "the answer to GetRecord has no record")
	}
	return source.Record{ID: h.subjectOf(identifier).Value(), State: source.Skipped, Reason: err.Error()}, err
}

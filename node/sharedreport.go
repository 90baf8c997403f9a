package node

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// A broker keeps its reports for one origin in a context that is published to that origin alone.
// Each is one statement about the context that it is of, so the origin finds it by an ordinary query.
const reportsPrefix = "report-"

var (
	sourceReport = rdf.MN.Term("sourceReport")
	jsonDatatype = rdf.RDF.Term("JSON")
)

const (
	mostSharedBytes   = 512 << 10
	mostSharedReports = 200
	// reportsTimeout is short, because a page waits for it.
	reportsTimeout = 3 * time.Second
)

func reportsFor(origin store.Origin) string { return reportsPrefix + origin.String() }

func holdsReports(c store.Context) bool {
	uuid, found := strings.CutPrefix(c.Name, reportsPrefix)
	_, err := store.ParseOrigin(uuid)
	return found && err == nil
}

// Share gives the origin of a replica its present report, in place of an earlier one. It returns
// the context that holds the reports for that origin.
func (s Sources) Share(ctx context.Context, q apitypes.ReportQuery) (store.Context, error) {
	if !s.reader.IsOwner() {
		return store.Context{}, fault.New(fault.Denied, "sharing a report needs the admin's token")
	}
	n := s.reader.node
	r, err := s.Report(ctx, q)
	if err != nil {
		return store.Context{}, err
	}
	if r.Context.Origin == n.origin {
		return store.Context{}, fault.New(fault.Usage, "%s is no replica, so its source is no peer: save the report to a file, and send that on", r.Context.Name)
	}
	text, err := abridged(r)
	if err != nil {
		return store.Context{}, err
	}
	holder := store.Context{Origin: n.origin, Name: reportsFor(r.Context.Origin)}
	statement := rdf.Triple{S: r.Context.IRI(), P: sourceReport, O: rdf.Typed(text, jsonDatatype)}
	err = s.reader.write(ctx, holder, func(ctx context.Context, w replication.Writer) error {
		_, err := w.Write(ctx, func(t *replication.Transaction) error { return replaceValue(t, holder, statement) })
		return err
	})
	if err != nil {
		return holder, err
	}
	// Without its history, so that earlier reports do not pile up.
	_, err = n.journals.Publish(holder.Name, replication.Publication{To: []store.Origin{r.Context.Origin}, WithoutHistory: true})
	return holder, err
}

// abridged returns a report as JSON, with its lists shortened until that fits into a peer's answer.
func abridged(r apitypes.SourceReport) (string, error) {
	for {
		text, err := json.Marshal(r)
		if err != nil || len(text) <= mostSharedBytes {
			return string(text), err
		}
		if len(r.Failing) == 0 {
			r.Problems = r.Problems[:len(r.Problems)/2]
		}
		r.Failing = r.Failing[:len(r.Failing)/2]
		if r.Links != nil {
			r.Links.Dead = r.Links.Dead[:len(r.Links.Dead)/2]
		}
	}
}

// replaceValue makes a statement the only one with its subject and property.
func replaceValue(t *replication.Transaction, c store.Context, statement rdf.Triple) error {
	effect := store.Effect{Removed: new(rdf.Batch), Added: rdf.BatchOf(statement)}
	err := store.Triples(t.Source(c), 0, func(old rdf.Triple) error {
		if old.S == statement.S && old.P == statement.P {
			effect.Removed.Add(old)
		}
		return nil
	})
	return cmp.Or(err, t.Apply(c, mel.FromEffect(mel.MessageID{}, effect)))
}

// Shared returns the reports that other nodes have shared with this one, by context and sender.
// It asks the peers if the node has a network, and also reads replicas of such reports.
func (s Sources) Shared(ctx context.Context) (apitypes.SharedReports, error) {
	found := apitypes.SharedReports{Reports: []apitypes.SharedReport{}}
	if err := s.mayRead(); err != nil {
		return found, err
	}
	n := s.reader.node
	q := Query{Text: "SELECT ?report { ?context " + sourceReport.String() + " ?report }", ByContext: true, Budget: engine.Budget{Time: reportsTimeout}}
	if n.host != nil {
		q.Scope = Peers
	}
	prepared, err := s.reader.Prepare(ctx, q)
	if err != nil {
		return found, err
	}
	found.Gaps, err = prepared.Run(ctx, func(row []rdf.Term) error {
		if r, ok := n.sharedReport(row[0], row[1]); ok && len(found.Reports) < mostSharedReports {
			found.Reports = append(found.Reports, r)
		}
		return nil
	})
	if n.host == nil {
		found.Gaps = append(found.Gaps, Gap{Reason: "the node is not serving, and so cannot ask its peers for their reports"})
	}
	slices.SortFunc(found.Reports, func(a, b apitypes.SharedReport) int {
		return cmp.Or(a.Context.Compare(b.Context), a.From.Compare(b.From))
	})
	return found, err
}

// sharedReport reads a row, and passes over what is no report for this node.
func (n *Node) sharedReport(text, holder rdf.Term) (r apitypes.SharedReport, ok bool) {
	c, err := store.ParseContext(holder.Value())
	if err != nil || c.Name != reportsFor(n.origin) || len(text.Value()) > mostSharedBytes {
		return r, false
	}
	if json.Unmarshal([]byte(text.Value()), &r.SourceReport) != nil || r.Context.Origin != n.origin {
		return r, false
	}
	// A report of a replica has none of these, and they must not pass for this node's own.
	r.From, r.Kind, r.Harvests, r.Runs = c.Origin, apitypes.FromPeer, nil, nil
	return r, true
}

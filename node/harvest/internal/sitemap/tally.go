package sitemap

import (
	"fmt"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
)

// maxFailures is how many pages in a row may newly fail before the site counts as down.
const maxFailures = 20

// tally tells a site that fails from one that has some bad pages.
type tally struct {
	pages     int   // that were met
	described int   // pages that have statements, and did not fail
	answered  int   // pages that were asked for, and did not fail
	failures  int   // of pages in a row
	trouble   error // of the last page that gave no statements
	missed    error // of the last page that did not answer, and may have something new
}

// count notes how a page ended, and returns an error once the site seems to be down. Pages that
// failed in the last pass too do not count, or a run of broken ones would hide the rest for good.
func (t *tally) count(p *page, failure error) error {
	if failure == nil {
		t.countSound(p)
		return nil
	}
	t.trouble = fmt.Errorf("%s: %w", p.record.ID, failure)
	kind := fault.KindOf(failure)
	isUnreached := (kind == fault.Unavailable || kind == fault.Denied) && p.record.State == source.Skipped && !p.record.Version.Missing
	if isUnreached && (p.held.HasStatements || !p.held.Failed) {
		t.missed = t.trouble
	}
	if polite.IsPassing(failure) && !p.held.Failed {
		t.failures++
	}
	if t.failures == maxFailures {
		return fmt.Errorf("%d pages in a row have failed, the last being %w", maxFailures, t.trouble)
	}
	return nil
}

func (t *tally) countSound(p *page) {
	t.failures = 0
	if p.wasAsked {
		t.answered++
	}
	if len(p.record.Triples) > 0 || p.held.HasStatements {
		t.described++
	} else {
		t.trouble = fmt.Errorf("%s: %w", p.record.ID, errNoMetadata)
	}
}

// outage returns an error if the site has answered for none of its changed pages.
func (t *tally) outage() error {
	if t.answered > 0 || t.missed == nil {
		return nil
	}
	return fmt.Errorf("no page that was asked for could be read, such as %w", t.missed)
}

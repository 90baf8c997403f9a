package index

import (
	"context"
	"errors"
	"fmt"

	"github.com/melnode/melnode/internal/catalogue/segment"
	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store"
)

// Verify compares the saved index with the statements, and returns the contexts in which it was
// wrong. Their indexes are deleted, and so will be built again. An index may be behind: it is compared
// with the context as it was then.
//
// It extracts every document again, one segment's worth from each snapshot.
func (ix *Index) Verify(ctx context.Context) (faulty []store.Context, err error) {
	var contexts []store.Context
	err = ix.store.Read(func(snap *store.Snapshot) error {
		contexts = snap.Contexts()
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, c := range contexts {
		err := ix.verifyContext(ctx, c)
		if errors.Is(err, segment.ErrMalformed) {
			faulty = append(faulty, c)
		} else if err != nil {
			return faulty, err
		}
	}
	if len(faulty) == 0 {
		return nil, nil
	}
	return faulty, ix.settle(ctx, faulty, purged)
}

func (ix *Index) verifyContext(ctx context.Context, c store.Context) error {
	held, err := ix.store.Space().Memory.Reserve(ctx, memory.Maintenance, stepMemory)
	if err != nil {
		return err
	}
	defer held.Release()
	v := &verifier{ctx: ctx, index: ix, builder: ix.newBuilder(held, builderMemory), from: 1, sums: map[id][]uint64{}}
	for v.from != scanEnded {
		err := ix.store.Read(func(snap *store.Snapshot) error { return v.checkNext(snap, c) })
		if err != nil {
			return err
		}
	}
	return nil
}

// verifier checks one context, in ranges of subjects.
type verifier struct {
	ctx     context.Context
	index   *Index
	builder *builder
	from    store.ID // where the next range begins

	// sums are those of the parts that reach beyond the last range, so that each is read once.
	sums map[id][]uint64
}

func (v *verifier) checkNext(snap *store.Snapshot, c store.Context) error {
	h, err := headOf(snap, c)
	if err != nil {
		return err
	}
	m := v.index.load(snap, h)
	if m == nil || v.from >= m.ScanFrom {
		v.from = scanEnded
		return nil
	}
	err = v.checkRange(snap, h, m)
	if errors.Is(err, segment.ErrMalformed) {
		v.index.reject(c, m, err)
		return segment.ErrMalformed // alone, or the store would take it for damage of its own
	}
	return err
}

func (v *verifier) checkRange(snap *store.Snapshot, h *head, m *manifest) error {
	source := h.source
	if m.isBehind(h) {
		source = snap.SourceAt([]store.Moment{{Context: h.context, Seq: m.Seq}})
	}
	end, err := scan(v.ctx, v.index.mapping.Extractor(source), v.from, m.hides, v.builder)
	if err != nil {
		return err
	}
	fresh, err := v.builder.finish()
	if err != nil {
		return err
	}
	wanted := map[store.ID]uint64{}
	err = v.eachSum(snap, h, fresh, end, func(subject store.ID, sum uint64) {
		if subject < m.ScanFrom && !m.Pending.Contains(uint32(subject)) {
			wanted[subject] = sum
		}
	})
	if err != nil {
		return err
	}
	wrong := 0
	err = v.eachSum(snap, h, m.Parts, end, func(subject store.ID, sum uint64) {
		if expected, found := wanted[subject]; !found || sum != expected {
			wrong++
		}
		delete(wanted, subject) // so that a second copy is wrong
	})
	if err == nil && wrong+len(wanted) > 0 {
		return fmt.Errorf("%w: %d documents differ from the statements, and %d are missing", segment.ErrMalformed, wrong, len(wanted))
	}
	v.from = end
	return err
}

// eachSum yields the live documents of some parts whose subjects lie in the range up to end.
func (v *verifier) eachSum(snap *store.Snapshot, h *head, parts []part, end store.ID, yield func(store.ID, uint64)) error {
	for _, p := range parts {
		if p.Last < v.from || p.First >= end {
			continue
		}
		get := p.getter(snap, h.key)
		sums, err := v.sumsOf(p, get, p.Last >= end)
		if err != nil {
			return err
		}
		err = p.eachLive(get, func(doc int, subject store.ID) {
			if v.from <= subject && subject < end {
				yield(subject, sums[doc])
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (v *verifier) sumsOf(p part, get segment.Getter, isNeededAgain bool) ([]uint64, error) {
	const mostKept = 8
	sums := v.sums[p.ID]
	delete(v.sums, p.ID)
	if sums == nil {
		s, err := p.open(get, v.index.cache.columns)
		if err != nil {
			return nil, err
		}
		defer s.Release()
		sums, err = s.Reader(get).Sums()
		if err != nil {
			return nil, err
		}
	}
	if isNeededAgain && len(v.sums) < mostKept {
		v.sums[p.ID] = sums
	}
	return sums, nil
}

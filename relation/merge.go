package relation

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/xmldb/xmldb/relation/storage"
)

// mergeWidth parts of a tier make one of the next, so a tier spans that factor in size.
const (
	tierBits   = 3
	mergeWidth = 1 << tierBits
)

// scaled reduces a measure of a part to the share of its live rows.
func (p livePart) scaled(measure int64) int64 {
	return int64(float64(measure) * float64(p.liveRows()) / float64(p.count))
}

func (p livePart) cost() int64 { return p.scaled(partCost(p.memory, p.packBytes())) }

func (p livePart) tier() int {
	return bits.Len64(uint64(p.scaled(p.packBytes()+p.segmentBytes()))) / tierBits
}

// planMerge picks parts that are worth rewriting as one, or returns nil.
func planMerge(parts []livePart, limits Limits) []livePart {
	var small []livePart
	for _, p := range parts {
		switch {
		case p.unmergeable.Load():
		case p.deletedRows() > p.liveRows():
			return []livePart{p}
		// A full tier of larger parts would not fit into one, so merging them gains little.
		case p.cost() <= limits.PartMemory/(mergeWidth+2):
			small = append(small, p)
		}
	}
	slices.SortStableFunc(small, func(a, b livePart) int { return cmp.Compare(a.tier(), b.tier()) })
	for first := 0; first+mergeWidth <= len(small); first++ {
		tier, end := small[first].tier(), first
		for end < len(small) && small[end].tier() == tier {
			end++
		}
		if end-first >= mergeWidth {
			return small[first:min(end, first+mergeWidth*mergeWidth)]
		}
	}
	return nil
}

// mergeQueue is guarded by Engine.mu.
type mergeQueue struct {
	due     []uint64
	running bool
	// failure is why the last merge that failed did.
	failure error
}

func (e *Engine) scheduleMergesLocked(tables []uint64) {
	q := &e.merges
	for _, id := range tables {
		if !slices.Contains(q.due, id) {
			q.due = append(q.due, id)
		}
	}
	if len(q.due) > 0 && !q.running {
		q.running = true
		e.busy++
		go e.runMerges()
	}
}

// runMerges does one merge for each column of each due table. The merge's own commit says whether another is due.
func (e *Engine) runMerges() {
	e.mu.Lock()
	defer e.mu.Unlock()
	q := &e.merges
	for len(q.due) > 0 {
		id := q.due[0]
		q.due = q.due[1:]
		e.mu.Unlock()
		err := shield(func() error { return e.mergeTable(e.mergeContext, id) })
		e.mu.Lock()
		if err != nil {
			q.failure = err
		}
	}
	q.running = false
	e.finishWorkLocked()
}

// lockMerges keeps two merges of this engine from taking the same part.
func (e *Engine) lockMerges(ctx context.Context) (unlock func(), err error) {
	select {
	case e.mergeLock <- struct{}{}:
		return func() { <-e.mergeLock }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (e *Engine) mergeTable(ctx context.Context, id uint64) error {
	unlock, err := e.lockMerges(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	tx, err := e.beginRead(true)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	t := tx.now.schema.byID[id]
	if t == nil {
		return nil
	}
	v, err := tx.read(t)
	if err != nil {
		return err
	}
	for _, s := range t.stores {
		if inputs := planMerge(v.state.column(s.id).parts, e.options.Limits); inputs != nil {
			if failure := (merge{v, s, inputs}).run(ctx, true); failure != nil {
				for _, p := range inputs {
					p.unmergeable.Store(!errors.Is(failure, storage.ErrStale))
				}
				err = errors.Join(err, failure)
			}
		}
	}
	return err
}

// merge rewrites the live values of some parts. Only its last step takes the write lock.
type merge struct {
	from   tableView
	store  *columnStore
	inputs []livePart
}

func (m merge) run(ctx context.Context, internal bool) error {
	var keys []int64
	for _, p := range m.inputs {
		keys = p.appendLiveKeys(keys)
	}
	slices.Sort(keys)
	outputs, err := m.from.buildParts(ctx, m.store, keys, m.from.valuesOf(m.store))
	if err != nil {
		return err
	}
	installed := false
	err = m.from.engine.update(ctx, internal, func(tx *Tx) (err error) {
		installed, err = m.install(tx, outputs)
		return err
	})
	if !installed {
		removeFiles(appendFiles(nil, outputs))
	}
	return err
}

// install puts the outputs in place of the inputs, unless the column has since been dropped, emptied or given
// other indexes.
func (m merge) install(tx *Tx, outputs []livePart) (bool, error) {
	t := tx.now.schema.byID[m.from.table.id]
	if t == nil {
		return false, nil
	}
	w, err := tx.own(t)
	s := t.store(m.store.id)
	if err != nil || s == nil || !s.sameIndexes(m.store) || w.state.space != m.from.state.space {
		return false, err
	}
	if served, err := m.isServedBy(tx.now, s); !served {
		return false, err
	}
	tx.upkeep = true
	c := w.ownColumn(s)
	merged := &columnState{owner: c.owner, parts: slices.Clone(outputs)}
	for _, input := range m.inputs {
		// A part is dropped when its last row is, or when another engine has merged it. Either way the outputs lose its rows.
		gone := roaring.Flip(input.deleted.ordinals, 0, uint64(input.count))
		if i := slices.IndexFunc(c.parts, func(p livePart) bool { return p.id == input.id }); i >= 0 {
			gone.And(c.parts[i].deleted.ordinals)
			c.parts = slices.Delete(c.parts, i, i+1)
		}
		for _, ordinal := range gone.ToArray() {
			key, _ := input.keys.key(ordinal)
			merged.removeFromParts(key)
		}
	}
	w.addParts(s, merged.parts)
	tx.created = appendFiles(nil, outputs)
	return true, nil
}

// isServedBy reports whether the indexes of a later view can read the outputs.
func (m merge) isServedBy(v *view, s *columnStore) (bool, error) {
	before, beforeErr := m.store.openIndexes(m.from.view)
	now, err := s.openIndexes(v)
	if err := cmp.Or(beforeErr, err); err != nil {
		return false, err
	}
	return slices.EqualFunc(before, now, func(before, now *openedIndex) bool {
		// The values have been indexed before, so a SharedIndex has used only what was stored.
		_, shared := now.Index.(SharedIndex)
		return before == now || shared || now.serves(before.State())
	}), nil
}

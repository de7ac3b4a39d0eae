package relation

import (
	"bytes"
	"context"
	"errors"
	"slices"
)

// Compact merges each column into as few parts as the limits allow, and gives back the space of all that was deleted.
// Writers wait only while the tails are written, and for the moments in which the results go in.
func (e *Engine) Compact(ctx context.Context) error {
	unlock, err := e.lockMerges(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if err := e.update(ctx, false, func(tx *Tx) error { return tx.tidyTables(ctx) }); err != nil {
		return err
	}
	if err := e.mergeAll(ctx); err != nil {
		return err
	}
	return e.compactStore(ctx)
}

// tidyTables flushes all tails, and takes the values of dropped columns out of the rows.
func (tx *Tx) tidyTables(ctx context.Context) error {
	tx.upkeep = true
	for _, t := range tx.now.schema.sortedTables() {
		if t.unusable != nil {
			continue
		}
		w, err := tx.own(t)
		if err == nil {
			err = w.flushTails(0, 0)
		}
		if err == nil && slices.ContainsFunc(t.fields, field.isDropped) {
			err = w.blankDroppedFields(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w tableWriter) blankDroppedFields(ctx context.Context) error {
	none := w.table.only()
	var record []byte
	c := w.apart().scan(AllKeys(), false, none)
	for c.Next() {
		old, err := c.scanner.Payload()
		if err := errors.Join(w.nameDamage(err), ctx.Err()); err != nil {
			return err
		}
		if record, err = w.table.encodeRow(record[:0], c.key, nil, none, old); err != nil {
			return err
		}
		if !bytes.HasPrefix(record, old) {
			w.kv.Put(c.scanner.Key(), record)
		}
	}
	return c.Err()
}

func (e *Engine) mergeAll(ctx context.Context) error {
	tx, err := e.BeginRead()
	if err != nil {
		return err
	}
	defer tx.Rollback()
	var merges []merge
	for _, t := range tx.now.schema.sortedTables() {
		if t.unusable != nil {
			continue
		}
		v, err := tx.read(t)
		if err != nil {
			return err
		}
		for _, s := range t.stores {
			for _, group := range groupParts(v.state.column(s.id).parts, e.options.Limits.PartMemory) {
				if len(group) > 1 || group[0].deletedRows() > 0 {
					merges = append(merges, merge{v, s, group})
				}
			}
		}
	}
	return inParallel(len(merges), builders(), func(i int) error { return merges[i].run(ctx, false) })
}

// groupParts puts each part into the first group that has room for it.
func groupParts(parts []livePart, limit int64) (groups [][]livePart) {
	var costs []int64
	for _, p := range parts {
		i := slices.IndexFunc(costs, func(cost int64) bool { return cost+p.cost() <= limit })
		if i < 0 {
			i, groups, costs = len(groups), append(groups, nil), append(costs, 0)
		}
		groups[i], costs[i] = append(groups[i], p), costs[i]+p.cost()
	}
	return groups
}

func (e *Engine) compactStore(ctx context.Context) error {
	return e.withStorage(func() error {
		if err := e.upgradeIfOutdated(ctx, nil); err != nil {
			return err
		}
		err := changeStore(func() error { return e.kv.Shrink(ctx, e.options.LockTimeout) })
		if errors.Is(err, ErrUncertain) {
			e.mu.Lock()
			defer e.mu.Unlock()
			e.commits.broken = err
		}
		if err != nil {
			return err
		}
		return e.sweep(true)
	})
}

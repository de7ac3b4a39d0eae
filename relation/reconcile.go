package relation

import (
	"context"
	"errors"
)

// A batch builds its segments without the write lock, and meanwhile another engine may store a state for one of the
// indexes that disagrees with them. Append then builds those segments again, which is always right, and slow.
// Reconcile avoids that for a SharedIndex, by storing the state ahead of the rows.

// batchSegment is how a segment of a batch stands to the state of its index.
type batchSegment struct {
	// index is what the segment is built with, or is to be if it is stale.
	index *openedIndex
	// state is one that serves the segment. It is set once the segment is finished, or the state has been stored.
	state    []byte
	hasState bool
	stale    bool
}

// Reconcile is Finish for a database that other engines may be writing to. It may take the write lock for a moment, so the
// caller must not hold that. Calling it again just before Append spares that what has changed since. An error is final.
func (b *Batch) Reconcile(ctx context.Context) error {
	if b.err != nil || len(b.rows) == 0 {
		return b.Finish()
	}
	e := b.table.engine
	tx, err := e.BeginRead()
	if err != nil {
		return err
	}
	unsaved, err := b.follow(tx.now)
	if tx.Rollback(); unsaved && err == nil && !e.kv.Alone() {
		err = e.update(ctx, false, b.saveStates)
	}
	if err == nil {
		err = b.Finish()
	}
	if err == nil {
		err = b.rebuild(ctx)
	}
	b.err = err
	return err
}

// follow turns the segments over to the indexes of a view, and reports whether those then have more than is stored.
func (b *Batch) follow(v *view) (unsaved bool, err error) {
	b.moveToTwin()
	if v.schema.byID[b.table.id] != b.table {
		return false, nil
	}
	for n, w := range b.writers {
		indexes, err := w.store.openIndexes(v)
		if err != nil {
			return false, err
		}
		for i, index := range indexes {
			s := &b.segments[n][i]
			shared, isShared := index.Index.(SharedIndex)
			if s.index != index {
				if isShared && !b.finished && shared.Adopt(w.segments[i]) {
					s.hasState = false
				} else if err := b.Finish(); err != nil {
					return false, err
				} else {
					s.stale = !index.serves(s.state) || s.stale
				}
				s.index = index
			}
			unsaved = unsaved || isShared && (!s.hasState || s.stale || !index.isStored(s.state)) && !index.isStored(index.State())
		}
	}
	return unsaved, nil
}

func (b *Batch) saveStates(tx *Tx) error {
	if unsaved, err := b.follow(tx.now); !unsaved {
		return err
	}
	tx.upkeep = true
	for n, w := range b.writers {
		for i := range b.segments[n] {
			s := &b.segments[n][i]
			if _, isShared := s.index.Index.(SharedIndex); isShared {
				s.state, s.hasState = s.index.save(tx.now, w.store.indexes[i].id), true
			}
		}
	}
	return nil
}

// rebuild writes the stale segments of a finished batch anew.
func (b *Batch) rebuild(ctx context.Context) error {
	for n, w := range b.writers {
		for i := range b.segments[n] {
			s := &b.segments[n][i]
			if !s.stale {
				continue
			}
			writer := s.index.NewSegmentWriter()
			if err := b.replay(ctx, w, writer); err != nil {
				return err
			}
			segment, err := b.table.engine.writeSegment(w.store.indexes[i].id, writer)
			if err != nil {
				return err
			}
			w.part.segments[i].remove()
			if w.part.segments[i], s.stale = segment, false; !s.index.isStored(s.state) {
				s.state = s.index.State()
			}
		}
	}
	return nil
}

func (b *Batch) replay(ctx context.Context, from *partWriter, to SegmentWriter) (err error) {
	t, column := b.table, from.store.column
	wanted, row := t.only(column), make([]Value, len(t.Columns))
	for i := range b.rows {
		if from.store.packed != nil {
			row[column], err = from.part.packedValue(from.store, uint32(i))
		} else {
			err = t.decodeRow(b.rows[i].key, b.record(i), wanted, row)
		}
		if err == nil {
			err = errors.Join(to.Add(row[column]), ctx.Err())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

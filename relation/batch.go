package relation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
)

// Batch gathers rows for one table without the write lock. It is not safe for concurrent use, but may pass from
// one goroutine to another.
type Batch struct {
	table *Table
	// records holds the stored rows one after another.
	records []byte
	rows    []batchRow
	// writers run parallel to the table's column stores. They are nil once the batch no longer owns their blobs.
	writers []*partWriter
	// segments run parallel to writers, and then to the indexes of each.
	segments [][]batchSegment
	finished bool
	// err is why the batch can no longer be used.
	err error
}

type batchRow struct {
	end int
	// key is the value of the table's KeyColumn, if given is set.
	key   int64
	given bool
}

// batchRowMemory is about what a row takes besides its record, on its way into the key-value store.
const batchRowMemory = 200

var errBatchUsed = errors.New("the batch has been appended or closed")

// NewBatch starts a batch for a stored table, or one that Engine.DefineTable returned. Close it in every case.
func (e *Engine) NewBatch(t *Table) (*Batch, error) {
	if err := e.checkWritable(); err != nil {
		return nil, err
	}
	if t.engine != e {
		return nil, fmt.Errorf("table %s belongs to another engine", t.Name)
	}
	if err := e.takeSeat(); err != nil {
		return nil, err
	}
	t = cmp.Or(t.twin.Load(), t)
	tx, err := e.BeginRead()
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	stored := tx.now.schema.byID[t.id]
	b := &Batch{table: t}
	for _, s := range t.stores {
		for _, x := range s.indexes {
			if !x.fresh && (stored == nil || !slices.Contains(stored.indexes, x.indexInstance)) {
				return nil, t.changedError()
			}
		}
		indexes, err := s.openIndexes(tx.now)
		if err != nil {
			return nil, err
		}
		segments := make([]batchSegment, len(indexes))
		for i, index := range indexes {
			segments[i].index = index
		}
		b.writers, b.segments = append(b.writers, newPartWriter(s, indexes)), append(b.segments, segments)
	}
	return b, nil
}

// Add converts a row's values in place and takes them in; they need be valid only during the call. After a
// *ValueError or a *ConstraintError the batch goes on without the row. Any other error is final.
func (b *Batch) Add(row []Value) error {
	if b.err != nil {
		return b.err
	}
	if b.finished {
		return errors.New("the batch is finished")
	}
	t := b.table
	if err := t.convert(row, nil, t.autoColumn); err != nil {
		return err
	}
	records, err := t.encodeRow(b.records, 0, row, nil, nil)
	if err != nil {
		return err
	}
	for _, w := range b.writers {
		if b.err = w.add(row[w.store.column]); b.err != nil {
			return b.err
		}
	}
	added := batchRow{end: len(records)}
	if t.KeyColumn >= 0 {
		added.key, added.given = row[t.KeyColumn].Int(), !row[t.KeyColumn].IsNull()
	}
	b.records, b.rows = records, append(b.rows, added)
	return nil
}

// Len is the number of rows added.
func (b *Batch) Len() int { return len(b.rows) }

// Memory estimates the bytes that the batch needs, those for Finish included.
func (b *Batch) Memory() int64 {
	total := 2*int64(len(b.records)) + batchRowMemory*int64(len(b.rows))
	for _, w := range b.writers {
		total += w.segments.memory()
	}
	return total
}

// Finish writes and syncs the batch's files. No row can be added afterwards.
func (b *Batch) Finish() error {
	if b.err != nil || b.finished {
		return b.err
	}
	b.finished = true
	for n, w := range b.writers {
		if len(b.rows) > 0 && b.err == nil {
			b.err = w.finish()
		}
		for i := range b.segments[n] {
			if s := &b.segments[n][i]; !s.hasState {
				s.state, s.hasState = s.index.State(), true
			}
		}
	}
	return b.err
}

// Close removes the batch's files, unless a transaction has taken them over. It may be called at any time after
// Append has returned, and more than once.
func (b *Batch) Close() {
	for _, w := range b.writers {
		w.abort()
	}
	b.writers, b.records, b.err = nil, nil, errBatchUsed
}

// BatchError says which row of a batch was refused.
type BatchError struct {
	// Row is counted from 0.
	Row int
	Err error
	// More lists later rows that were found at fault in the same pass.
	More []*BatchError
}

func (e *BatchError) Error() string { return e.Err.Error() }
func (e *BatchError) Unwrap() error { return e.Err }

// Append adds the rows of a finished batch in order, as Insert would, except those marked in skip, which may be nil.
// It returns a key for each row of the batch, 0 for a skipped one. If one row is refused, none is added, the error is
// a *BatchError, and the batch can be appended again. After a success it cannot, even if that is rolled back.
// The parents of its rows must be there by its end, even if foreign keys are deferred.
func (tx *Tx) Append(b *Batch, skip []bool) (keys []int64, err error) {
	if err := b.readyFor(tx); err != nil {
		return nil, err
	}
	if skip != nil && len(skip) != len(b.rows) {
		return nil, fmt.Errorf("the batch has %d rows, but skip has %d marks", len(b.rows), len(skip))
	}
	keys = make([]int64, len(b.rows))
	err = tx.atomically(func() error {
		w, err := tx.own(b.table)
		if err != nil {
			return err
		}
		var runs keyRuns
		skipped := roaring.New()
		add := w.batchAdder(b)
		for i := range b.rows {
			if skip != nil && skip[i] {
				skipped.Add(uint32(i))
			} else if keys[i], err = add(i); err != nil {
				return &BatchError{Row: i, Err: err}
			} else {
				runs.add(uint32(i), keys[i])
			}
		}
		if err := w.checkAppended(keys, skip); err != nil {
			return err
		}
		if runs.seal(); len(runs.byKey) > 0 {
			w.takeParts(b, runs, skipped)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	b.Close()
	return keys, nil
}

// readyFor finishes the batch, with segments that the transaction's indexes serve.
func (b *Batch) readyFor(tx *Tx) error {
	if b.err != nil || len(b.rows) == 0 {
		b.moveToTwin()
		return b.Finish()
	}
	if err := tx.startChange(); err != nil {
		return err
	}
	if err := tx.checkNotOvertaken(); err != nil {
		return err
	}
	if _, err := b.follow(tx.now); err != nil {
		return err
	}
	if err := b.Finish(); err != nil {
		return err
	}
	return b.rebuild(context.Background())
}

func (b *Batch) record(i int) []byte {
	if i == 0 {
		return b.records[:b.rows[0].end]
	}
	return b.records[b.rows[i-1].end:b.rows[i].end]
}

// batchAdder returns a function that adds a row of a batch, decoding no more of it than its constraints need.
func (w tableWriter) batchAdder(b *Batch) func(i int) (int64, error) {
	t := w.table
	row, needed := make([]Value, len(t.Columns)), t.btreeColumns()
	// An AUTO_INCREMENT value that is not the row key has to be put into the record.
	var patched []bool
	if t.autoColumn >= 0 && t.autoColumn != t.KeyColumn {
		patched, needed[t.autoColumn] = t.only(t.autoColumn), true
	}
	decode := t.needsRecord(needed)
	return func(i int) (int64, error) {
		record := b.record(i)
		if decode {
			if err := t.decodeRow(0, record, needed, row); err != nil {
				return 0, err
			}
		}
		if t.KeyColumn >= 0 {
			if row[t.KeyColumn] = (Value{}); b.rows[i].given {
				row[t.KeyColumn] = Int(b.rows[i].key)
			}
		}
		key, entries, err := w.admit(row)
		if err == nil && patched != nil {
			record, err = t.encodeRow(nil, key, row, patched, record)
		}
		if err == nil {
			w.addRow(key, row, record, entries)
		}
		return key, err
	}
}

func (w tableWriter) takeParts(b *Batch, keys keyRuns, skipped *roaring.Bitmap) {
	deleted := noDeletions
	if !skipped.IsEmpty() {
		deleted = &deletions{ordinals: skipped}
	}
	for _, writer := range b.writers {
		writer.part.keys = keys
		w.addParts(writer.store, []livePart{{writer.part, deleted}})
	}
	b.writers = nil
}

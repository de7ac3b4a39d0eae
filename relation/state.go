package relation

import (
	"cmp"
	"hash/maphash"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/RoaringBitmap/roaring/v2"
)

// tableSlot holds a table's state once it is loaded. Views share a slot for as long as the table is unchanged,
// so any of them can load it.
type tableSlot struct {
	loading sync.Mutex
	state   atomic.Pointer[tableState]
	// earlier is a state from before another engine's commit, until the slot is loaded. Much or all of it may still hold.
	earlier atomic.Pointer[tableState]
}

// successor returns the slot for a view that follows another engine's commit. s may be nil.
func (s *tableSlot) successor() *tableSlot {
	next := &tableSlot{}
	if s != nil {
		earlier := s.earlier.Load()
		next.earlier.Store(cmp.Or(s.state.Load(), earlier))
	}
	return next
}

func loadedSlot(state *tableState) *tableSlot {
	slot := &tableSlot{}
	slot.state.Store(state)
	return slot
}

type counters struct {
	space keySpace
	rows  int64
	// highKey is at least as great as every row key, and autoIncrement the greatest value of that column so far.
	highKey, autoIncrement int64
	// stamp is that of the last commit that changed the table.
	stamp uint64
}

// tableState is all about a table's rows that is kept in memory. It is copied on write: see Tx.token.
type tableState struct {
	owner uint64
	counters
	columns map[uint64]*columnState
}

// column returns the state of a column store, which must not be changed.
func (s *tableState) column(id uint64) *columnState {
	if c := s.columns[id]; c != nil {
		return c
	}
	return newColumnState()
}

// tableView is one table in one view.
type tableView struct {
	*view
	table *Table
	state *tableState
}

// tableWriter is a table in a transaction's present view, with a state that may be changed.
type tableWriter struct {
	tableView
	tx *Tx
}

func (v *view) open(t *Table) (tableView, error) {
	if t.present != nil {
		return tableView{}, errorAs(ErrReadOnly, "the history of table %s cannot be changed", t.Name)
	}
	if v.schema.byID[t.id] != t {
		return tableView{}, t.changedError()
	}
	state, err := v.state(t)
	return tableView{v, t, state}, err
}

// read opens a table for a read that ends before the transaction's next write.
func (tx *Tx) read(t *Table) (tableView, error) {
	if err := tx.checkOpen(); err != nil {
		return tableView{}, err
	}
	return tx.now.open(t)
}

// readShared opens a table for a read that later writes must not disturb.
func (tx *Tx) readShared(t *Table) (tableView, error) {
	if err := tx.checkOpen(); err != nil {
		return tableView{}, err
	}
	return tx.share().open(t)
}

// own opens a table for writing. The result lasts until the transaction's view is next shared.
func (tx *Tx) own(t *Table) (tableWriter, error) {
	if err := tx.startChange(); err != nil {
		return tableWriter{}, err
	}
	v, err := tx.now.open(t)
	if err == nil && v.state.owner != tx.token {
		v.state = &tableState{tx.token, v.state.counters, maps.Clone(v.state.columns)}
		v.tables[t.id] = loadedSlot(v.state)
	}
	return tableWriter{v, tx}, err
}

// ownColumn returns the state of a column store for changing.
func (w tableWriter) ownColumn(s *columnStore) *columnState {
	c := w.state.column(s.id)
	if c.owner != w.tx.token {
		c = &columnState{owner: w.tx.token, parts: slices.Clone(c.parts), tail: c.tail.Clone(), tailBytes: c.tailBytes}
		w.state.columns[s.id] = c
	}
	return c
}

// resetTable gives a table an empty state in a new key space.
func (tx *Tx) resetTable(t *Table, autoIncrement int64) {
	fresh := counters{space: keySpace(tx.engine.newID()), autoIncrement: autoIncrement}
	tx.now.tables[t.id] = loadedSlot(&tableState{tx.token, fresh, map[uint64]*columnState{}})
}

func (v *view) state(t *Table) (*tableState, error) {
	slot := v.tables[t.id]
	if state := slot.state.Load(); state != nil {
		return state, nil
	}
	slot.loading.Lock()
	defer slot.loading.Unlock()
	if slot.state.Load() == nil {
		state, err := v.loadState(t, slot.earlier.Load())
		if err != nil {
			return nil, err
		}
		slot.state.Store(state)
		slot.earlier.Store(nil)
	}
	return slot.state.Load(), nil
}

func (c counters) encode() []byte {
	var w recordWriter
	w.uint(uint64(c.space))
	w.int(c.rows)
	w.int(c.highKey)
	w.int(c.autoIncrement)
	w.uint(c.stamp)
	return w
}

func (r *recordReader) counters() counters {
	c := counters{space: keySpace(r.uint()), rows: r.int(), highKey: r.int(), autoIncrement: r.int()}
	if len(r.data) > 0 { // format 1 has no stamp
		c.stamp = r.uint()
	}
	return c
}

func (v *view) loadCounters(t *Table) (counters, error) {
	payload, err := v.kv.Get(numberedKey(countersTag, t.id))
	r := recordReader{data: payload}
	c := r.counters()
	if err != nil || !r.complete() {
		return c, damagef("the counters of table %s cannot be read", t.Name)
	}
	return c, nil
}

var fingerprintSeed = maphash.MakeSeed()

// fingerprint tells whether a record is one that has been read before. It is never 0.
func fingerprint(record []byte) uint64 { return maphash.Bytes(fingerprintSeed, record) | 1 }

// loadState takes what is unchanged from earlier, which may be nil.
func (v *view) loadState(t *Table, earlier *tableState) (*tableState, error) {
	c, err := v.loadCounters(t)
	if err != nil {
		return nil, err
	}
	known := map[uint64]livePart{}
	if earlier != nil {
		if earlier.counters == c {
			return earlier, nil
		}
		for _, column := range earlier.columns {
			for _, p := range column.parts {
				known[p.id] = p
			}
		}
	}
	state := &tableState{counters: c, columns: map[uint64]*columnState{}}
	columnOf := func(id uint64) *columnState {
		state.columns[id] = state.column(id)
		return state.columns[id]
	}
	for _, s := range t.stores {
		columnOf(s.id)
	}
	prefix := c.space.prefix(partTag)
	err = v.eachRecord(v.kv.ScanPrefix(prefix), func(key []byte, r *recordReader) {
		k := recordReader{data: key[len(prefix):]}
		column, id, tag := columnOf(k.uint()), uint64(k.sorted()), k.byte()
		old, seen := known[id]
		switch last, record := len(column.parts)-1, fingerprint(r.data); {
		case tag == partRecordTag && seen && old.record == record:
			column.parts, r.data = append(column.parts, livePart{old.part, noDeletions}), nil
		case tag == partRecordTag:
			p := decodePart(id, r, v.storedBlob)
			p.record, column.parts = record, append(column.parts, livePart{p, noDeletions})
		case last < 0 || column.parts[last].id != id:
		case seen && old.deleted.record == record:
			column.parts[last].deleted, r.data = old.deleted, nil
		default:
			column.parts[last].deleted = &deletions{ordinals: r.bitmap(), record: record}
		}
	})
	if err != nil {
		return nil, err
	}
	s := v.kv.ScanPrefix(c.space.prefix(tailTag))
	for s.Next() {
		k := recordReader{data: s.Key()[len(prefix):]}
		columnOf(k.uint()).addToTail(tailEntry{sequence: uint64(k.sorted()), key: k.sorted(), size: int(k.uint())})
	}
	if err := s.Err(); err != nil {
		return nil, v.nameDamage(err)
	}
	for _, column := range state.columns {
		column.sortParts()
		if values := column.liveRows(); values != c.rows {
			return nil, damagef("table %s has %d rows, but the parts of one of its columns hold %d", t.Name, c.rows, values)
		}
	}
	return state, nil
}

func (w *recordWriter) bitmap(b *roaring.Bitmap) {
	if b.IsEmpty() {
		w.string("")
		return
	}
	b = b.Clone()
	b.RunOptimize()
	// Writing to memory cannot fail.
	data, _ := b.ToBytes()
	w.string(string(data))
}

func (r *recordReader) bitmap() *roaring.Bitmap {
	b := roaring.New()
	if data := r.bytes(); len(data) > 0 && b.UnmarshalBinary(data) != nil {
		r.bad = true
	}
	return b
}

// blobFiles lists all blobs that the view names.
func (v *view) blobFiles() ([]*blobFile, error) {
	var files []*blobFile
	for _, t := range v.schema.byID {
		state, err := v.state(t)
		if err != nil {
			return nil, err
		}
		for _, c := range state.columns {
			files = appendFiles(files, c.parts)
		}
	}
	return files, nil
}

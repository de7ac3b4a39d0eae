package relation

import (
	"cmp"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/google/btree"
)

// columnStore describes a column that keeps parts and a tail: one that is packed, has pluggable indexes, or both.
type columnStore struct {
	table  *Table
	id     uint64
	column int
	// packed is nil for a column whose values lie in the rows.
	packed  PackedType
	indexes []pluggedIndex
	// tailSegments is shared by all views of this version of the table.
	tailSegments atomic.Pointer[[]*tailSegment]
	// searchedTail is the length of the tail that they last had to cover.
	searchedTail atomic.Int64
}

func (s *columnStore) String() string {
	return "column " + s.table.Columns[s.column].Name + " of table " + s.table.Name
}

func (s *columnStore) sameIndexes(other *columnStore) bool {
	return slices.EqualFunc(s.indexes, other.indexes, func(a, b pluggedIndex) bool { return a.id == b.id })
}

// part is an immutable set of a column's values, numbered by ordinals that its pack and segments share.
type part struct {
	id    uint64
	count uint32
	keys  keyRuns
	// nulls are the ordinals that the writers were given NULL for.
	nulls *roaring.Bitmap
	// memory is what the segment writers needed.
	memory int64
	// pack is nil for a column that is not packed.
	pack *blobFile
	// segments run parallel to the column's indexes.
	segments []partSegment
	// record is the fingerprint of what it was read from, or 0.
	record uint64
	// unmergeable keeps a merge that failed from being tried again and again.
	unmergeable atomic.Bool
}

type partSegment struct {
	index uint64
	*blobFile
}

// deletions are the ordinals of a part whose rows are gone. They are copied on write: see Tx.token.
type deletions struct {
	owner    uint64
	ordinals *roaring.Bitmap
	// record is as in part.
	record   uint64
	listOnce sync.Once
	asList   []uint32
}

var noDeletions = &deletions{ordinals: roaring.New()}

// list is only for deletions that no longer change.
func (d *deletions) list() []uint32 {
	d.listOnce.Do(func() {
		if !d.ordinals.IsEmpty() {
			d.asList = d.ordinals.ToArray()
		}
	})
	return d.asList
}

// livePart is a part as one view sees it.
type livePart struct {
	*part
	deleted *deletions
}

func (p livePart) deletedRows() int64 { return int64(p.deleted.ordinals.GetCardinality()) }
func (p livePart) liveRows() int64    { return int64(p.count) - p.deletedRows() }

func (p livePart) appendLiveKeys(keys []int64) []int64 {
	for _, run := range p.keys.byKey {
		for i := range run.length {
			if !p.deleted.ordinals.Contains(run.ordinal + i) {
				keys = append(keys, run.key+int64(i))
			}
		}
	}
	return keys
}

func (p *part) appendFiles(files []*blobFile) []*blobFile {
	if p.pack != nil {
		files = append(files, p.pack)
	}
	for _, s := range p.segments {
		files = append(files, s.blobFile)
	}
	return files
}

func appendFiles(files []*blobFile, parts []livePart) []*blobFile {
	for _, p := range parts {
		files = p.appendFiles(files)
	}
	return files
}

func (p *part) packBytes() int64 {
	if p.pack == nil {
		return 0
	}
	return p.pack.size
}

func (p *part) segmentBytes() (size int64) {
	for _, s := range p.segments {
		size += s.size
	}
	return size
}

func (p *part) openPack(s *columnStore) (Pack, error) {
	r, err := p.pack.read(nil, func(r *blobReader) (err error) {
		r.pack, err = s.packed.OpenPack(p.pack)
		return err
	})
	if err != nil {
		return nil, err
	}
	return r.pack, nil
}

func (p *part) packedValue(s *columnStore, ordinal uint32) (Value, error) {
	if p.nulls.Contains(ordinal) {
		return Value{}, nil
	}
	pack, err := p.openPack(s)
	if err != nil {
		return Value{}, err
	}
	v, err := pack.Value(ordinal)
	return v, p.pack.blame(err)
}

func (s partSegment) open(index *openedIndex) (Segment, error) {
	r, err := s.read(index, func(r *blobReader) (err error) {
		r.segment, err = index.OpenSegment(s.blobFile)
		return err
	})
	if err != nil {
		return nil, err
	}
	return r.segment, nil
}

func (p *part) encode() []byte {
	var w recordWriter
	file := func(f *blobFile) {
		w.uint(f.id)
		w.int(f.size)
		w.uint(uint64(f.sum))
	}
	w.uint(uint64(p.count))
	w.int(p.memory)
	w.keyRuns(p.keys)
	w.bitmap(p.nulls)
	if w.bool(p.pack != nil); p.pack != nil {
		file(p.pack)
	}
	w.count(len(p.segments))
	for _, s := range p.segments {
		w.uint(s.index)
		file(s.blobFile)
	}
	return w
}

func decodePart(id uint64, r *recordReader, blob func(id uint64, suffix string, d digest) *blobFile) *part {
	file := func(suffix string) *blobFile { return blob(r.uint(), suffix, digest{r.int(), uint32(r.uint())}) }
	p := &part{id: id, count: uint32(r.uint()), memory: r.int(), keys: r.keyRuns(), nulls: r.bitmap()}
	if r.bool() {
		p.pack = file(packSuffix)
	}
	for range r.count() {
		p.segments = append(p.segments, partSegment{r.uint(), file(segmentSuffix)})
	}
	return p
}

// columnState is the parts and the tail of a column store. Each row of the table is live in exactly one of them.
// It is copied on write: see Tx.token.
type columnState struct {
	owner uint64
	// parts are in the order of their least keys.
	parts     []livePart
	tail      *btree.BTreeG[tailEntry]
	tailBytes int
	// indexes is set only once the state no longer changes.
	indexes atomic.Pointer[ColumnIndexes]
}

func newColumnState() *columnState {
	return &columnState{tail: btree.NewG(8, func(a, b tailEntry) bool { return a.key < b.key })}
}

func (c *columnState) sortParts() {
	slices.SortStableFunc(c.parts, func(a, b livePart) int { return cmp.Compare(a.keys.minKey(), b.keys.minKey()) })
}

func (c *columnState) liveRows() int64 {
	rows := int64(c.tail.Len())
	for _, p := range c.parts {
		rows += p.liveRows()
	}
	return rows
}

// locate finds the part in which a row is live.
func (c *columnState) locate(key int64) (place int, ordinal uint32, ok bool) {
	after := sort.Search(len(c.parts), func(i int) bool { return c.parts[i].keys.minKey() > key })
	for place = after - 1; place >= 0; place-- {
		p := c.parts[place]
		if ordinal, ok := p.keys.ordinal(key); ok && !p.deleted.ordinals.Contains(ordinal) {
			return place, ordinal, true
		}
	}
	return 0, 0, false
}

// removeFromParts marks a row as deleted, and drops its part if it was the last.
func (c *columnState) removeFromParts(key int64) {
	place, ordinal, ok := c.locate(key)
	if !ok {
		return
	}
	p := &c.parts[place]
	if p.deleted.owner != c.owner {
		p.deleted = &deletions{owner: c.owner, ordinals: p.deleted.ordinals.Clone()}
	}
	if p.deleted.ordinals.Add(ordinal); p.liveRows() == 0 {
		c.parts = slices.Delete(c.parts, place, place+1)
	}
}

// addParts makes new parts the transaction's.
func (w tableWriter) addParts(s *columnStore, parts []livePart) {
	c := w.ownColumn(s)
	c.parts = append(c.parts, parts...)
	c.sortParts()
	w.tx.created = appendFiles(w.tx.created, parts)
}

func (v tableView) packedValue(s *columnStore, key int64) (Value, error) {
	c := v.state.column(s.id)
	if entry, ok := c.tail.Get(tailEntry{key: key}); ok {
		return v.packedTailValue(s, entry)
	}
	place, ordinal, ok := c.locate(key)
	if !ok {
		return Value{}, damagef("no part of %v holds row %d", s, key)
	}
	value, err := c.parts[place].packedValue(s, ordinal)
	if err != nil {
		return value, wrapf(err, "row %d, %v", key, s)
	}
	return value, nil
}

// valuesOf returns a function that reads one column of rows that exist.
func (v tableView) valuesOf(s *columnStore) func(key int64) (Value, error) {
	wanted, row := v.table.only(s.column), make([]Value, len(v.table.Columns))
	return func(key int64) (Value, error) {
		if s.packed != nil {
			return v.packedValue(s, key)
		}
		found, err := v.get(key, wanted, row)
		if !found && err == nil {
			err = damagef("%v has a value for row %d, which is missing", s, key)
		}
		return row[s.column], err
	}
}

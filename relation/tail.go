package relation

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/xmldb/xmldb/relation/storage"
)

// tailEntry is a recent value that waits for a part.
type tailEntry struct {
	key int64
	// sequence is never used for another value, so a segment that holds the entry serves every view that has it.
	sequence uint64
	size     int
}

// tailValue is a value that is ready for the tail.
type tailValue struct {
	store *columnStore
	// stored is the value as a field of a row. Only a packed column keeps it; the others have it in the row.
	stored []byte
}

// tailValues encodes the marked values that belong to column stores.
func (t *Table) tailValues(row []Value, mask []bool) ([]tailValue, error) {
	var values []tailValue
	for _, s := range t.stores {
		if marked(mask, s.column) {
			stored, err := t.appendField(nil, s.column, row[s.column])
			if err != nil {
				return nil, err
			}
			values = append(values, tailValue{s, stored})
		}
	}
	return values, nil
}

func (c *columnState) addToTail(entry tailEntry) {
	c.tail.ReplaceOrInsert(entry)
	c.tailBytes += entry.size
}

func (c *columnState) tailEntries() []tailEntry {
	entries := make([]tailEntry, 0, c.tail.Len())
	c.tail.Ascend(func(entry tailEntry) bool {
		entries = append(entries, entry)
		return true
	})
	return entries
}

func (w tableWriter) putTail(key int64, v tailValue) {
	entry := tailEntry{key, w.engine.newID(), len(v.stored)}
	w.ownColumn(v.store).addToTail(entry)
	if v.store.packed == nil {
		v.stored = nil
	}
	w.kv.Put(w.state.space.tail(v.store.id, entry), v.stored)
}

// removeValue takes a row out of a column store.
func (w tableWriter) removeValue(s *columnStore, key int64) {
	c := w.ownColumn(s)
	if entry, ok := c.tail.Delete(tailEntry{key: key}); ok {
		c.tailBytes -= entry.size
		w.kv.Retract(w.state.space.tail(s.id, entry))
	} else {
		c.removeFromParts(key)
	}
}

func (w tableWriter) clearTail(s *columnStore) {
	c := w.ownColumn(s)
	for _, entry := range c.tailEntries() {
		w.kv.Retract(w.state.space.tail(s.id, entry))
	}
	c.tail, c.tailBytes = newColumnState().tail, 0
}

func (v tableView) packedTailValue(s *columnStore, entry tailEntry) (Value, error) {
	stored, err := v.kv.Get(v.state.space.tail(s.id, entry))
	if err != nil {
		return Value{}, v.nameDamage(err)
	}
	return v.table.decodeField(s.column, entry.key, stored)
}

// flushTails turns each tail that is past a bound into parts.
func (w tableWriter) flushTails(maxRows, maxBytes int) error {
	for _, s := range w.table.stores {
		c := w.state.column(s.id)
		if c.tail.Len() <= maxRows && c.tailBytes <= maxBytes {
			continue
		}
		var keys []int64
		for _, entry := range c.tailEntries() {
			keys = append(keys, entry.key)
		}
		parts, err := w.buildParts(context.Background(), s, keys, w.valuesOf(s))
		if err != nil {
			return err
		}
		w.clearTail(s)
		w.addParts(s, parts)
	}
	return nil
}

// tailSegment indexes some tail entries in memory.
type tailSegment struct {
	// entries are in the order of their ordinals, which is that of their keys.
	entries []tailEntry
	keys    keyRuns
	// Both run parallel to the column's indexes.
	indexes  []*openedIndex
	segments []Segment
}

// liveTailSegment is a tailSegment as one view sees it.
type liveTailSegment struct {
	*tailSegment
	deleted []uint32
}

// coverTail returns segments that hold each entry of the tail once. It builds one for the entries that none of
// those from before holds, and lets it take in those of about its size, so that they stay few.
func (v tableView) coverTail(s *columnStore, c *columnState, indexes []*openedIndex) ([]liveTailSegment, error) {
	if c.tail.Len() == 0 {
		return nil, nil
	}
	entries := c.tailEntries()
	s.searchedTail.Store(int64(len(entries)))
	covered := make([]bool, len(entries))
	var cover []liveTailSegment
	if known := s.tailSegments.Load(); known != nil {
		for _, segment := range *known {
			if !slices.Equal(segment.indexes, indexes) {
				continue
			}
			if seen := segment.seenBy(entries, covered); seen.liveRows() > 0 {
				cover = append(cover, seen)
			}
		}
	}
	var rest []tailEntry
	for i, entry := range entries {
		if !covered[i] {
			rest = append(rest, entry)
		}
	}
	if len(rest) == 0 {
		return cover, nil
	}
	for len(cover) > 0 && cover[len(cover)-1].liveRows() < 2*len(rest) {
		rest, cover = cover[len(cover)-1].appendLive(rest), cover[:len(cover)-1]
	}
	slices.SortFunc(rest, func(a, b tailEntry) int { return cmp.Compare(a.key, b.key) })
	built, err := v.buildTailSegment(s, rest, indexes)
	if err != nil {
		return nil, err
	}
	cover = append(cover, liveTailSegment{tailSegment: built})
	known := make([]*tailSegment, len(cover))
	for i, seen := range cover {
		known[i] = seen.tailSegment
	}
	s.tailSegments.Store(&known)
	return cover, nil
}

// seenBy compares the segment with a tail, and marks the entries of it that it is the first to hold.
func (t *tailSegment) seenBy(tail []tailEntry, covered []bool) liveTailSegment {
	seen := liveTailSegment{tailSegment: t}
	i := 0
	for ordinal, entry := range t.entries {
		for i < len(tail) && tail[i].key < entry.key {
			i++
		}
		if i < len(tail) && tail[i] == entry && !covered[i] {
			covered[i] = true
		} else {
			seen.deleted = append(seen.deleted, uint32(ordinal))
		}
	}
	return seen
}

func (t liveTailSegment) liveRows() int { return len(t.entries) - len(t.deleted) }

func (t liveTailSegment) appendLive(entries []tailEntry) []tailEntry {
	for ordinal, entry := range t.entries {
		if _, gone := slices.BinarySearch(t.deleted, uint32(ordinal)); !gone {
			entries = append(entries, entry)
		}
	}
	return entries
}

func (v tableView) buildTailSegment(s *columnStore, entries []tailEntry, indexes []*openedIndex) (*tailSegment, error) {
	t := &tailSegment{entries: entries, indexes: indexes}
	writers, value := newSegmentWriters(indexes), v.valuesOf(s)
	for ordinal, entry := range entries {
		v, err := value(entry.key)
		if err == nil {
			err = writers.add(v)
		}
		if err != nil {
			return nil, err
		}
		t.keys.add(uint32(ordinal), entry.key)
	}
	t.keys.seal()
	for i, w := range writers {
		var data bytes.Buffer
		if err := w.Finish(&data); err != nil {
			return nil, err
		}
		segment, err := indexes[i].OpenSegment(tailBlob{data.Bytes()})
		if err != nil {
			return nil, err
		}
		t.segments = append(t.segments, segment)
	}
	return t, nil
}

type tailBlob struct{ storage.Bytes }

func (tailBlob) Name() string { return "the segment of recent rows" }

package relation

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
)

// segmentWriters builds a segment of the same values for each of several indexes.
type segmentWriters []SegmentWriter

func newSegmentWriters(indexes []*openedIndex) segmentWriters {
	writers := make(segmentWriters, len(indexes))
	for i, index := range indexes {
		writers[i] = index.NewSegmentWriter()
	}
	return writers
}

func (writers segmentWriters) add(v Value) error {
	for _, w := range writers {
		if err := w.Add(v); err != nil {
			return err
		}
	}
	return nil
}

func (writers segmentWriters) memory() (total int64) {
	for _, w := range writers {
		total += w.Memory()
	}
	return total
}

func (e *Engine) writeSegment(index uint64, w SegmentWriter) (partSegment, error) {
	out, err := e.createBlob(segmentSuffix)
	if err != nil {
		return partSegment{}, err
	}
	file, err := out.finish(w.Finish(out))
	return partSegment{index, file}, err
}

// partCost is what a part counts for against Limits.PartMemory. A pack takes no memory to write, but counts too,
// so that its part stays small enough to rewrite, and to index later.
func partCost(memory, packBytes int64) int64 { return max(memory, 3*packBytes) }

// partWriter builds one part. Either finish succeeds, or abort follows.
type partWriter struct {
	store    *columnStore
	part     *part
	packBlob *blobWriter
	pack     PackWriter
	segments segmentWriters
}

func newPartWriter(s *columnStore, indexes []*openedIndex) *partWriter {
	return &partWriter{store: s, part: &part{nulls: roaring.New()}, segments: newSegmentWriters(indexes)}
}

func (w *partWriter) add(v Value) (err error) {
	if w.store.packed != nil {
		if w.pack == nil {
			if w.packBlob, err = w.store.table.engine.createBlob(packSuffix); err != nil {
				return err
			}
			w.pack = w.store.packed.NewPackWriter(w.packBlob)
		}
		if err := w.pack.Add(v); err != nil {
			return err
		}
	}
	if v.IsNull() {
		w.part.nulls.Add(w.part.count)
	}
	w.part.count++
	return w.segments.add(v)
}

func (w *partWriter) full(limit int64) bool {
	var packBytes int64
	if w.packBlob != nil {
		packBytes = w.packBlob.file.size
	}
	return partCost(w.segments.memory(), packBytes) >= limit || w.part.count == math.MaxInt32
}

// finish writes and syncs the blobs. The part then lacks only its keys.
func (w *partWriter) finish() (err error) {
	e, p := w.store.table.engine, w.part
	p.id, p.memory = e.newID(), w.segments.memory()
	if out := w.packBlob; out != nil {
		w.packBlob = nil
		if p.pack, err = out.finish(w.pack.Finish()); err != nil {
			return err
		}
	}
	for i, writer := range w.segments {
		segment, err := e.writeSegment(w.store.indexes[i].id, writer)
		if err != nil {
			return err
		}
		p.segments = append(p.segments, segment)
	}
	w.pack, w.segments = nil, nil
	return nil
}

func (w *partWriter) abort() {
	if w.packBlob != nil {
		w.packBlob.abort()
	}
	removeFiles(w.part.appendFiles(nil))
}

// buildParts writes the values of ascending keys to as few parts as the limit allows.
func (v tableView) buildParts(ctx context.Context, s *columnStore, keys []int64, value func(int64) (Value, error)) ([]livePart, error) {
	indexes, err := s.openIndexes(v.view)
	if err != nil {
		return nil, err
	}
	var parts []livePart
	for len(keys) > 0 {
		w := newPartWriter(s, indexes)
		if err := shield(func() error { return w.fill(ctx, keys, value) }); err != nil {
			w.abort()
			removeFiles(appendFiles(nil, parts))
			return nil, err
		}
		parts, keys = append(parts, livePart{w.part, noDeletions}), keys[w.part.count:]
	}
	return parts, nil
}

// fill makes a part of as many of the first keys as fit.
func (w *partWriter) fill(ctx context.Context, keys []int64, value func(int64) (Value, error)) error {
	for ordinal, key := range keys {
		v, err := value(key)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if err := w.add(v); err != nil {
			return wrapf(err, "row %d, %v", key, w.store)
		}
		w.part.keys.add(uint32(ordinal), key)
		if w.full(w.store.table.engine.options.Limits.PartMemory) {
			break
		}
	}
	w.part.keys.seal()
	return w.finish()
}

// buildColumn makes the parts of a new column store. A packed column is new itself, and has fill in every row.
func (w tableWriter) buildColumn(ctx context.Context, s *columnStore, fill Value) error {
	var keys []int64
	err := w.eachRow(ctx, w.table.only(), func(key int64, _ []Value) error {
		keys = append(keys, key)
		return nil
	})
	if err != nil {
		return err
	}
	value := w.valuesOf(s)
	if s.packed != nil {
		value = func(int64) (Value, error) { return fill, nil }
	}
	parts, err := w.buildParts(ctx, s, keys, value)
	w.addParts(s, parts)
	return err
}

// replay gives writers the value of each ordinal of a part again. That of a deleted row is NULL unless a pack has it.
func (v tableView) replay(ctx context.Context, s *columnStore, p livePart, writers segmentWriters) error {
	valueOf := v.valuesOf(s)
	for ordinal := range p.count {
		var value Value
		var err error
		if s.packed != nil {
			value, err = p.packedValue(s, ordinal)
		} else if key, ok := p.keys.key(ordinal); ok && !p.deleted.ordinals.Contains(ordinal) {
			value, err = valueOf(key)
		}
		if err == nil {
			err = errors.Join(writers.add(value), ctx.Err())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// rebuildSegments gives each part the segments of the column's present indexes, and keeps those that it has.
func (w tableWriter) rebuildSegments(ctx context.Context, s *columnStore) error {
	indexes, err := s.openIndexes(w.view)
	if err != nil {
		return err
	}
	parts := w.ownColumn(s).parts
	created := make([][]*blobFile, len(parts))
	err = inParallel(len(parts), builders(), func(i int) (err error) {
		parts[i].part, created[i], err = w.withSegments(ctx, s, indexes, parts[i])
		return err
	})
	w.tx.created = append(w.tx.created, slices.Concat(created...)...)
	return err
}

func (v tableView) withSegments(ctx context.Context, s *columnStore, indexes []*openedIndex, old livePart) (p *part, created []*blobFile, err error) {
	p = &part{id: old.id, count: old.count, keys: old.keys, nulls: old.nulls, memory: old.memory, pack: old.pack}
	var missing []int
	var writers segmentWriters
	for i, x := range s.indexes {
		p.segments = append(p.segments, partSegment{})
		if at := slices.IndexFunc(old.segments, func(s partSegment) bool { return s.index == x.id }); at >= 0 {
			p.segments[i] = old.segments[at]
		} else {
			missing, writers = append(missing, i), append(writers, indexes[i].NewSegmentWriter())
		}
	}
	if len(missing) == len(indexes) {
		// With no segment left that has seen them, deleted values need not be read, and so may even be damaged.
		p.nulls, p.memory = roaring.Or(old.nulls, old.deleted.ordinals), 0
	}
	if len(missing) == 0 {
		return p, nil, nil
	}
	if err := v.replay(ctx, s, livePart{p, old.deleted}, writers); err != nil {
		return p, nil, wrapf(err, "%v", s)
	}
	p.memory += writers.memory()
	for n, i := range missing {
		if p.segments[i], err = v.engine.writeSegment(s.indexes[i].id, writers[n]); err != nil {
			return p, created, err
		}
		created = append(created, p.segments[i].blobFile)
	}
	return p, created, nil
}

package relation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// maxFindings keeps the check of a ruined database short.
const maxFindings = 1000

// Check reads the whole database, and returns an error for each piece of damage, naming it, up to a thousand.
// err is set only if the check could not be carried out in full.
func (e *Engine) Check(ctx context.Context) (damage []error, err error) {
	tx, err := e.BeginRead()
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	c := &checker{ctx: ctx, found: map[string]error{}}
	jobs := []func(){
		func() { c.report(e.store.KV.Check()) },
		func() { c.checkEntries(tx.now, tx.lease.snapshot) },
	}
	var unusable error
	for _, t := range tx.now.schema.sortedTables() {
		if err := t.checkUsable(); err != nil {
			unusable = errors.Join(unusable, err)
			continue
		}
		v, err := tx.read(t)
		if c.report(err) {
			continue
		}
		jobs = append(jobs, func() { c.checkRows(v) })
		for _, s := range t.stores {
			jobs = append(jobs, func() { c.checkTail(v, s) })
			for _, p := range v.state.column(s.id).parts {
				jobs = append(jobs, func() { c.checkPart(v, s, p) })
			}
		}
	}
	err = inParallel(len(jobs), builders(), func(i int) error {
		jobs[i]()
		return ctx.Err()
	})
	for _, finding := range c.found {
		damage = append(damage, finding)
	}
	slices.SortFunc(damage, func(a, b error) int { return strings.Compare(a.Error(), b.Error()) })
	return damage, errors.Join(err, unusable, tx.checkOpen())
}

type checker struct {
	ctx context.Context
	mu  sync.Mutex
	// found is keyed by message, as several steps can come upon the same damage.
	found map[string]error
}

// report records err, and reports whether there was one.
func (c *checker) report(err error) bool {
	if err != nil && c.ctx.Err() == nil && !errors.Is(err, ErrClosed) {
		c.mu.Lock()
		defer c.mu.Unlock()
		if len(c.found) < maxFindings {
			c.found[err.Error()] = err
		}
	}
	return err != nil
}

// checkEntries checks every entry's checksum, and that it belongs to something. It goes on past damage.
func (c *checker) checkEntries(v *view, snapshot storage.Snapshot) {
	cursor := snapshot.Cursor()
	// The entries of a table's rows or of one B-tree share a prefix, and only the first needs looking up.
	known := "?"
	key, value, err := cursor.Seek([]byte{0})
	for ; key != nil && c.ctx.Err() == nil; key, value, err = cursor.Next() {
		if _, err := kv.Unseal(key, value); err != nil {
			c.report(v.nameDamage(err))
		} else if owner := ownerPrefix(key); string(owner) != known {
			known = string(owner)
			if _, ok := v.nameKey(key); !ok {
				c.report(damagef("%s belongs to no table", v.describeKey(key)))
			}
		}
	}
	c.report(err)
}

func ownerPrefix(key []byte) []byte {
	r := recordReader{data: key}
	if tag := r.byte(); tag == spaceTag {
		r.uint()
		if tag := r.byte(); tag != rowTag && tag != noteTag {
			r.uint()
		}
		return key[:len(key)-len(r.data)]
	}
	return key
}

// checkRows finds each row in each B-tree and column store. As the counts agree too, those hold nothing else.
func (c *checker) checkRows(v tableView) {
	t := v.table
	inRow, row := t.only(), make([]Value, len(t.Columns))
	for i, column := range t.Columns {
		_, packed := column.Type.(PackedType)
		inRow[i] = !packed
	}
	var rows int64
	cursor := v.scan(AllKeys(), false, inRow)
	for cursor.Next() && c.ctx.Err() == nil {
		if rows++; !c.report(cursor.Read(row)) {
			c.checkRow(v, cursor.key, row, inRow)
		}
	}
	if c.report(cursor.Err()) {
		return
	}
	if rows != v.state.rows {
		c.report(damagef("table %s has %d rows, but its count says %d", t.Name, rows, v.state.rows))
	}
	for _, b := range t.btrees {
		var entries int64
		s := v.kv.ScanPrefix(v.state.space.btree(b.id))
		for s.Next() {
			entries++
		}
		if !c.report(v.nameDamage(s.Err())) && entries != rows {
			c.report(damagef("index %s of table %s has %d entries for %d rows", b.def.Name, t.Name, entries, rows))
		}
	}
}

func (c *checker) checkRow(v tableView, key int64, row []Value, inRow []bool) {
	t := v.table
	fault := func(format string, args ...any) {
		c.report(damagef("row %d of table %s %s", key, t.Name, fmt.Sprintf(format, args...)))
	}
	if key > v.state.highKey || t.autoColumn >= 0 && row[t.autoColumn].Int() > v.state.autoIncrement {
		fault("lies past the table's counters")
	}
	for i, column := range t.Columns {
		if column.NotNull && inRow[i] && row[i].IsNull() {
			fault("has NULL in column %s", column.Name)
		}
	}
	for _, b := range t.btrees {
		e, err := b.entry(v.state.space, key, row)
		if c.report(err) {
			continue
		}
		if has, err := v.kv.Has(e.key); !c.report(v.nameDamage(err)) && !has {
			fault("is missing from index %s", b.def.Name)
		} else if rival, taken, err := v.rival(e); !c.report(err) && taken && rival != key {
			fault("has the same value as row %d in unique index %s", rival, b.def.Name)
		}
	}
	if links := v.schema.linksOf(t); links != nil {
		for _, l := range links.parents {
			if err := l.checkParent(v.view, l.child.values(row)); errors.Is(err, ErrConstraint) {
				fault("breaks a rule: %v", err)
			} else {
				c.report(err)
			}
		}
	}
	for _, s := range t.stores {
		state := v.state.column(s.id)
		if _, _, inPart := state.locate(key); inPart == state.tail.Has(tailEntry{key: key}) {
			fault("is not in exactly one part of column %s", t.Columns[s.column].Name)
		}
	}
}

func (c *checker) checkTail(v tableView, s *columnStore) {
	_, err := s.openIndexes(v.view)
	c.report(err)
	value := v.valuesOf(s)
	for _, entry := range v.state.column(s.id).tailEntries() {
		_, err := value(entry.key)
		c.report(err)
	}
}

func (c *checker) checkPart(v tableView, s *columnStore, p livePart) {
	// The values of deleted rows are gone unless a pack has them. A segment that has seen some cannot be built again,
	// and is held only to its checksums.
	comparable := roaring.AndNot(p.deleted.ordinals, p.nulls).IsEmpty()
	if s.packed != nil {
		comparable = !c.report(wrapf(c.checkPack(s, p), "%v", s))
	}
	for i, x := range s.indexes {
		c.report(wrapf(c.checkSegment(v, x, p, p.segments[i], comparable), "index %s of table %s", x.def.Name, v.table.Name))
	}
}

// checkPack prefers the plug-in's finding, which can say where in the blob the damage lies.
func (c *checker) checkPack(s *columnStore, p livePart) error {
	pack, err := p.openPack(s)
	if err == nil {
		err = p.pack.blame(shield(pack.Check))
	}
	if err == nil {
		err = p.pack.copyTo(c.ctx, io.Discard)
	}
	return err
}

func (c *checker) checkSegment(v tableView, x pluggedIndex, p livePart, stored partSegment, comparable bool) error {
	index, err := x.open(v.view)
	if err != nil {
		return err
	}
	segment, err := stored.open(index)
	if err == nil {
		err = stored.blame(shield(segment.Check))
	}
	if err == nil {
		err = stored.copyTo(c.ctx, io.Discard)
	}
	if err != nil || !comparable {
		return err
	}
	writer := index.NewSegmentWriter()
	if err := v.replay(c.ctx, x.store, p, segmentWriters{writer}); err != nil {
		return err
	}
	var rebuilt digest
	if err := writer.Finish(&rebuilt); err != nil {
		return err
	}
	if rebuilt != stored.digest {
		return damagef("%s does not agree with its rows; reindex the table", stored.Name())
	}
	return nil
}

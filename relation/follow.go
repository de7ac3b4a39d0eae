package relation

import (
	"bytes"
	"slices"

	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// withLatest takes a lease on the store's latest commit, whoever made it. It calls begin with Engine.mu held, while
// that commit is commits.durable; if begin fails, there is no lease.
func (e *Engine) withLatest(writer, internal bool, begin func(*lease) error) error {
	for {
		snapshot, err := e.kv.Latest()
		if e.closed.Load() && !internal {
			if err == nil {
				snapshot.Release()
			}
			return ErrClosed
		} else if err != nil {
			return err
		}
		e.mu.Lock()
		if q := &e.commits; q.durable == nil || snapshot.Number() > q.number {
			e.mu.Unlock()
			err = shield(func() error { return e.follow(snapshot) })
			e.mu.Lock()
		}
		// Otherwise another goroutine has come upon a later commit meanwhile.
		if err == nil && snapshot.Number() == e.commits.number {
			l := &lease{writer: writer, snapshot: snapshot, header: e.commits.durable.header}
			if err = begin(l); err == nil {
				e.leases.add(l)
				e.mu.Unlock()
				return nil
			}
		}
		e.mu.Unlock()
		if snapshot.Release(); err != nil {
			return err
		}
	}
}

// follow brings commits.durable up to a snapshot. It reads the header, and the definitions if they have changed;
// tables and indexes find out for themselves when they are next used.
func (e *Engine) follow(snapshot storage.NumberedSnapshot) error {
	e.following.Lock()
	defer e.following.Unlock()
	next := &view{engine: e, kv: kv.Read(snapshot), schema: &schema{}}
	if err := next.loadHeader(); err != nil {
		return err
	}
	e.mu.Lock()
	q := &e.commits
	// This engine's own commit can show in the store before the goroutine that stored it has said so.
	if q.storing != nil && q.storing.view.stamp == next.stamp {
		q.publish(q.storing.view, snapshot.Number())
	} else if q.durable != nil && q.durable.stamp == next.stamp {
		q.publish(q.durable, snapshot.Number())
	}
	before, known := q.durable, q.durable != nil && q.number >= snapshot.Number()
	// It can even have been overtaken by then, and the tables that it defined must stay the ones that their users hold.
	own := &schema{}
	if q.storing != nil {
		own = q.storing.view.schema
	}
	e.mu.Unlock()
	if known {
		return nil
	}
	if err := next.inherit(before, own); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	q.publish(next, snapshot.Number())
	e.sweeper.due = e.sweeper.due || before != nil && before.retirements != next.retirements
	return nil
}

// inherit completes a view that has its header, with all of an earlier one that may still hold. That may be nil.
func (v *view) inherit(before *view, own *schema) error {
	v.epoch, v.indexes = v.engine.newToken(), &indexSet{}
	if before == nil {
		before = &view{schema: &schema{}}
	} else if before.schemaStamp == v.schemaStamp {
		v.schema = before.schema
	}
	if v.schema != before.schema {
		if err := v.loadSchema(before.schema, own); err != nil {
			return err
		}
	}
	v.tables = make(map[uint64]*tableSlot, len(v.schema.byID))
	for id := range v.schema.byID {
		v.tables[id] = before.tables[id].successor()
	}
	return nil
}

// loadSchema keeps the tables of before and own that are unchanged, so that batches and statements on them stay valid.
func (v *view) loadSchema(before, own *schema) error {
	s := &schema{version: v.engine.newToken(), byID: map[uint64]*Table{}, byName: map[string]*Table{}, views: map[string]View{}}
	err := v.eachRecord(v.kv.Scan([]byte{tableTag}, []byte{viewTag + 1}, false), func(key []byte, r *recordReader) {
		if key[0] == viewTag {
			stored := View{Name: r.string(), Columns: r.strings(), Query: r.string()}
			s.views[foldName(stored.Name)] = stored
			return
		}
		record := r.data
		t := v.engine.decodeTable(r)
		if old := before.byID[t.id]; old != nil && bytes.Equal(old.encode(), record) {
			t = old
		} else if made := own.byID[t.id]; made != nil && bytes.Equal(made.encode(), record) {
			t = made
		} else {
			t.succeed(old)
		}
		if s.byID[t.id], s.byName[foldName(t.Name)] = t, t; t.Versioned {
			s.byID[t.pastID] = t.past
		}
	})
	if err != nil {
		return err
	}
	for id, t := range before.byID {
		if s.byID[id] == nil && !t.isPast {
			t.dropped.Store(true)
		}
	}
	v.schema = s
	return nil
}

// succeed resolves a stored table as the next version of old, which may be nil.
func (t *Table) succeed(old *Table) {
	if old != nil {
		t.dropped = old.dropped
		for i, x := range t.indexes {
			if at := slices.IndexFunc(old.indexes, func(o *indexInstance) bool { return o.id == x.id }); at >= 0 {
				t.indexes[i] = old.indexes[at]
			}
		}
	}
	t.unusable = t.resolve()
}

package relation

import "slices"

// prepareCommit flushes the tails that are past their bounds, and stores how each table's state differs from the
// one that the transaction began with. It returns nil if nothing has changed.
func (tx *Tx) prepareCommit() (*commit, error) {
	p := commitPlan{tx: tx, commit: &commit{number: tx.number, done: make(chan struct{})}, stamp: tx.engine.newID()}
	for id, slot := range tx.now.tables {
		if slot != tx.began.tables[id] {
			if err := p.saveTable(tx.now.schema.byID[id]); err != nil {
				return nil, err
			}
		}
	}
	for id := range tx.began.tables {
		if tx.now.tables[id] == nil {
			before := p.stateBefore(id)
			p.giveUp(before, nil)
			p.retires = p.retires || before.columns == nil // its blobs are not known
		}
	}
	if !tx.now.kv.Changed() {
		return nil, nil
	}
	p.view, p.created = tx.now, tx.created
	settled := map[*blobFile]bool{}
	for _, f := range p.kept {
		settled[f] = true
	}
	retire := func(files []*blobFile) {
		for _, f := range files {
			if !settled[f] {
				p.retired, settled[f] = append(p.retired, f), true
			}
		}
	}
	retire(p.doubtful)
	p.retires = p.retires || len(p.retired) > 0
	retire(tx.created)
	p.saveHeader()
	return p.commit, nil
}

func (p *commitPlan) saveHeader() {
	v := p.view
	if v.stamp = p.stamp; v.schema != p.tx.began.schema {
		v.schemaStamp, v.indexes = p.stamp, &indexSet{}
	}
	if !p.tx.upkeep {
		v.version++
	}
	if p.retires {
		v.retirements++
	}
	v.putHeader()
}

type commitPlan struct {
	*commit
	tx    *Tx
	stamp uint64
	// doubtful are the blobs of the changed columns before, and kept those after.
	doubtful, kept []*blobFile
}

func (p *commitPlan) stateBefore(id uint64) *tableState {
	if slot := p.tx.began.tables[id]; slot != nil {
		if state := slot.state.Load(); state != nil {
			return state
		}
	}
	return &tableState{}
}

// giveUp puts in doubt the blobs of the columns whose parts have changed. after is nil if all have.
func (p *commitPlan) giveUp(before, after *tableState) {
	for id, c := range before.columns {
		if after == nil || !slices.Equal(c.parts, after.column(id).parts) {
			p.doubtful = appendFiles(p.doubtful, c.parts)
		}
	}
}

func (p *commitPlan) saveTable(t *Table) error {
	w, err := p.tx.own(t)
	if err != nil {
		return err
	}
	limits := p.tx.engine.options.Limits
	if err := w.flushTails(limits.TailRows, limits.TailBytes); err != nil {
		return err
	}
	before := p.stateBefore(t.id)
	counted := before.counters != w.state.counters
	p.giveUp(before, w.state)
	if before.space != w.state.space {
		before = &tableState{}
	}
	for id, c := range before.columns {
		if t.store(id) == nil {
			w.saveParts(id, c.parts, nil)
		}
	}
	for _, s := range t.stores {
		old, parts := before.column(s.id).parts, w.state.column(s.id).parts
		if slices.Equal(old, parts) {
			continue
		}
		p.kept = appendFiles(p.kept, parts)
		if added := w.saveParts(s.id, old, parts); added {
			if err := s.saveIndexStates(w.view); err != nil {
				return err
			}
		}
		if planMerge(parts, limits) != nil {
			p.mergeDue = append(p.mergeDue, t.id)
		}
	}
	if counted || w.kv.Changed() {
		w.state.stamp = p.stamp
		w.kv.Put(numberedKey(countersTag, t.id), w.state.counters.encode())
	}
	return nil
}

// saveParts stores the difference between two lists of parts, and reports whether the second has new blobs.
func (w tableWriter) saveParts(column uint64, before, after []livePart) (added bool) {
	gone := make(map[uint64]livePart, len(before))
	for _, p := range before {
		gone[p.id] = p
	}
	space := w.state.space
	for _, p := range after {
		old := gone[p.id]
		delete(gone, p.id)
		if p.part != old.part {
			w.kv.Put(space.part(column, p.id, partRecordTag), p.encode())
			added = true
		}
		if p.deleted != old.deleted && p.deleted != noDeletions {
			var record recordWriter
			record.bitmap(p.deleted.ordinals)
			w.kv.Put(space.part(column, p.id, partDeletedTag), record)
		}
	}
	for id := range gone {
		w.kv.Delete(space.part(column, id, partRecordTag))
		w.kv.Delete(space.part(column, id, partDeletedTag))
	}
	return added
}

package relation

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// commit is a transaction that has given up the write lock and waits for the disk.
type commit struct {
	number uint64
	view   *view
	// created are the blobs to remove if it fails, and retired those to remove if it succeeds.
	created, retired []*blobFile
	// mergeDue names the tables that it leaves in need of a merge.
	mergeDue []uint64
	done     chan struct{}
	err      error
}

// commitQueue is guarded by Engine.mu.
type commitQueue struct {
	// durable is what readers see: commit number stored, on snapshot.
	durable  *view
	snapshot *sharedSnapshot
	stored   uint64

	lastNumber uint64
	waiting    []*commit
	// head is what the next writer builds on, or nil if that is durable.
	head     *commit
	applying bool
	// broken, once set, is the answer to every write.
	broken error
}

type sharedSnapshot struct {
	storage.Snapshot
	users atomic.Int64
}

func (s *sharedSnapshot) release() {
	if s.users.Add(-1) == 0 {
		s.Release()
	}
}

// publish shows readers the tables of v on a snapshot that holds them.
func (q *commitQueue) publish(v *view, snapshot storage.Snapshot) {
	if q.snapshot != nil {
		q.snapshot.release()
	}
	q.snapshot = &sharedSnapshot{Snapshot: snapshot}
	q.snapshot.users.Store(1)
	q.durable = &view{engine: v.engine, kv: kv.Read(snapshot), schema: v.schema, tables: v.tables, version: v.version}
}

func (e *Engine) enqueue(tx *Tx, c *commit) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	q := &e.commits
	switch {
	case e.closed.Load() && !tx.internal:
		return ErrClosed
	case q.broken != nil:
		return q.broken
	case tx.after != nil && tx.after.err != nil:
		return dependantError(tx.after.err)
	}
	q.waiting, q.head = append(q.waiting, c), c
	if !q.applying {
		q.applying = true
		e.busy++
		go e.applyCommits()
	}
	return nil
}

func dependantError(cause error) error {
	return fmt.Errorf("the transaction built on a commit that failed: %w", cause)
}

// applyCommits stores all that waits with one sync, again and again until nothing does.
func (e *Engine) applyCommits() {
	e.mu.Lock()
	defer e.mu.Unlock()
	q := &e.commits
	for len(q.waiting) > 0 {
		group := q.waiting
		q.waiting = nil
		e.mu.Unlock()
		views := make([]*kv.View, len(group))
		for i, c := range group {
			views[i] = c.view.kv
		}
		snapshot, err := e.changeStore(func() error { return e.store.KV.Apply(kv.Writes(views)) })
		e.mu.Lock()
		if err != nil {
			e.failLocked(group, err)
		} else {
			e.succeedLocked(group, snapshot)
		}
	}
	q.applying = false
	e.finishWorkLocked()
}

// changeStore returns the snapshot that follows a change, or ErrUncertain unless it is known that there was none.
func (e *Engine) changeStore(change func() error) (snapshot storage.Snapshot, err error) {
	if err = shield(change); errors.Is(err, storage.ErrNotApplied) {
		return nil, err
	}
	if err == nil {
		snapshot, err = e.store.KV.Snapshot()
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", err, ErrUncertain)
	}
	return snapshot, nil
}

func (e *Engine) succeedLocked(group []*commit, snapshot storage.Snapshot) {
	q, last := &e.commits, group[len(group)-1]
	q.publish(last.view, snapshot)
	q.stored = last.number
	if q.head == last {
		q.head = nil
	}
	for _, c := range group {
		e.leases.retire(c.retired)
		e.scheduleMergesLocked(c.mergeDue)
		close(c.done)
	}
}

// failLocked fails a group, and the commits that were built on it meanwhile.
func (e *Engine) failLocked(group []*commit, err error) {
	q := &e.commits
	uncertain := errors.Is(err, ErrUncertain)
	if uncertain {
		q.broken = err
	}
	for i, c := range append(group, q.waiting...) {
		if c.err = fmt.Errorf("commit failed: %w", err); i >= len(group) {
			c.err = dependantError(err)
		}
		// The store may name the blobs of an uncertain commit. The next open finds out.
		if !uncertain {
			e.leases.retire(c.created)
		}
		close(c.done)
	}
	q.waiting, q.head = nil, nil
}

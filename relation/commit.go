package relation

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// commit is a transaction that has given up the write lock and waits for the disk.
type commit struct {
	number uint64
	view   *view
	// created are the blobs to remove if it fails, and retired those to remove if it succeeds.
	created, retired []*blobFile
	// retires says that it gives up blobs that an earlier commit named.
	retires bool
	// mergeDue names the tables that it leaves in need of a merge.
	mergeDue []uint64
	done     chan struct{}
	err      error
}

// commitQueue lets commits share a sync. It is guarded by Engine.mu.
//
// Holding the write lock through the sync would be simpler, and would allow one commit for each sync however many
// goroutines wait. So a commit frees the lock as it is queued, and the next writer builds on its view. That is safe because:
//
//   - The queue is one chain. Each commit was built on the one before, and the first on the store's commit number base.
//   - One goroutine stores the chain in order, a group at a time, and the store refuses a group whose base is not its latest.
//   - If a group fails, so does all that was built on it: the rest of the chain, and the open writer when it commits.
//   - Only writers see the chain, and none returns before what it has seen is durable. Readers see durable.
type commitQueue struct {
	// durable is the store's commit with this number, the latest that the engine has seen. It has no entries of its own.
	durable *view
	number  uint64
	base    uint64
	// stored is the number of the last of the engine's own commits that is durable, and storing the last of those being stored.
	stored  uint64
	storing *commit

	lastNumber uint64
	waiting    []*commit
	// head is what the next writer builds on, or nil if that is durable.
	head     *commit
	applying bool
	// broken, once set, is the answer to every write.
	broken error
}

// publish shows readers a commit, unless they already see a later one.
func (q *commitQueue) publish(v *view, number uint64) {
	if q.durable == nil || number > q.number {
		q.durable, q.number = v.on(nil), number
		q.durable.duties = duties{}
	}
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
		group, base := q.waiting, q.base
		q.waiting, q.storing = nil, group[len(group)-1]
		e.mu.Unlock()
		number, err := e.storeGroup(group, base)
		e.mu.Lock()
		if q.storing = nil; err != nil {
			e.failLocked(group, err)
		} else {
			e.succeedLocked(group, number)
		}
	}
	q.applying = false
	e.releaseIdleTurnLocked()
	e.finishWorkLocked()
}

func (e *Engine) storeGroup(group []*commit, base uint64) (number uint64, err error) {
	if err := shield(func() error { return e.upgradeIfOutdated(context.Background(), nil) }); err != nil {
		return 0, err
	}
	views := make([]*kv.View, len(group))
	for i, c := range group {
		views[i] = c.view.kv
	}
	err = changeStore(func() (err error) {
		number, err = e.kv.Commit(base, kv.Writes(views), slices.ContainsFunc(group, func(c *commit) bool { return c.retires }))
		return err
	})
	if errors.Is(err, storage.ErrStale) {
		err = lostLock(err)
	}
	return number, err
}

func lostLock(stale error) error {
	return fmt.Errorf("this process stalled and lost the write lock, and %w; run the transaction again", stale)
}

// checkNotOvertaken lets long work learn early that its commit will be refused.
func (tx *Tx) checkNotOvertaken() error {
	e := tx.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.commits.durable.epoch != tx.began.epoch {
		return lostLock(storage.ErrStale)
	}
	return nil
}

// changeStore makes a failure ErrUncertain, unless it is known to have changed nothing.
func changeStore(change func() error) error {
	err := shield(change)
	if err != nil && !errors.Is(err, storage.ErrNotApplied) {
		return fmt.Errorf("%w: %w", err, ErrUncertain)
	}
	return err
}

func (e *Engine) succeedLocked(group []*commit, number uint64) {
	q, last := &e.commits, group[len(group)-1]
	q.publish(last.view, number)
	q.stored, q.base = last.number, number
	if q.head == last {
		q.head = nil
	}
	for _, c := range group {
		for _, f := range c.created {
			f.committed = f.committed || !slices.Contains(c.retired, f)
		}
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
	} else if errors.Is(err, storage.ErrStale) {
		e.releaseTurnLocked()
	}
	for i, c := range append(group, q.waiting...) {
		if c.err = fmt.Errorf("commit failed: %w", err); i >= len(group) {
			c.err = dependantError(err)
		}
		// The store may name the blobs of an uncertain commit. A sweep finds out, once this engine has left its seat.
		if !uncertain {
			e.leases.retire(c.created)
		}
		close(c.done)
	}
	q.waiting, q.head = nil, nil
}

package relation

import (
	"context"
	"errors"
	"maps"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// view is the whole database at one moment. Only the present view of a writing transaction ever changes.
type view struct {
	engine *Engine
	kv     *kv.View
	schema *schema
	tables map[uint64]*tableSlot
	header
	// epoch changes with each commit of another engine.
	epoch   uint64
	indexes *indexSet
	// duties are none once the view is committed.
	duties duties
}

// on returns a view with the same tables, that reads other entries.
func (v *view) on(entries *kv.View) *view {
	next := *v
	next.kv = entries
	return &next
}

// Tx is a transaction. One that only reads is safe to share between goroutines; one that writes is not.
//
// A write that fails changes nothing, and the transaction goes on. Values that it returned may load lazily,
// and are valid until it ends.
type Tx struct {
	engine *Engine
	lease  *lease
	now    *view
	ended  atomic.Bool
	// internal marks a merge's transaction, which goes on while the engine closes.
	internal bool

	writable bool
	// upkeep marks a transaction that only rearranges what is stored.
	upkeep bool
	number uint64
	began  *view
	// after is the commit that began is the view of, if that was not yet durable.
	after *commit
	// shared is an unchanging copy of now, or nil if now has changed since the last was made.
	shared *view
	// token marks the state that no shared view can reach, and that may so be changed in place.
	token   uint64
	created []*blobFile
	scratch []byte
	// time is 0 until timestamp has chosen it. amending says that the write under way is to make no version.
	time     int64
	amending bool
}

// BeginRead starts a transaction that sees the last durable commit of any engine. It never waits. End it with Rollback.
func (e *Engine) BeginRead() (*Tx, error) { return e.beginRead(false) }

func (e *Engine) beginRead(internal bool) (tx *Tx, err error) {
	err = e.withLatest(false, internal, func(l *lease) error {
		tx = &Tx{engine: e, lease: l, now: e.commits.durable.on(kv.Read(l.snapshot)), internal: internal}
		return nil
	})
	return tx, err
}

// BeginWrite waits until no other transaction writes, in any engine, or ctx ends. ctx has no effect once it has returned.
func (e *Engine) BeginWrite(ctx context.Context) (*Tx, error) { return e.beginWrite(ctx, false) }

var errOvertaken = errors.New("another engine has overtaken the commits that are queued")

func (e *Engine) beginWrite(ctx context.Context, internal bool) (*Tx, error) {
	if err := e.lockForWriting(ctx, internal); err != nil {
		return nil, err
	}
	tx := &Tx{engine: e, internal: internal, writable: true}
	var stored uint64
	err := e.withLatest(true, internal, func(l *lease) error {
		q := &e.commits
		switch tx.after = q.head; {
		case e.closed.Load() && !internal:
			return ErrClosed
		case q.broken != nil:
			return q.broken
		case q.head == nil:
			tx.began, q.base = q.durable.on(kv.Read(l.snapshot)), q.number
		case q.head.view.epoch != q.durable.epoch:
			return errOvertaken
		default:
			tx.began = q.head.view
		}
		q.lastNumber++
		tx.lease, tx.number, stored, e.userWriting = l, q.lastNumber, q.stored, !internal
		return nil
	})
	if err != nil {
		if e.unlockWriting(); err == errOvertaken {
			<-tx.after.done
			return e.beginWrite(ctx, internal)
		}
		return nil, err
	}
	tx.restart(tx.began, tx.began.kv.Continue(tx.lease.snapshot, stored, tx.number))
	return tx, nil
}

// restart makes the present view one with the tables of v.
func (tx *Tx) restart(v *view, entries *kv.View) {
	tx.now = v.on(entries)
	tx.now.tables, tx.token = maps.Clone(v.tables), tx.engine.newToken()
}

// share returns the present view in a form that later writes leave alone.
func (tx *Tx) share() *view {
	if !tx.writable {
		return tx.now
	}
	if tx.shared == nil {
		tx.shared = tx.now
		tx.restart(tx.shared, tx.shared.kv.Clone())
	}
	return tx.shared
}

func (tx *Tx) checkOpen() error {
	if tx.ended.Load() {
		return ErrTxDone
	}
	if !tx.internal && tx.engine.closed.Load() {
		return ErrClosed
	}
	return nil
}

// startChange comes before every write.
func (tx *Tx) startChange() error {
	if err := tx.checkOpen(); err != nil {
		return err
	}
	if !tx.writable {
		return errorAs(ErrReadOnly, "the transaction is read-only")
	}
	tx.shared = nil
	return nil
}

// atomically undoes a change of several steps if one fails.
func (tx *Tx) atomically(change func() error) error {
	if err := tx.startChange(); err != nil {
		return err
	}
	before := tx.share()
	tx.shared = nil
	err := change()
	if err != nil {
		tx.returnTo(before)
	}
	return err
}

func (tx *Tx) returnTo(v *view) {
	tx.restart(v, v.kv.Clone())
	tx.shared = v
}

// Commit ends the transaction, and returns when its writes are durable.
func (tx *Tx) Commit() error {
	defer tx.Rollback()
	if err := tx.checkOpen(); err != nil || !tx.writable {
		return err
	}
	if err := tx.SettleForeignKeys(); err != nil {
		return err
	}
	c, err := tx.prepareCommit()
	if err == nil && c != nil {
		err = tx.engine.enqueue(tx, c)
	}
	if err != nil {
		return err
	}
	if c == nil {
		// The transaction wrote nothing, but what it read must be durable before the caller acts on it.
		if tx.Rollback(); tx.after != nil {
			if <-tx.after.done; tx.after.err != nil {
				return dependantError(tx.after.err)
			}
		}
		return nil
	}
	tx.ended.Store(true)
	tx.engine.unlockWriting()
	<-c.done
	tx.engine.endLease(tx.lease)
	return c.err
}

// Rollback ends the transaction and drops its writes. It does nothing to one that has ended.
func (tx *Tx) Rollback() {
	if tx.ended.Swap(true) {
		return
	}
	e := tx.engine
	if tx.writable {
		e.mu.Lock()
		e.leases.retire(tx.created)
		e.mu.Unlock()
		e.unlockWriting()
	}
	e.endLease(tx.lease)
}

// Writable reports whether the transaction can write.
func (tx *Tx) Writable() bool { return tx.writable }

// Version identifies the commit that the transaction began on. Two transactions have the same
// version if no commit between their starts wrote rows or definitions. Merges and Compact do not count.
func (tx *Tx) Version() uint64 {
	if tx.writable {
		return tx.began.version
	}
	return tx.now.version
}

// Freeze returns a read-only transaction that sees tx as it stands, whatever tx does later, ending included.
// It costs little. End it with Rollback.
func (tx *Tx) Freeze() (*Tx, error) {
	if err := tx.checkOpen(); err != nil {
		return nil, err
	}
	tx.lease.users.Add(1)
	return &Tx{engine: tx.engine, lease: tx.lease, now: tx.share()}, nil
}

// Savepoint is a state of a transaction to return to. It needs no releasing.
type Savepoint struct {
	tx   *Tx
	view *view
}

// Savepoint marks the transaction's present state. It costs little.
func (tx *Tx) Savepoint() Savepoint {
	if tx.ended.Load() {
		return Savepoint{tx: tx}
	}
	return Savepoint{tx, tx.share()}
}

// RollbackTo undoes all that was done since a savepoint of this transaction, which stays usable.
func (tx *Tx) RollbackTo(s Savepoint) error {
	if err := tx.checkOpen(); err != nil {
		return err
	}
	if s.tx != tx {
		return errors.New("the savepoint belongs to another transaction")
	}
	if tx.writable {
		tx.returnTo(s.view)
	}
	return nil
}

// update runs change in a transaction of its own.
func (e *Engine) update(ctx context.Context, internal bool, change func(*Tx) error) error {
	tx, err := e.beginWrite(ctx, internal)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := change(tx); err != nil {
		return err
	}
	return tx.Commit()
}

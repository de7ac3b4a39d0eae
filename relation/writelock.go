package relation

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/xmldb/xmldb/relation/storage"
)

// A transaction that writes holds two locks: Engine.writeLock against the others of its engine, and the store's turn
// against other engines. It frees the first as it queues its commit. The turn lasts until the queue is empty, since
// the next transaction builds on commits that no other engine can see yet.

// turnSlice is how long an engine with commits queued may keep the turn from another, so that its own still share syncs.
const turnSlice = 20 * time.Millisecond

// mergePatience is how long Close lets a merge wait for another engine.
const mergePatience = time.Second

// turnState is guarded by Engine.mu.
type turnState struct {
	// held is nil unless the engine has the turn.
	held  storage.Turn
	since time.Time
	// needed says that the holder of writeLock relies on the turn, and neededSince since when.
	needed      bool
	neededSince time.Time
}

func (e *Engine) checkWritable() error {
	if e.options.ReadOnly {
		return errorAs(ErrReadOnly, "database %s is open only for reading", e.name)
	}
	return nil
}

// lockForWriting takes both locks. unlockWriting ends them.
func (e *Engine) lockForWriting(ctx context.Context, internal bool) error {
	if err := errors.Join(e.checkWritable(), ctx.Err()); err != nil {
		return err
	}
	var deadline time.Time
	if !internal && e.options.LockTimeout > 0 {
		deadline = time.Now().Add(e.options.LockTimeout)
	}
	err := e.lockWithinEngine(ctx, internal, deadline)
	if err == nil {
		if err = e.takeTurn(ctx, internal, deadline); err != nil {
			e.unlockWriting()
		}
	}
	if errors.Is(err, ErrLocked) {
		return fmt.Errorf("%w (waited %v)", err, e.options.LockTimeout)
	}
	return err
}

func (e *Engine) lockWithinEngine(ctx context.Context, internal bool, deadline time.Time) error {
	select {
	case e.writeLock <- struct{}{}:
		return nil
	default:
	}
	var closing <-chan struct{}
	var timeout <-chan time.Time
	if !internal {
		closing = e.life.Done()
	}
	if !deadline.IsZero() {
		timeout = time.After(time.Until(deadline))
	}
	select {
	case e.writeLock <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-closing:
		return ErrClosed
	case <-timeout:
		return e.lockedError()
	}
}

// lockedError names another engine if the transaction ahead is itself waiting for that.
func (e *Engine) lockedError() error {
	e.mu.Lock()
	turn := e.turn
	e.mu.Unlock()
	if turn.held == nil {
		if holder := e.kv.Holder(); holder != "" {
			return fmt.Errorf("%w: %s", ErrLocked, holder)
		}
	}
	return fmt.Errorf("%w: another transaction of this process, %d, has been writing to %s for %v",
		ErrLocked, os.Getpid(), e.name, time.Since(turn.neededSince).Round(time.Millisecond))
}

func (e *Engine) takeTurn(ctx context.Context, internal bool, deadline time.Time) error {
	if err := e.takeSeat(); err != nil {
		return err
	}
	e.mu.Lock()
	turn, queued := e.turn, e.commits.head
	e.turn.needed, e.turn.neededSince = true, time.Now()
	e.mu.Unlock()
	if turn.held != nil {
		if queued == nil || time.Since(turn.since) < turnSlice || !turn.held.Wanted() {
			return nil
		}
		select {
		case <-queued.done:
		case <-ctx.Done():
			return ctx.Err()
		}
		e.mu.Lock()
		e.releaseTurnLocked()
		e.mu.Unlock()
	}
	return e.withStorage(func() error {
		held, err := e.waitForTurn(ctx, internal, deadline)
		if err == nil {
			e.mu.Lock()
			defer e.mu.Unlock()
			e.turn.held, e.turn.since = held, time.Now()
		}
		return err
	})
}

func (e *Engine) waitForTurn(ctx context.Context, internal bool, deadline time.Time) (storage.Turn, error) {
	for internal {
		lastTry := e.closed.Load()
		if held, err := e.kv.Lock(ctx, mergePatience); lastTry || !errors.Is(err, ErrLocked) {
			return held, err
		}
	}
	var timeout time.Duration
	if !deadline.IsZero() {
		timeout = max(time.Until(deadline), 1)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(e.life, cancel)()
	held, err := e.kv.Lock(ctx, timeout)
	if err != nil && e.closed.Load() {
		return nil, ErrClosed
	}
	return held, err
}

func (e *Engine) unlockWriting() {
	e.mu.Lock()
	e.userWriting, e.turn.needed = false, false
	e.releaseIdleTurnLocked()
	e.mu.Unlock()
	<-e.writeLock
}

func (e *Engine) releaseIdleTurnLocked() {
	if !e.turn.needed && !e.commits.applying {
		e.releaseTurnLocked()
	}
}

func (e *Engine) releaseTurnLocked() {
	if e.turn.held != nil {
		e.turn.held.Release()
		e.turn.held = nil
	}
}

package storage

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/xmldb/xmldb/relation/storage/internal/commitlog"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
	"github.com/xmldb/xmldb/relation/storage/internal/turn"
)

// Every process reads the log as it opens, so it is kept to what takes a fraction of a millisecond.
const (
	maxLogWrites = 1024
	maxLogBytes  = 512 << 10
)

func notApplied(err error) error { return fmt.Errorf("%w; %w", err, ErrNotApplied) }

func (s *dirStore) Lock(ctx context.Context, timeout time.Duration) (Turn, error) {
	if _, err := s.takeSeat(); err != nil {
		return nil, err
	}
	if err := s.acquire(ctx, s.turn, timeout); err != nil {
		return nil, err
	}
	return s.turn, nil
}

func (s *dirStore) Holder() string { return s.turn.Holder() }

func (s *dirStore) acquire(ctx context.Context, lock *turn.Lock, timeout time.Duration) error {
	err := lock.Acquire(ctx, timeout, func() error { return s.takeOver(true) })
	if err == turn.ErrHeld {
		return fmt.Errorf("%w: %s", ErrLocked, cmp.Or(lock.Holder(), "other processes are writing to "+s.dir))
	} else if err != nil {
		return err
	}
	if err := s.takeOver(false); err != nil {
		lock.Release()
		return err
	}
	return nil
}

// takeOver finishes what the last holder of the lock left. If that one may still wake, an empty commit fences it off,
// so that it is its work which is refused, and not the next holder's.
func (s *dirStore) takeOver(fence bool) error {
	if o := s.stillOutdated(); o != nil {
		o.Release()
		return nil
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	for {
		latest, err := s.settled()
		if err != nil {
			return err
		}
		done := !fence
		if fence {
			done, err = s.append(latest, nil)
		}
		if latest.Release(); done || err != nil {
			return err
		}
	}
}

// settle makes whatever whole commit is in the files a part of Latest.
func (s *dirStore) settle() error {
	if o := s.stillOutdated(); o != nil {
		o.Release()
		return nil
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	latest, err := s.latestInPlace()
	if err != nil {
		return err
	}
	defer latest.Release()
	return latest.finish()
}

func (s *snapshot) isFinished() bool { return s.at.Unsettled == 0 && s.at.Successor == "" }

// finish takes the last steps of the latest commit, in case its writer never does.
func (s *snapshot) finish() error {
	switch {
	case s.at.Successor != "":
		return s.generation.handOver(s.at.Successor)
	case s.at.Unsettled != 0:
		return s.generation.log.Rescue(s.at.Unsettled)
	}
	return nil
}

// settled returns the latest snapshot once a commit can build on it.
func (s *dirStore) settled() (*snapshot, error) {
	for {
		latest, err := s.latestInPlace()
		if err != nil || latest.isFinished() {
			return latest, err
		}
		err = latest.finish()
		if latest.Release(); err != nil {
			return nil, err
		}
	}
}

func (s *dirStore) Apply(writes iter.Seq[Write]) error {
	held, err := s.Lock(context.Background(), 0)
	if err != nil {
		return notApplied(err)
	}
	defer held.Release()
	_, err = s.commit(func(uint64) bool { return true }, writes, false)
	return err
}

func (s *dirStore) Commit(base uint64, writes iter.Seq[Write], retires bool) (uint64, error) {
	return s.commit(func(latest uint64) bool { return latest == base }, writes, retires)
}

func (s *dirStore) commit(buildsOn func(uint64) bool, writes iter.Seq[Write], retires bool) (uint64, error) {
	var list []runs.Write
	var size int64
	for w := range writes {
		if len(w.Key) == 0 || len(w.Key) > MaxKeySize {
			return 0, notApplied(fmt.Errorf("a key has %d bytes, and must have from 1 to %d", len(w.Key), MaxKeySize))
		}
		list, size = append(list, runs.Write(w)), size+int64(len(w.Key)+len(w.Value)+len(w.End))
	}
	if err := errors.Join(s.checkWritable(), s.checkSeat(), s.Upgrade(context.Background(), nil, nil)); err != nil {
		return 0, notApplied(err)
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	for {
		latest, err := s.settled()
		if err != nil {
			return 0, notApplied(err)
		}
		done, number := false, latest.at.Number+1
		switch {
		case !buildsOn(latest.at.Number):
			err = notApplied(ErrStale)
		case retires || latest.writes+len(list) > maxLogWrites || latest.at.Size+size > maxLogBytes:
			done, err = s.succeed(latest, number, latest.infos(), latest.stack.Recent.With(list))
		default:
			done, err = s.append(latest, list)
		}
		if latest.Release(); done || err != nil {
			return number, err
		}
	}
}

// append reports false if something else reached the log first.
func (s *dirStore) append(latest *snapshot, writes []runs.Write) (done bool, err error) {
	g := latest.generation
	if err := g.syncName(); err != nil {
		return false, notApplied(err)
	}
	offset, err := appendFrame(latest, commitlog.Commit(writes))
	if offset == 0 {
		return false, err
	}
	return true, g.log.Settle(offset)
}

func appendFrame(after *snapshot, f commitlog.Frame) (offset int64, err error) {
	offset, err = after.generation.log.Append(after.at, f)
	if failure, ok := errors.AsType[*commitlog.NotAppendedError](err); ok {
		err = notApplied(failure.Err)
	}
	return offset, err
}

// syncName comes before anything relies on the generation: whoever renamed its log may not have lived to sync that.
func (g *generation) syncName() error {
	if g.named {
		return nil
	}
	err := fsys.SyncDir(g.dir)
	if err == nil && g.number == 1 {
		err = fsys.SyncDir(filepath.Dir(g.dir))
	}
	g.named = err == nil
	return err
}

// succeed starts a generation with some runs, which must hold what those of latest do, and one more made of recent.
// It reports false if something else reached the log first.
func (s *dirStore) succeed(latest *snapshot, number uint64, infos []runs.Info, recent runs.Recent) (done bool, err error) {
	g := latest.generation
	flushed, absorbed, err := flush(g.dir, latest.stack.Runs, infos, recent)
	if err != nil {
		return false, notApplied(err)
	}
	defer flushed.claim.Release()
	if infos = slices.Clip(infos[:len(infos)-absorbed]); !flushed.IsEmpty() {
		infos = append(infos, flushed.Info)
	}
	// The lock on the run stands for the draft too, which no one may probe: it could be the latest log a moment later.
	draft := strings.TrimSuffix(flushed.Name, runSuffix) + draftSuffix
	if err = commitlog.Create(g.successorDraft(draft), number, runs.EncodeInfos(infos)); err == nil {
		err = errors.Join(g.syncName(), fsys.SyncDir(g.dir))
	}
	var offset int64
	if err != nil {
		err = notApplied(err)
	} else {
		offset, err = appendFrame(latest, commitlog.Last(draft))
	}
	if offset == 0 {
		if err == nil || errors.Is(err, ErrNotApplied) {
			os.Remove(g.successorDraft(draft))
			os.Remove(filepath.Join(g.dir, flushed.Name))
		}
		return false, err
	}
	if err := g.handOver(draft); err != nil {
		return true, err
	}
	next, err := s.latest()
	if err != nil {
		return true, err
	}
	defer next.Release()
	s.mu.Lock()
	s.mergeDue = true
	s.tidySoonLocked()
	s.mu.Unlock()
	return true, next.generation.syncName()
}

// newRun is a run that no generation names yet.
type newRun struct {
	runs.Info
	claim *fsys.Claim
}

// writeRun returns when the file's bytes are durable.
func writeRun(dir string, write func(io.Writer) (runs.Info, error)) (run newRun, err error) {
	var name string
	for run.claim == nil {
		// The lock is missed only if a collector has found the file first, and is about to remove it.
		name = strings.ToLower(rand.Text()[:16]) + runSuffix
		if run.claim, err = fsys.TryClaim(filepath.Join(dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, fsys.Exclusive); err != nil {
			return run, err
		}
	}
	err = guard(func() (err error) {
		run.Info, err = write(run.claim)
		return err
	})
	if run.Name = name; err == nil {
		err = run.claim.Sync()
	}
	if err != nil {
		os.Remove(filepath.Join(dir, name))
		run.claim.Release()
	}
	return run, err
}

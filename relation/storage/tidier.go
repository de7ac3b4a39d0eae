package storage

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"
)

// tidier merges runs and removes files in the background. dirStore.mu guards it.
type tidier struct {
	collectDue, mergeDue bool
	running, stopping    bool
	lastRun              time.Time
	finished             sync.WaitGroup
	// merging has room for the one merge that may run.
	merging chan struct{}
	// After a merge has failed, as on a full disk, the next waits until retryMerge, and twice as long each time.
	retryMerge time.Time
	mergePause time.Duration
}

const (
	retryInterval = 500 * time.Millisecond
	// closingPatience is how long Close lets a merge wait for the write lock.
	closingPatience = time.Second
)

func (s *dirStore) retryTidyingLocked() {
	if s.untidy.Load() && time.Since(s.lastRun) > retryInterval {
		s.tidySoonLocked()
	}
}

func (s *dirStore) tidySoonLocked() {
	if !s.writable || s.stopping && !s.running {
		return
	}
	if s.collectDue, s.lastRun = true, time.Now(); !s.running {
		s.running = true
		s.finished.Go(s.tidy)
	}
}

func (s *dirStore) tidy() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.collectDue {
		merge := s.mergeDue && time.Now().After(s.retryMerge)
		s.collectDue, s.mergeDue = false, false
		s.mu.Unlock()
		// Neither failure costs more than space and speed, and both are met again by Check or Compact.
		guard(s.collect)
		var err error
		if merge {
			err = s.mergeInBackground()
		}
		s.mu.Lock()
		if err != nil {
			s.mergePause = min(max(2*s.mergePause, time.Minute), 24*time.Hour)
			s.retryMerge = time.Now().Add(s.mergePause)
		} else if merge {
			s.mergePause = 0
		}
	}
	s.running = false
}

func (s *dirStore) mergeInBackground() error {
	select {
	case s.merging <- struct{}{}:
		defer func() { <-s.merging }()
	default:
		return nil
	}
	return guard(func() error {
		return s.mergeLarge(context.Background(), false, func() error {
			for {
				s.mu.Lock()
				lastTry := s.stopping
				s.mu.Unlock()
				if err := s.acquire(context.Background(), s.mergeTurn, closingPatience); lastTry || !errors.Is(err, ErrLocked) {
					return err
				}
			}
		})
	})
}

// stopTidying waits for what is due. It reports false if it has been called before.
func (s *dirStore) stopTidying() bool {
	s.mu.Lock()
	first := !s.stopping
	s.stopping = true
	s.mu.Unlock()
	s.finished.Wait()
	return first
}

// guard turns a fault in a mapped file that was cut short into an error. On the store's own goroutine nobody else could.
func guard(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: reading the store: %v", ErrCorrupt, cause)
		}
	}()
	return work()
}

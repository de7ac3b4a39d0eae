package storage

import (
	"context"
	"errors"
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
	// mergeFailed keeps a merge that meets damage from being tried again and again.
	mergeFailed bool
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
		merge := s.mergeDue && !s.mergeFailed
		s.collectDue, s.mergeDue = false, false
		s.mu.Unlock()
		// Neither failure costs more than space and speed, and both are met again by Check or Compact.
		guard(s.collect)
		var err error
		if merge {
			err = s.mergeInBackground()
		}
		s.mu.Lock()
		s.mergeFailed = s.mergeFailed || errors.Is(err, ErrCorrupt)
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

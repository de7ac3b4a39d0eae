package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// Every open store has a shared lock on this file. An engine that reaches the store through a wrapper sees only a KV,
// and knows nothing of other engines, so its store makes the lock exclusive.
const presenceName = "presence"

// enter returns ErrLocked at once if the lock cannot be had.
func (s *dirStore) enter(mode fsys.Mode) (err error) {
	flag := os.O_RDONLY
	if s.writable {
		flag |= os.O_CREATE // archivers may drop an empty file
	}
	s.presence, err = fsys.TryClaim(filepath.Join(s.path(storeName), presenceName), flag, mode)
	switch {
	case errors.Is(err, fs.ErrNotExist) && mode == fsys.Shared:
		return nil
	case s.presence == nil && err == nil:
		return fmt.Errorf("%w: another process is using %s, and one of the two needs it alone", ErrLocked, s.dir)
	}
	return err
}

// keepOthersOut is for a store that is open, and that nobody uses yet.
func (s *dirStore) keepOthersOut(timeout time.Duration) error {
	if err := s.Upgrade(context.Background(), nil, nil); err != nil {
		return err
	}
	return retryWhileLocked(timeout, func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.presence != nil {
			s.presence.Release()
		}
		if err := s.enter(fsys.Exclusive); err != nil {
			return err
		}
		held, err := s.collectOutdated()
		if held && err == nil {
			err = fmt.Errorf("%w: another process is reading %s", ErrLocked, s.dir)
		}
		return err
	})
}

func retryWhileLocked(timeout time.Duration, try func() error) error {
	deadline := time.Now().Add(timeout)
	for pause := time.Millisecond; ; pause = min(2*pause, 20*time.Millisecond) {
		err := try()
		if !errors.Is(err, ErrLocked) {
			return err
		}
		if !time.Now().Before(deadline) {
			return fmt.Errorf("%w (waited %v)", err, timeout)
		}
		time.Sleep(pause)
	}
}

package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/storage/internal/format1"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
)

// outdatedStore is a store of format 1, and its own only snapshot. Its shared lock on the marker keeps out the
// programs that write that format, and after an upgrade tells the others that the old files are still being read.
type outdatedStore struct {
	*format1.Store
	marker *fsys.Claim
	users  atomic.Int64
}

func (o *outdatedStore) Number() uint64 { return 0 }
func (o *outdatedStore) Cursor() Cursor { return o.Store.Cursor() }

func (o *outdatedStore) retain() *outdatedStore {
	o.users.Add(1)
	return o
}

func (o *outdatedStore) Release() {
	if o.users.Add(-1) == 0 {
		o.Close()
		o.marker.Release()
	}
}

// readOutdated returns nil if there is no store of format 1, and ErrLocked if the marker is taken.
func (s *dirStore) readOutdated() (*outdatedStore, error) {
	marker, err := fsys.TryClaim(s.path(markerName), os.O_RDONLY, fsys.Shared)
	if marker == nil {
		if err == nil {
			err = fmt.Errorf("%w: an earlier release of xmldb is writing to %s, and needs it alone", ErrLocked, s.dir)
		}
		return nil, err
	}
	o := &outdatedStore{marker: marker}
	names, err := fsys.List(s.dir)
	if _, live := format1.Files(names); live != "" && err == nil {
		o.Store, err = format1.Open(s.dir, live)
	}
	if o.Store == nil {
		marker.Release()
		return nil, err
	}
	return o.retain(), nil
}

// openOutdated sets outdated if the directory has only a store of format 1.
func (s *dirStore) openOutdated(dir string, marker *os.File, options DirOptions) error {
	var o *outdatedStore
	err := retryWhileLocked(options.LockTimeout, func() (err error) {
		if o, err = s.readOutdated(); s.hasStore() {
			return nil
		}
		return err
	})
	version, markerErr := readMarker(dir, marker)
	switch {
	case markerErr != nil:
		err = markerErr
	case s.hasStore():
		err = nil
	case o == nil:
	case version < 1:
		err = unmarked(marker)
	default:
		// The marker may say 2 already, if an upgrade was cut short just before its end.
		s.outdated = o
		return nil
	}
	if o != nil {
		o.Release()
	}
	return err
}

// stillOutdated returns the store of format 1 for the caller to release, or nil once any process has upgraded it.
func (s *dirStore) stillOutdated() *outdatedStore {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.outdated == nil {
		return nil
	}
	if !s.hasStore() {
		return s.outdated.retain()
	}
	s.outdated.Release()
	s.outdated, s.wasOutdated = nil, true
	s.untidy.Store(true)
	return nil
}

func (s *dirStore) Outdated() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.outdated != nil
}

func (s *dirStore) Upgrade(ctx context.Context, verify func(key, value []byte) error, progress func(done, total int64)) error {
	s.upgrading.Lock()
	defer s.upgrading.Unlock()
	o := s.stillOutdated()
	if o == nil {
		return nil
	}
	defer o.Release()
	if progress == nil {
		progress = func(int64, int64) {}
	}
	err := s.publishStore(func(dir string) ([]runs.Info, error) {
		run, err := writeRun(dir, func(out io.Writer) (runs.Info, error) {
			w := runs.NewWriter(out)
			err := o.Copy(ctx, func(key, value []byte) error {
				if verify != nil {
					if err := verify(key, value); err != nil {
						return err
					}
				}
				return w.Add(key, value)
			}, progress)
			if err != nil {
				return runs.Info{}, err
			}
			return w.Finish()
		})
		if err != nil {
			return nil, err
		}
		run.claim.Release()
		return []runs.Info{run.Info}, nil
	})
	if errors.Is(err, ErrCorrupt) {
		return fmt.Errorf("%s cannot be upgraded from format 1: %w; restore a backup, or copy out what can still be read", s.dir, err)
	} else if err != nil {
		return fmt.Errorf("upgrading %s from format 1: %w", s.dir, err)
	}
	if again := s.stillOutdated(); again != nil {
		again.Release()
	}
	return nil
}

// collectOutdated removes the files of format 1 from an upgraded database, and reports whether they are still being read.
func (s *dirStore) collectOutdated() (held bool, err error) {
	names, err := fsys.List(s.dir)
	files, _ := format1.Files(names)
	if len(files) == 0 {
		return false, err
	}
	if held, err := fsys.IsLocked(s.path(markerName)); held || err != nil {
		return held, err
	}
	if err := fsys.SyncDir(s.dir); err != nil {
		return false, err
	}
	for _, name := range files {
		os.Remove(s.path(name))
	}
	return false, nil
}

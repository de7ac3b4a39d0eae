package storage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/storage/internal/commitlog"
	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
	"github.com/xmldb/xmldb/relation/storage/internal/turn"
)

// dirStore is the KV in a directory: a log of recent commits over immutable runs, which together are a generation.
// Processes share nothing but files, and keep to these rules:
//
//   - A commit is a frame in the latest log. One that is large, or that finds the log full, goes into a run with all that
//     the log holds, and the frame names the draft of the next log. The draft is then renamed, which shows it to readers.
//   - A commit that gives up a blob also starts a generation. So within one, the last commit names every file that any does.
//   - A snapshot takes a shared lock on its log, and then looks whether the log has been succeeded. Whoever removes a log
//     first sees it succeeded, and then finds it unlocked. So one of the two sees the other, and neither waits.
//   - A file that no generation names yet is locked by its writer.
//
// A reader therefore keeps one generation's files, however much is written after it, and needs no right to write.
type dirStore struct {
	dir      string
	writable bool

	// Once the store is open, mu is never held across a sync or a wait, since every snapshot needs it.
	mu sync.Mutex
	// Only one of current and outdated is set.
	current             *generation
	outdated            *outdatedStore
	presence            *fsys.Claim
	wasOutdated, closed bool

	// writing is held by whatever appends to a log.
	writing, upgrading, seating sync.Mutex
	seat                        *seat
	// Merges wait for the lock as another process would.
	turn, mergeTurn *turn.Lock

	tidier
	// untidy says that files may be waiting for a reader to end.
	untidy atomic.Bool
}

// patience is a variable so that tests need not wait.
var patience = turn.Patience

func newDirStore(dir string, writable bool) *dirStore {
	s := &dirStore{dir: dir, writable: writable, tidier: tidier{merging: make(chan struct{}, 1)}}
	s.turn, s.mergeTurn = turn.New(s.path(turnName), patience), turn.New(s.path(turnName), patience)
	return s
}

func (s *dirStore) path(name string) string { return filepath.Join(s.dir, name) }

func (s *dirStore) checkWritable() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return os.ErrClosed
	}
	if !s.writable {
		return fmt.Errorf("%s is open only for reading", s.dir)
	}
	return nil
}

// snapshot pins a generation.
type snapshot struct {
	store      *dirStore
	generation *generation
	stack      runs.Stack
	at         commitlog.Position
	writes     int
}

func (s *snapshot) Number() uint64 { return s.at.Number }
func (s *snapshot) Cursor() Cursor { return s.stack.Cursor() }

// infos returns the generation's list of runs, for the caller to change. It was found sound when the runs were opened.
func (s *snapshot) infos() []runs.Info {
	infos, _ := manifestOf(s.generation.log)
	return infos
}

func (s *snapshot) Release() {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if s.generation.unpin() && s.generation.wasCurrent {
		s.store.tidySoonLocked()
	}
}

func (s *dirStore) snapshotOf(g *generation) *snapshot {
	return &snapshot{s, g, g.stack, g.log.Position, g.writes}
}

func (s *dirStore) Snapshot() (Snapshot, error) { return s.Latest() }

func (s *dirStore) Latest() (NumberedSnapshot, error) {
	if o := s.stillOutdated(); o != nil {
		return o, nil
	}
	latest, err := s.latest()
	if err != nil {
		return nil, err
	}
	return latest, nil
}

func (s *dirStore) latest() (*snapshot, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, os.ErrClosed
	}
	s.retryTidyingLocked()
	if g := s.current; g != nil {
		err := g.pin()
		if err == nil {
			var succeeded bool
			if succeeded, err = g.read(); err == nil && !succeeded {
				return s.snapshotOf(g), nil
			}
			g.unpin()
		}
		if err != nil && err != errCollected {
			return nil, err
		}
	}
	if s.current == nil && s.presence == nil {
		if err := s.enter(fsys.Shared); err != nil {
			return nil, err
		}
	}
	g, err := s.openNewest()
	if err != nil {
		return nil, err
	}
	if s.current != nil {
		s.current.leave()
		s.untidy.Store(true)
	}
	s.current, g.wasCurrent = g, true
	return s.snapshotOf(g), nil
}

// latestInPlace is latest for those who are about to change files. It makes sure that the names in the directory are
// still those of this database, and not of one that has been restored in its place.
func (s *dirStore) latestInPlace() (*snapshot, error) {
	latest, err := s.latest()
	if err != nil {
		return nil, err
	}
	if g := latest.generation; !fsys.IsNamed(g.log.File, filepath.Join(g.dir, logName(g.number))) {
		latest.Release()
		return nil, fmt.Errorf("%s has been moved, removed or replaced since it was opened; open it again", s.dir)
	}
	return latest, nil
}

// openNewest returns a pinned generation that is later than the current one, and not succeeded.
func (s *dirStore) openNewest() (*generation, error) {
	dir := s.path(storeName)
	var passed uint64
	var open []*runs.Run
	if s.current != nil {
		passed, open = s.current.number, s.current.stack.Runs
	}
	// A listing can miss a name that appears while it is made.
	for misses := 0; misses < 5; {
		names, err := fsys.List(dir)
		if err != nil {
			return nil, err
		}
		numbers := generationsIn(names)
		if len(numbers) == 0 || numbers[len(numbers)-1] <= passed {
			misses++
			continue
		}
		passed, misses = numbers[len(numbers)-1], 0
		g, succeeded, err := openGeneration(dir, passed, s.writable, s.current == nil && !s.wasOutdated)
		if err == errCollected {
			continue
		} else if err != nil {
			return nil, err
		}
		if !succeeded {
			if err = g.openRuns(open); err == nil {
				return g, nil
			}
		}
		if g.close(); err != nil {
			return nil, err
		}
	}
	return nil, damage.Errorf("the latest log in %s is missing", dir)
}

// Size leaves out what only a reader keeps.
func (s *dirStore) Size() (size int64, err error) {
	if o := s.stillOutdated(); o != nil {
		defer o.Release()
		return o.Size(), nil
	}
	latest, err := s.latest()
	if err != nil {
		return 0, err
	}
	defer latest.Release()
	for _, run := range latest.stack.Runs {
		size += run.Size
	}
	return size + latest.at.Size, nil
}

func (s *dirStore) Check() error {
	if o := s.stillOutdated(); o != nil {
		defer o.Release()
		return o.Check()
	}
	latest, err := s.latest()
	if err != nil {
		return err
	}
	defer latest.Release()
	// What this process has of the log in memory says nothing about the file.
	reread, _, err := openGeneration(latest.generation.dir, latest.generation.number, false, false)
	if err == nil {
		reread.close()
	}
	for _, run := range latest.stack.Runs {
		err = errors.Join(err, run.Check())
	}
	return err
}

// Close lets a due merge finish.
func (s *dirStore) Close() (err error) {
	s.turn.Release()
	if !s.stopTidying() {
		return nil
	}
	s.mu.Lock()
	wrote := s.writable && s.current != nil
	s.mu.Unlock()
	if wrote {
		// What this leaves only takes space.
		s.collect()
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	s.mu.Lock()
	s.closed = true
	if s.current != nil {
		err = s.current.log.NoteLength()
		s.current.leave()
	}
	if s.outdated != nil {
		s.outdated.Release()
	}
	s.current, s.outdated = nil, nil
	s.mu.Unlock()

	s.seating.Lock()
	defer s.seating.Unlock()
	if wrote || s.seat != nil {
		s.mergeTurn.Close()
		s.turn.Close()
	}
	if s.seat != nil {
		s.leave(s.seat)
	}
	if s.presence != nil {
		s.presence.Release()
	}
	return err
}

package storage

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/xmldb/xmldb/relation/storage/internal/commitlog"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// collect removes the files of the store that nobody can use any more. One that will not go only takes space.
func (s *dirStore) collect() error {
	if s.Outdated() {
		return nil
	}
	dir := s.path(storeName)
	names, err := fsys.List(dir)
	if err != nil {
		return err
	}
	// The order matters. A file found unlocked will not be named by a later commit, so the latest commit after that decides.
	unowned, err := s.unownedFiles(dir, names)
	if err == nil && len(unowned) > 0 {
		err = s.settle()
	}
	if err != nil {
		return err
	}
	latest, err := s.latestInPlace()
	if err != nil {
		return err
	}
	defer latest.Release()
	// Generations may have begun since the first listing.
	if names, err = fsys.List(dir); err != nil {
		return err
	}
	for _, run := range latest.stack.Runs {
		delete(unowned, run.Name)
	}
	s.untidy.Store(false)
	held, err := s.collectOutdated()
	for _, number := range generationsIn(names) {
		if number >= latest.generation.number || err != nil {
			break
		}
		path := filepath.Join(dir, logName(number))
		var locked bool
		if locked, err = fsys.IsLocked(path); locked && err == nil {
			held, err = true, spareRuns(path, unowned)
		} else {
			unowned[logName(number)] = true
		}
	}
	if held || err != nil {
		s.untidy.Store(true)
	}
	if err != nil || len(unowned) == 0 {
		return err
	}
	// What takes their place must not be lost to a power cut.
	if err := fsys.SyncDir(dir); err != nil {
		return err
	}
	for name := range unowned {
		// Windows keeps a file that another process still has mapped.
		if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			s.untidy.Store(true)
		}
	}
	return nil
}

// unownedFiles finds the runs and drafts that the current generation lacks, and that no writer is at work on.
func (s *dirStore) unownedFiles(dir string, names []string) (map[string]bool, error) {
	latest, err := s.latestInPlace()
	if err != nil {
		return nil, err
	}
	defer latest.Release()
	unowned := map[string]bool{}
	for _, name := range names {
		suffix := filepath.Ext(name)
		unowned[name] = suffix == runSuffix || suffix == draftSuffix
	}
	for _, run := range latest.stack.Runs {
		unowned[run.Name] = false
	}
	for name, candidate := range unowned {
		if !candidate || !claimable(filepath.Join(dir, strings.TrimSuffix(name, filepath.Ext(name))+runSuffix)) {
			delete(unowned, name)
		}
	}
	return unowned, nil
}

// claimable reports that a run has no writer. An empty one may have been created and not yet locked, so it is
// removed here under the lock, where its writer would notice.
func claimable(path string) bool {
	claim, err := fsys.TryClaim(path, os.O_RDONLY, fsys.Exclusive)
	if claim == nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	defer claim.Release()
	info, err := claim.Stat()
	if err == nil && info.Size() == 0 {
		os.Remove(path)
	}
	return err == nil
}

// spareRuns takes the runs of a log off a list.
func spareRuns(path string, doomed map[string]bool) error {
	log, err := commitlog.Open(path, false)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // the lock was another collector's
	} else if err != nil {
		return err
	}
	defer log.Close()
	infos, err := manifestOf(log)
	for _, info := range infos {
		delete(doomed, info.Name)
	}
	return err
}

func (s *dirStore) Held() (held []NumberedSnapshot, err error) {
	if s.Outdated() {
		return nil, nil
	}
	latest, err := s.latestInPlace()
	if err != nil {
		return nil, err
	}
	defer latest.Release()
	defer func() {
		if err != nil {
			for _, snapshot := range held {
				snapshot.Release()
			}
			held = nil
		}
	}()
	dir := latest.generation.dir
	// The commit that gave up the blobs may be another's, and they must not go before it is safe from a power cut.
	if err := fsys.SyncDir(dir); err != nil {
		return nil, err
	}
	names, err := fsys.List(dir)
	if err != nil {
		return nil, err
	}
	for _, number := range generationsIn(names) {
		if number >= latest.generation.number {
			break
		}
		if locked, err := fsys.IsLocked(filepath.Join(dir, logName(number))); err != nil {
			return held, err
		} else if !locked {
			continue
		}
		g, _, err := openGeneration(dir, number, false, false)
		if err != nil {
			return held, err
		}
		g.left, err = true, g.openRuns(latest.stack.Runs)
		if held = append(held, s.snapshotOf(g)); err != nil {
			return held, err
		}
	}
	if isRead, err := s.collectOutdated(); !isRead || err != nil {
		return held, err
	}
	o, err := s.readOutdated()
	if o != nil {
		held = append(held, o)
	}
	return held, err
}

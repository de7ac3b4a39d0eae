package relation

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// sweeper removes the blobs that this engine did not see out of use itself: those of a process that was killed, and
// those that another was still reading.
type sweeper struct {
	// due says that another engine has given up blobs. Engine.mu guards it.
	due bool
	// awaited are the seats whose holders had blobs that no commit names. Engine.mu guards it too.
	awaited []uint32

	mu sync.Mutex
	// spared has the names of the blobs that only a reader keeps, and held the blobs of each snapshot that is being read.
	spared map[uint64]string
	held   map[uint64]map[uint64]bool
	// sparing says that spared is not empty.
	sparing atomic.Bool
}

const sweepInterval = time.Second

// watch lets go of what other engines have replaced, even while this one is idle: a file's space comes back only when
// no process has it mapped.
func (e *Engine) watch() {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-e.life.Done():
			return
		case <-ticker.C:
			// A failure here is met again by the next statement or the next tick.
			e.withStorage(func() error { return shield(e.sweepIfDue) })
		}
	}
}

func (e *Engine) sweepIfDue() error {
	tx, err := e.beginRead(true)
	if err != nil {
		return err
	}
	tx.Rollback()
	e.mu.Lock()
	due, awaited := e.sweeper.due, e.sweeper.awaited
	e.mu.Unlock()
	if !due && e.seated.Load() && (len(awaited) > 0 || !e.kv.Alone()) {
		// A writer that has left or been killed may have left blobs behind.
		err := e.kv.WithVacant(awaited, func(vacant map[uint32]bool) error {
			due = len(vacant) > 0
			return nil
		})
		if err != nil {
			return err
		}
	}
	if due {
		return e.sweep(e.seated.Load())
	}
	e.removeUnheld(map[uint64]string{})
	return nil
}

// sweep closes the blobs that the latest commit does not name. With remove, it also removes those that nobody needs.
func (e *Engine) sweep(remove bool) error {
	e.mu.Lock()
	e.sweeper.due = false
	known := slices.DeleteFunc(slices.Collect(maps.Values(e.leases.files)), func(f *blobFile) bool { return !f.committed })
	e.mu.Unlock()
	if !remove {
		_, err := e.retireUnnamed(known)
		return err
	}
	names, err := e.store.Blobs.List()
	if err != nil {
		return err
	}
	listed, seats := map[uint64]string{}, map[uint32]bool{}
	for _, name := range names {
		if id, ours := parseBlobName(name); ours {
			listed[id], seats[seatOf(id)] = name, true
		}
	}
	return e.kv.WithVacant(slices.Collect(maps.Keys(seats)), func(vacant map[uint32]bool) error {
		named, err := e.retireUnnamed(known)
		if err != nil {
			return err
		}
		orphans, awaited := map[uint64]string{}, map[uint32]bool{}
		e.mu.Lock()
		for id, name := range listed {
			seat := seatOf(id)
			if seat == e.seat {
				raise(&e.lastID, countOf(id)) // in case it stays
			}
			switch {
			case named == nil || named[id]:
			case seat != e.seat && !vacant[seat]:
				awaited[seat] = true
			case e.leases.files[id] == nil:
				orphans[id] = name
			}
		}
		e.sweeper.awaited = slices.Collect(maps.Keys(awaited))
		e.mu.Unlock()
		e.removeUnheld(orphans)
		return nil
	})
}

// retireUnnamed returns the blobs of the latest commit, and retires the others among some that were committed before.
// Where the list of a table's blobs is damaged, none is known to be unneeded, and the result is nil.
func (e *Engine) retireUnnamed(known []*blobFile) (named map[uint64]bool, err error) {
	tx, err := e.beginRead(true)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	files, damage := tx.now.blobFiles()
	if damage != nil {
		return nil, nil
	}
	named = make(map[uint64]bool, len(files))
	for _, f := range files {
		named[f.id] = true
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.leases.retire(slices.DeleteFunc(known, func(f *blobFile) bool { return named[f.id] }))
	return named, nil
}

// discard is for blobs that this engine has forgotten. One that will not go is left to a later sweep.
func (e *Engine) discard(files []*blobFile) {
	for _, f := range files {
		f.close()
	}
	e.withStorage(func() error {
		e.removeRetired(files)
		return nil
	})
}

func (e *Engine) removeRetired(files []*blobFile) {
	committed := map[uint64]string{}
	for _, f := range files {
		if !f.committed {
			e.store.Blobs.Remove(f.name())
		} else if e.seated.Load() {
			committed[f.id] = f.name()
		}
	}
	e.removeUnheld(committed)
}

// removeUnheld takes over a list of blobs that no commit from now on will name. It also tries the spared ones again.
func (e *Engine) removeUnheld(blobs map[uint64]string) {
	s := &e.sweeper
	if len(blobs) == 0 && !s.sparing.Load() {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := shield(e.findHeldLocked); err != nil {
		e.sweepLater()
		return
	}
	maps.Copy(blobs, s.spared)
	held := slices.Collect(maps.Values(s.held))
	for id, name := range blobs {
		if !slices.ContainsFunc(held, func(named map[uint64]bool) bool { return named[id] }) {
			// Windows keeps a file that another process still has mapped.
			if delete(blobs, id); e.store.Blobs.Remove(name) != nil {
				e.sweepLater()
			}
		}
	}
	s.spared = blobs
	s.sparing.Store(len(blobs) > 0)
}

func (e *Engine) sweepLater() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.sweeper.due = true
}

func (e *Engine) findHeldLocked() error {
	snapshots, err := e.kv.Held()
	held := make(map[uint64]map[uint64]bool, len(snapshots))
	for _, snapshot := range snapshots {
		defer snapshot.Release()
		named := e.sweeper.held[snapshot.Number()]
		if named == nil && err == nil {
			named, err = e.blobsOf(snapshot)
		}
		held[snapshot.Number()] = named
	}
	if err == nil {
		e.sweeper.held = held
	}
	return err
}

// blobsOf needs no definitions, and opens nothing.
func (e *Engine) blobsOf(snapshot storage.Snapshot) (map[uint64]bool, error) {
	v, named := &view{engine: e, kv: kv.Read(snapshot), schema: &schema{}}, map[uint64]bool{}
	note := func(id uint64, _ string, _ digest) *blobFile {
		named[id] = true
		return nil
	}
	var failure error
	err := v.eachRecord(v.kv.ScanPrefix([]byte{countersTag}), func(_ []byte, r *recordReader) {
		parts := v.kv.ScanPrefix(r.counters().space.prefix(partTag))
		failure = errors.Join(failure, v.eachRecord(parts, func(key []byte, r *recordReader) {
			if key[len(key)-1] == partRecordTag {
				decodePart(0, r, note)
			} else {
				r.bytes()
			}
		}))
	})
	return named, errors.Join(err, failure)
}

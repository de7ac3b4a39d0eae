package relation

import (
	"slices"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/storage"
)

// lease keeps a snapshot, and the blobs that it names, for one transaction and those frozen from it.
type lease struct {
	number   uint64
	writer   bool
	snapshot storage.NumberedSnapshot
	// header is the snapshot's.
	header
	users atomic.Int64
}

// leases decides when this engine is done with a blob. It is guarded by Engine.mu.
type leases struct {
	last    uint64
	active  map[*lease]struct{}
	retired []retiredBlob
	// files has the one blobFile for each blob that a view may name or that is being written, by number.
	files map[uint64]*blobFile
}

// retiredBlob is a blob that no lease after number last can see.
type retiredBlob struct {
	file *blobFile
	last uint64
}

func (s *leases) add(l *lease) {
	s.last++
	l.number = s.last
	l.users.Store(1)
	s.active[l] = struct{}{}
}

// storedBlob returns the blob that a part's record names in a view.
func (v *view) storedBlob(id uint64, suffix string, d digest) *blobFile {
	e := v.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	f := e.leases.files[id]
	if f == nil {
		f = &blobFile{engine: e, id: id, suffix: suffix, digest: d, committed: true}
		e.leases.files[id] = f
		// The sweep that followed its retirement may be over.
		e.sweeper.due = e.sweeper.due || v.retirements < e.commits.durable.retirements
	}
	return f
}

func (e *Engine) endLease(l *lease) {
	if l.users.Add(-1) > 0 {
		return
	}
	l.snapshot.Release()
	e.mu.Lock()
	delete(e.leases.active, l)
	if e.shut {
		e.leases.closeBlobsIfUnused()
	}
	unseen := e.leases.takeUnseen()
	outlived := e.sweeper.sparing.Load() && l.retirements < e.commits.durable.retirements
	// Asking who else reads the blobs takes a sync, which a reader must not wait for.
	later := e.shared && !l.writer && !e.shut && (outlived || slices.ContainsFunc(unseen, func(f *blobFile) bool { return f.committed }))
	if later {
		e.inBackgroundLocked(func() { e.discard(unseen) })
	}
	e.mu.Unlock()
	if !later && (outlived || len(unseen) > 0) {
		e.discard(unseen)
	}
}

func (s *leases) retire(files []*blobFile) {
	for _, f := range files {
		if !f.retired {
			f.retired, s.retired = true, append(s.retired, retiredBlob{f, s.last})
		}
	}
}

// takeUnseen forgets the blobs that no transaction of this engine can see. The caller discards them.
func (s *leases) takeUnseen() (unseen []*blobFile) {
	s.retired = slices.DeleteFunc(s.retired, func(r retiredBlob) bool {
		for l := range s.active {
			// A reader does not see a blob that was numbered after its snapshot; a writer may have made it.
			if l.number <= r.last && (l.writer || countOf(r.file.id) <= l.lastCount) {
				return false
			}
		}
		unseen = append(unseen, r.file)
		delete(s.files, r.file.id)
		return true
	})
	return unseen
}

// closeBlobsIfUnused is for an engine that has been closed.
func (s *leases) closeBlobsIfUnused() {
	if len(s.active) == 0 {
		for _, f := range s.files {
			f.close()
		}
		clear(s.files)
	}
}

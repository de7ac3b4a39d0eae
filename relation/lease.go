package relation

import (
	"slices"
	"sync/atomic"
)

// lease keeps a snapshot, and the blobs that it names, for one transaction and those frozen from it.
type lease struct {
	number   uint64
	writer   bool
	snapshot *sharedSnapshot
	users    atomic.Int64
}

// leases decides when a blob can go. It is guarded by Engine.mu.
type leases struct {
	last    uint64
	active  map[*lease]struct{}
	retired []retiredBlob
	open    map[*blobFile]struct{}
}

// retiredBlob is a blob that no lease after number last can see.
type retiredBlob struct {
	file *blobFile
	last uint64
}

func (e *Engine) newLeaseLocked(writer bool) *lease {
	e.leases.last++
	l := &lease{number: e.leases.last, writer: writer, snapshot: e.commits.snapshot}
	l.users.Store(1)
	l.snapshot.users.Add(1)
	e.leases.active[l] = struct{}{}
	return l
}

func (e *Engine) endLease(l *lease) {
	if l.users.Add(-1) > 0 {
		return
	}
	l.snapshot.release()
	e.mu.Lock()
	delete(e.leases.active, l)
	if e.shut {
		e.leases.closeBlobsIfUnused()
	}
	unseen := e.leases.takeUnseen()
	e.mu.Unlock()
	for _, f := range unseen {
		f.remove()
	}
}

func (s *leases) retire(files []*blobFile) {
	for _, f := range files {
		s.retired = append(s.retired, retiredBlob{f, s.last})
	}
}

func (s *leases) takeUnseen() (unseen []*blobFile) {
	s.retired = slices.DeleteFunc(s.retired, func(r retiredBlob) bool {
		for l := range s.active {
			// A reader that began before a blob was made does not see it; a writer may have made it.
			if l.number <= r.last && (l.writer || l.number > r.file.born) {
				return false
			}
		}
		unseen = append(unseen, r.file)
		return true
	})
	return unseen
}

// closeBlobsIfUnused is for an engine that has been closed.
func (s *leases) closeBlobsIfUnused() {
	if len(s.active) == 0 {
		for f := range s.open {
			f.blob.Close()
		}
		clear(s.open)
	}
}

// removeUnnamedBlobs removes what a crash left behind.
func (e *Engine) removeUnnamedBlobs() error {
	names, err := e.store.Blobs.List()
	if err != nil || len(names) == 0 {
		return err
	}
	named, err := e.commits.durable.blobFiles()
	// Where the list of a table's blobs is damaged, none is known to be unneeded.
	damaged := err != nil
	needed := make(map[string]bool, len(named))
	for _, f := range named {
		needed[f.name()] = true
	}
	for _, name := range names {
		id, ours := parseBlobName(name)
		if !ours || needed[name] {
			continue
		}
		if damaged || e.store.Blobs.Remove(name) != nil {
			e.lastID.Store(max(e.lastID.Load(), id))
		}
	}
	return nil
}

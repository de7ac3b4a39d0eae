package storage

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/blevesearch/mmap-go"
	bolt "go.etcd.io/bbolt"
)

// storeFile is one generation of the store.
type storeFile struct {
	path string
	// db is nil if the file is only read.
	db      *bolt.DB
	mapping mmap.MMap

	mu sync.Mutex
	// pins has an entry for each open snapshot: a transaction that keeps bbolt from reusing its pages, or nil.
	pins            map[*boltSnapshot]*bolt.Tx
	retired, closed bool
}

type boltSnapshot struct {
	file  *storeFile
	meta  meta
	tree  *tree
	users atomic.Int64
}

func openStoreFile(path string, readOnly bool) (*storeFile, error) {
	flag := os.O_RDWR
	if readOnly {
		flag = os.O_RDONLY
	}
	f, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	m, err := readMeta(f)
	if err != nil {
		return nil, err
	}
	used := int64(m.pages()) * pageSize
	s := &storeFile{path: path, pins: map[*boltSnapshot]*bolt.Tx{}}
	if s.mapping, err = mmap.MapRegion(f, int(used), mmap.RDONLY, 0, 0); err != nil {
		return nil, fmt.Errorf("mapping %s: %w", path, err)
	}
	if readOnly {
		return s, nil
	}
	// bbolt reads the list of free pages as it opens.
	t, err := readTree(path, s.mapping, m)
	if err == nil {
		err = t.checkFreelist()
	}
	// A process that was killed can have left its last commit unsynced, and what that replaced is about to be removed.
	if err := errors.Join(err, s.mapping.Unmap(), f.Sync()); err != nil {
		return nil, err
	}
	// bbolt cannot map more while a snapshot is open, and one always is, so it maps all it will need at the start.
	// A process that is short of addresses gets less.
	const leastRoom = 16 << 20
	for room := max(roomToGrow(f), used); ; room /= 4 {
		if err = s.openForWriting(f, mappingSize(used+room)); err == nil {
			return s, nil
		}
		if room <= leastRoom || errors.Is(err, ErrCorrupt) {
			return nil, fmt.Errorf("opening %s: %w", path, err)
		}
	}
}

// mappingSize rounds up as bbolt does.
func mappingSize(least int64) int64 {
	const step = 1 << 30
	size := int64(1 << 20)
	for size < least {
		size += min(size, step)
	}
	return size
}

// openForWriting lets the file grow to limit, and maps one step more: bbolt maps anew on reaching its mapping's end.
func (s *storeFile) openForWriting(f *os.File, limit int64) error {
	if mappingSize(limit+1) > math.MaxInt {
		return errors.New("the file is too large for a 32-bit program")
	}
	size := int(mappingSize(limit + 1))
	err := guard(s.path, func() (err error) {
		s.db, err = bolt.Open(s.path, 0o666, &bolt.Options{PageSize: pageSize, InitialMmapSize: size, NoStatistics: true, Timeout: time.Nanosecond})
		return err
	})
	if err != nil {
		return err
	}
	s.db.MaxSize = int(limit)
	if s.mapping, err = mmap.MapRegion(f, size, mmap.RDONLY, 0, 0); err != nil {
		s.db.Close()
	}
	return err
}

func readMeta(f *os.File) (meta, error) {
	info, err := f.Stat()
	if err != nil {
		return meta{}, err
	}
	cutShort := func() error { return fmt.Errorf("%w: %s is cut short at %d bytes", ErrCorrupt, f.Name(), info.Size()) }
	head := make([]byte, pageSize+headerSize+metaSize)
	if _, err := f.ReadAt(head, 0); err == io.EOF {
		return meta{}, cutShort()
	} else if err != nil {
		return meta{}, err
	}
	m, err := latestMeta(f.Name(), head)
	if err == nil && m.pages() > uint64(info.Size()/pageSize) {
		return meta{}, cutShort()
	}
	return m, err
}

// guard turns bbolt's panics and faults on a damaged page into an error.
func guard(path string, work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %s: %v", ErrCorrupt, path, cause)
		}
	}()
	return work()
}

// snapshot pins the last commit. No write may be under way.
func (s *storeFile) snapshot() (*boltSnapshot, error) {
	m, err := latestMeta(s.path, s.mapping)
	if err != nil {
		return nil, err
	}
	t, err := readTree(s.path, s.mapping, m)
	if err != nil {
		return nil, err
	}
	var pin *bolt.Tx
	if s.db != nil {
		if pin, err = s.db.Begin(false); err != nil {
			return nil, err
		}
	}
	snapshot := &boltSnapshot{file: s, meta: m, tree: t}
	snapshot.users.Store(1)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pins[snapshot] = pin
	return snapshot, nil
}

func (s *boltSnapshot) Cursor() Cursor { return newTreeCursor(s.tree) }

func (s *boltSnapshot) Release() {
	if s.users.Add(-1) > 0 {
		return
	}
	file := s.file
	file.mu.Lock()
	defer file.mu.Unlock()
	if pin := file.pins[s]; pin != nil {
		pin.Rollback()
	}
	delete(file.pins, s)
	switch {
	case len(file.pins) > 0:
	case file.closed:
		file.mapping.Unmap()
	case file.retired:
		file.closeLocked()
	}
}

// retire has the file removed when its last snapshot is released.
func (s *storeFile) retire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.retired = true
}

func (s *storeFile) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closeLocked()
}

// closeLocked leaves the mapping to the last open snapshot, if there is one.
func (s *storeFile) closeLocked() (err error) {
	if s.closed {
		return nil
	}
	s.closed = true
	for snapshot, pin := range s.pins {
		if pin != nil {
			pin.Rollback()
			s.pins[snapshot] = nil
		}
	}
	m, metaErr := latestMeta(s.path, s.mapping)
	if s.db != nil {
		err = s.db.Close()
	}
	if len(s.pins) == 0 {
		err = errors.Join(err, s.mapping.Unmap())
	}
	// If either of these fails, the next open for writing makes up for it.
	if s.retired {
		os.Remove(s.path)
	} else if mapsGrowFiles && s.db != nil && metaErr == nil {
		os.Truncate(s.path, int64(m.pages()+1)*pageSize)
	}
	return err
}

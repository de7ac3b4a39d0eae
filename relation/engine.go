package relation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xmldb/xmldb/relation/storage"
)

// Memory is the name of a database that lives in memory until it is closed.
const Memory = ":memory:"

// Options configures an engine. The zero value opens for writing, and creates the database if there is none.
type Options struct {
	// ReadOnly shares the database with other readers. It never creates one: a missing database is ErrNotFound.
	ReadOnly bool
	// MustExist makes a missing database ErrNotFound when opening for writing too.
	MustExist bool
	// LockTimeout is how long Open waits for another process, and BeginWrite for another transaction, before
	// ErrLocked. With zero, Open waits 5 seconds and BeginWrite as long as its context lasts.
	LockTimeout time.Duration
	Extensions  []Extension
	// Storage, if not nil, is used instead of the directory, whose name then serves only in messages.
	// The engine closes it.
	Storage *storage.Storage
	// Limits tunes the tail and merging.
	Limits Limits
}

// Limits bounds the pieces of a packed or indexed column. A zero field takes its default.
type Limits struct {
	// TailRows and TailBytes bound the recent values that wait for a part: 256 rows and 512 KiB.
	TailRows, TailBytes int
	// PartMemory bounds the memory for building one part: 160 MiB.
	PartMemory int64
}

const defaultOpenTimeout = 5 * time.Second

// Engine is an open database. It is safe to share between goroutines.
type Engine struct {
	name     string
	options  Options
	store    *storage.Storage
	registry *registry

	// lastID numbers all that is stored: tables, columns, indexes, key spaces, parts, blobs and tail entries.
	lastID atomic.Uint64
	// lastToken numbers what lives only in memory: schema versions, and owners of state that is copied on write.
	lastToken atomic.Uint64
	// lastTime is the latest time that a version was given, in microseconds.
	lastTime atomic.Int64
	clock    func() time.Time

	writeLock, mergeLock chan struct{}
	closed               atomic.Bool
	closing              chan struct{}
	mergeContext         context.Context
	cancelMerges         context.CancelFunc

	mu sync.Mutex
	// busy counts the work that Close waits for; idle is signalled when there is none.
	busy int
	idle sync.Cond
	// shut says that the storage has been given up, and may be another process's by now.
	shut        bool
	userWriting bool
	commits     commitQueue
	leases      leases
	merges      mergeQueue
}

// Open opens the database in a directory, or a new one in memory if dir is Memory.
func Open(dir string, options Options) (*Engine, error) {
	registry, err := newRegistry(options.Extensions)
	if err != nil {
		return nil, err
	}
	limits := &options.Limits
	if limits.TailRows < 0 || limits.TailBytes < 0 || limits.PartMemory < 0 {
		return nil, errors.New("a limit cannot be negative")
	}
	*limits = Limits{cmp.Or(limits.TailRows, 256), cmp.Or(limits.TailBytes, 512<<10), cmp.Or(limits.PartMemory, 160<<20)}
	store, err := openStorage(dir, options)
	if err != nil {
		return nil, err
	}
	e := &Engine{
		name: dir, options: options, store: store, registry: registry, clock: time.Now,
		writeLock: make(chan struct{}, 1), mergeLock: make(chan struct{}, 1), closing: make(chan struct{}),
		leases: leases{active: map[*lease]struct{}{}, open: map[*blobFile]struct{}{}},
	}
	e.idle.L = &e.mu
	e.mergeContext, e.cancelMerges = context.WithCancel(context.Background())
	if err := e.load(); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

func openStorage(dir string, options Options) (*storage.Storage, error) {
	switch {
	case options.Storage != nil:
		return options.Storage, nil
	case dir == Memory:
		return storage.NewMemory(), nil
	case dir == "":
		return nil, fmt.Errorf("the database has no name: give a directory, or %s", Memory)
	}
	return storage.OpenDir(dir, storage.DirOptions{
		ReadOnly: options.ReadOnly, Create: !options.MustExist, LockTimeout: cmp.Or(options.LockTimeout, defaultOpenTimeout),
	})
}

// load reads the catalog, and leaves all else until it is needed.
func (e *Engine) load() error {
	snapshot, err := e.store.KV.Snapshot()
	if err != nil {
		return err
	}
	e.commits.publish(&view{engine: e}, snapshot)
	if err := e.commits.durable.loadCatalog(); err != nil {
		return err
	}
	if e.options.ReadOnly {
		return nil
	}
	return e.removeUnnamedBlobs()
}

// Close lets commits and a due merge finish. The transactions that are still open lose their writes and give
// ErrClosed from then on; each keeps its share of memory until it is rolled back.
func (e *Engine) Close() error {
	e.mu.Lock()
	if e.closed.Swap(true) {
		e.mu.Unlock()
		return nil
	}
	close(e.closing)
	// A merge would wait for the open transaction for ever, and one in memory would be thrown away.
	if e.userWriting || e.name == Memory && e.options.Storage == nil {
		e.cancelMerges()
	}
	for e.busy > 0 {
		e.idle.Wait()
	}
	e.shut = true
	e.cancelMerges()
	retired := e.leases.retired
	e.leases.retired = nil
	e.leases.closeBlobsIfUnused()
	e.mu.Unlock()

	for _, r := range retired {
		e.store.Blobs.Remove(r.file.name())
	}
	if e.commits.snapshot != nil {
		e.commits.snapshot.release()
	}
	return e.store.KV.Close()
}

// Path is what Open was given.
func (e *Engine) Path() string { return e.name }

// ReadOnly reports whether the engine refuses writes.
func (e *Engine) ReadOnly() bool { return e.options.ReadOnly }

func (e *Engine) newID() uint64    { return e.lastID.Add(1) }
func (e *Engine) newToken() uint64 { return e.lastToken.Add(1) }

// withStorage runs work unless the storage has been given up, and keeps Close from doing that meanwhile.
func (e *Engine) withStorage(work func() error) error {
	e.mu.Lock()
	if e.shut {
		e.mu.Unlock()
		return ErrClosed
	}
	e.busy++
	e.mu.Unlock()
	defer func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.finishWorkLocked()
	}()
	return work()
}

func (e *Engine) finishWorkLocked() {
	if e.busy--; e.busy == 0 {
		e.idle.Broadcast()
	}
}

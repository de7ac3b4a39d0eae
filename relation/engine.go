package relation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// Memory is the name of a database that lives in memory until it is closed.
const Memory = ":memory:"

// Options configures an engine. The zero value opens for writing, and creates the database if there is none.
type Options struct {
	// ReadOnly refuses writes, and changes nothing on disk. It never creates one: a missing database is ErrNotFound.
	ReadOnly bool
	// MustExist makes a missing database ErrNotFound when opening for writing too.
	MustExist bool
	// LockTimeout is how long BeginWrite waits for another transaction, of any process, before ErrLocked. With zero, it waits
	// as long as its context lasts. Open waits only for a program that writes format 1: this long, or else 5 seconds.
	LockTimeout time.Duration
	Extensions  []Extension
	// Storage, if not nil, is used instead of the directory, whose name then serves only in messages.
	// The engine closes it, and must have it alone unless its KV is a storage.SharedKV.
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

// Engine is an open database. It is safe to share between goroutines, and any number of engines can have one
// directory open.
type Engine struct {
	name     string
	options  Options
	store    *storage.Storage
	registry *registry
	// kv is the store's, if that is shared, and otherwise an exclusiveKV.
	kv     storage.SharedKV
	shared bool

	// seat and lastID number all that is stored: tables, columns, indexes, key spaces, parts, blobs, tail entries and commits.
	seat   uint32
	seated atomic.Bool
	lastID atomic.Uint64
	// lastToken numbers what lives only in memory: schema versions, and owners of state that is copied on write.
	lastToken atomic.Uint64
	// lastTime is the latest time that a version was given, in microseconds.
	lastTime atomic.Int64
	clock    func() time.Time

	writeLock, mergeLock chan struct{}
	closed               atomic.Bool
	// life ends as Close begins, and mergeContext once merges are to stop too.
	life, mergeContext    context.Context
	endLife, cancelMerges context.CancelFunc
	seating, following    sync.Mutex

	mu sync.Mutex
	// busy counts the work that Close waits for; idle is signalled when there is none.
	busy int
	idle sync.Cond
	// shut says that the storage has been given up, and the seat may be another engine's by now.
	shut        bool
	userWriting bool
	commits     commitQueue
	leases      leases
	merges      mergeQueue
	turn        turnState
	sweeper     sweeper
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
		writeLock: make(chan struct{}, 1), mergeLock: make(chan struct{}, 1),
		leases: leases{active: map[*lease]struct{}{}, files: map[uint64]*blobFile{}},
	}
	e.idle.L = &e.mu
	e.life, e.endLife = context.WithCancel(context.Background())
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
	return storage.OpenSharedDir(dir, storage.DirOptions{
		ReadOnly: options.ReadOnly, Create: !options.MustExist, LockTimeout: cmp.Or(options.LockTimeout, defaultOpenTimeout),
	})
}

// load reads the catalog, and leaves all else until it is needed.
func (e *Engine) load() (err error) {
	if e.kv, e.shared = e.store.KV.(storage.SharedKV); !e.shared {
		if e.kv, err = newExclusiveKV(e.store.KV); err != nil {
			return err
		}
	}
	tx, err := e.BeginRead()
	if err != nil {
		return err
	}
	// A database of an earlier format is left as it is until something is written.
	if tx.Rollback(); !e.kv.Outdated() {
		err = e.takeSeat()
	}
	if e.shared {
		go e.watch()
	}
	return err
}

// Close lets commits and a due merge finish. The transactions that are still open lose their writes and give
// ErrClosed from then on; each keeps its share of memory until it is rolled back.
func (e *Engine) Close() error {
	e.mu.Lock()
	if e.closed.Swap(true) {
		e.mu.Unlock()
		return nil
	}
	e.endLife()
	// A merge would wait for the open transaction for ever, and one in memory would be thrown away.
	if e.userWriting || e.name == Memory && e.options.Storage == nil {
		e.cancelMerges()
	}
	e.waitIdleLocked()
	if e.shared && e.seated.Load() {
		e.mu.Unlock()
		// What this leaves only takes space.
		shield(e.sweepIfDue)
		e.mu.Lock()
		e.waitIdleLocked()
	}
	e.shut = true
	e.cancelMerges()
	e.releaseTurnLocked()
	var retired []*blobFile
	for _, r := range e.leases.retired {
		retired = append(retired, r.file)
	}
	e.leases.retired = nil
	e.leases.closeBlobsIfUnused()
	e.mu.Unlock()

	e.removeRetired(retired)
	return e.kv.Close()
}

func (e *Engine) waitIdleLocked() {
	for e.busy > 0 {
		e.idle.Wait()
	}
}

// Upgrade brings a database of an earlier format to the present one, as its first commit otherwise does, and reports
// whether it had to. progress may be nil. Readers go on meanwhile, and a failure leaves the database as it was.
func (e *Engine) Upgrade(ctx context.Context, progress func(done, total int64)) (upgraded bool, err error) {
	if err := e.checkWritable(); err != nil {
		return false, err
	}
	tx, err := e.BeginRead()
	if err != nil {
		return false, err
	}
	if tx.Rollback(); !e.kv.Outdated() {
		return false, nil
	}
	if err = e.takeSeat(); err == nil {
		err = e.withStorage(func() error { return e.upgradeIfOutdated(ctx, progress) })
	}
	return err == nil, err
}

func (e *Engine) upgradeIfOutdated(ctx context.Context, progress func(done, total int64)) error {
	if !e.kv.Outdated() {
		return nil
	}
	// The new store would vouch for a damaged key, and so hide the entry for good.
	return e.kv.Upgrade(ctx, kv.CheckKey, progress)
}

// Path is what Open was given.
func (e *Engine) Path() string { return e.name }

// ReadOnly reports whether the engine refuses writes.
func (e *Engine) ReadOnly() bool { return e.options.ReadOnly }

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

// inBackgroundLocked starts work that Close waits for.
func (e *Engine) inBackgroundLocked(work func()) {
	e.busy++
	go func() {
		work()
		e.mu.Lock()
		defer e.mu.Unlock()
		e.finishWorkLocked()
	}()
}

func (e *Engine) finishWorkLocked() {
	if e.busy--; e.busy == 0 {
		e.idle.Broadcast()
	}
}

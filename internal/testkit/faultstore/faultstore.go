// Package faultstore is storage in memory that fails on purpose, for tests.
//
// Every call that changes something is a step. A test runs its work once to count the steps, and then once for each
// step and fault. A Store is safe to share between goroutines.
package faultstore

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/xmldb/xmldb/relation/storage"
)

// Fault is a way for a step to go wrong.
type Fault int

// The faults.
const (
	// Refusal fails one step, with no effect.
	Refusal Fault = iota
	// ShortWrite fails one step halfway: a blob takes half the bytes, and the key-value store takes the writes
	// but reports that it cannot tell.
	ShortWrite
	// FullDisk refuses the step and all later ones but removals, until Heal.
	FullDisk
	// PowerLossBefore fails the step and all later ones. The step has no effect.
	PowerLossBefore
	// PowerLossAfter is PowerLossBefore, but the step reaches the disk.
	PowerLossAfter
)

// Faults lists them all.
var Faults = []Fault{Refusal, ShortWrite, FullDisk, PowerLossBefore, PowerLossAfter}

func (f Fault) String() string {
	return [...]string{"refusal", "short write", "full disk", "power loss before", "power loss after"}[f]
}

// ErrInjected is wrapped by the error of every step that a fault fails.
var ErrInjected = errors.New("injected fault")

// Store is the storage of one database.
type Store struct {
	kv storage.KV

	mu    sync.Mutex
	blobs map[string]*blob
	// removed are the blobs whose removal no sync has made durable.
	removed     map[string]*blob
	steps       int
	applies     int
	faultAt     int
	fault       Fault
	beforeApply func()
}

type blob struct {
	data   []byte
	synced bool
}

// New returns an empty store with no fault planned.
func New() *Store {
	return &Store{kv: storage.NewMemory().KV, blobs: map[string]*blob{}, removed: map[string]*blob{}}
}

// Storage returns what an engine takes. Closing it has no effect.
func (s *Store) Storage() *storage.Storage {
	return &storage.Storage{KV: faultyKV{s.kv, s}, Blobs: faultyBlobs{s}}
}

// Plan has a fault strike at a step, counted from 1 for the next.
func (s *Store) Plan(fault Fault, step int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault, s.faultAt = fault, s.steps+step
}

// Heal ends the planned fault, and reports whether it struck.
func (s *Store) Heal() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	struck := s.faultAt > 0 && s.steps >= s.faultAt
	s.faultAt = 0
	return struck
}

// Restart is Heal with a loss of what was not synced: unfinished blobs keep only their first half, and the
// blobs that were removed since the last was finished come back.
func (s *Store) Restart() bool {
	struck := s.Heal()
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.Copy(s.blobs, s.removed)
	clear(s.removed)
	for name, b := range s.blobs {
		if !b.synced {
			s.blobs[name] = &blob{data: b.data[:len(b.data)/2], synced: true}
		}
	}
	return struck
}

// Steps counts the steps so far.
func (s *Store) Steps() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.steps
}

// Applies counts the syncs of the key-value store so far.
func (s *Store) Applies() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.applies
}

// BeforeApply has hook, which may block, called ahead of each write to the key-value store. nil removes it.
func (s *Store) BeforeApply(hook func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.beforeApply = hook
}

// EditBlob replaces a blob with what edit makes of a copy. Those who have it open see no change.
func (s *Store) EditBlob(name string, edit func(data []byte) []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.blobs[name] = &blob{data: edit(bytes.Clone(s.blobs[name].data)), synced: true}
}

// effect is how much of a step is carried out.
type effect int

const (
	none effect = iota
	half
	whole
)

// stepLocked counts a step and decides its fate.
func (s *Store) stepLocked(removal bool) (effect, error) {
	s.steps++
	first := s.steps == s.faultAt
	lasting := s.fault >= PowerLossBefore || s.fault == FullDisk && !removal
	if s.faultAt == 0 || s.steps < s.faultAt || !first && !lasting {
		return whole, nil
	}
	err := fmt.Errorf("%w: %v", ErrInjected, s.fault)
	switch {
	case first && s.fault == ShortWrite:
		return half, err
	case first && s.fault == PowerLossAfter:
		return whole, err
	}
	return none, err
}

type faultyKV struct {
	storage.KV
	store *Store
}

func (kv faultyKV) Apply(writes iter.Seq[storage.Write]) error {
	s := kv.store
	s.mu.Lock()
	hook := s.beforeApply
	s.mu.Unlock()
	if hook != nil {
		hook()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.applies++
	done, err := s.stepLocked(false)
	if done != none {
		return errors.Join(kv.KV.Apply(writes), err)
	}
	if s.fault < PowerLossBefore {
		return fmt.Errorf("%w; %w", err, storage.ErrNotApplied)
	}
	return err
}

type faultyBlobs struct{ *Store }

func (s faultyBlobs) Create(name string) (storage.BlobWriter, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.blobs[name] != nil {
		return nil, fmt.Errorf("blob %s exists", name)
	}
	w := &blobWriter{s.Store, &blob{}}
	done, err := s.stepLocked(false)
	if done != none {
		s.blobs[name] = w.blob
		delete(s.removed, name)
	}
	if err != nil {
		return nil, err
	}
	return w, nil
}

func (s faultyBlobs) Open(name string) (storage.Blob, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := s.blobs[name]
	if b == nil {
		return nil, storage.ErrNotFound
	}
	return storage.Bytes(b.data), nil
}

func (s faultyBlobs) Remove(name string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	done, err := s.stepLocked(true)
	if b := s.blobs[name]; b != nil && done == whole {
		s.removed[name] = b
		delete(s.blobs, name)
	}
	return err
}

func (s faultyBlobs) List() ([]string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.blobs)), nil
}

type blobWriter struct {
	store *Store
	blob  *blob
}

func (w *blobWriter) Abort() {}

func (w *blobWriter) Write(p []byte) (int, error) {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	done, err := w.store.stepLocked(false)
	n := len(p) * int(done) / int(whole)
	w.blob.data = append(w.blob.data, p[:n]...)
	if done == half {
		err = fmt.Errorf("%w: %w", err, io.ErrShortWrite)
	}
	return n, err
}

func (w *blobWriter) Finish() error {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	done, err := w.store.stepLocked(false)
	if done == whole {
		w.blob.synced = true
		clear(w.store.removed)
	}
	return err
}

package storage

import (
	"bytes"
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/internal/sorted"
)

// NewMemory returns empty storage in memory. Closing it has no effect, so one engine after another can use it.
func NewMemory() *Storage {
	kv := &memoryKV{}
	kv.entries.Store(sorted.New())
	return &Storage{KV: kv, Blobs: &memoryBlobs{blobs: map[string][]byte{}}}
}

type memoryKV struct {
	entries atomic.Pointer[sorted.Map]
}

func (m *memoryKV) Snapshot() (Snapshot, error) { return memorySnapshot{m.entries.Load()}, nil }
func (m *memoryKV) Check() error                { return nil }
func (m *memoryKV) Compact() error              { return nil }
func (m *memoryKV) Close() error                { return nil }

func (m *memoryKV) Apply(writes iter.Seq[Write]) error {
	entries := m.entries.Load().Clone()
	for w := range writes {
		entry := sorted.Entry{Key: w.Key, Value: w.Value}
		switch {
		case w.End != nil:
			entries.Clone().AscendRange(entry, sorted.Entry{Key: w.End}, func(e sorted.Entry) bool {
				entries.Delete(e)
				return true
			})
		case w.Value == nil:
			entries.Delete(entry)
		default:
			entries.ReplaceOrInsert(entry)
		}
	}
	m.entries.Store(entries)
	return nil
}

func (m *memoryKV) Size() (size int64, err error) {
	m.entries.Load().Ascend(func(e sorted.Entry) bool {
		size += int64(len(e.Key) + len(e.Value))
		return true
	})
	return size, nil
}

type memorySnapshot struct{ entries *sorted.Map }

func (s memorySnapshot) Cursor() Cursor { return &memoryCursor{entries: s.entries} }
func (s memorySnapshot) Release()       {}

type memoryCursor struct {
	entries *sorted.Map
	walker  sorted.Walker
	key     []byte
}

func (c *memoryCursor) step() (k, v []byte, err error) {
	e := c.walker.Next()
	c.key = e.Key
	return e.Key, e.Value, nil
}

func (c *memoryCursor) Seek(key []byte) (k, v []byte, err error) {
	c.walker.Start(c.entries, key, false)
	return c.step()
}

func (c *memoryCursor) SeekBefore(key []byte) (k, v []byte, err error) {
	c.walker.Start(c.entries, key, true)
	return c.step()
}

func (c *memoryCursor) Next() (k, v []byte, err error) {
	if c.walker.Descending() {
		c.walker.Start(c.entries, c.key, false)
		c.walker.Next()
	}
	return c.step()
}

func (c *memoryCursor) Prev() (k, v []byte, err error) {
	if !c.walker.Descending() {
		return c.SeekBefore(c.key)
	}
	return c.step()
}

type memoryBlobs struct {
	mu    sync.Mutex
	blobs map[string][]byte
}

func (m *memoryBlobs) Create(name string) (BlobWriter, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, ok := m.blobs[name]; ok {
		return nil, fmt.Errorf("blob %s: %w", name, fs.ErrExist)
	}
	m.blobs[name] = nil
	return &memoryBlobWriter{store: m, name: name}, nil
}

func (m *memoryBlobs) Open(name string) (Blob, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	data, ok := m.blobs[name]
	if !ok {
		return nil, fmt.Errorf("blob %s: %w", name, ErrNotFound)
	}
	return Bytes(data), nil
}

func (m *memoryBlobs) Remove(name string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.blobs, name)
	return nil
}

func (m *memoryBlobs) List() ([]string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.blobs)), nil
}

type memoryBlobWriter struct {
	bytes.Buffer
	store *memoryBlobs
	name  string
}

func (w *memoryBlobWriter) Abort() {}

func (w *memoryBlobWriter) Finish() error {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	w.store.blobs[w.name] = w.Bytes()
	return nil
}

// Bytes is a Blob in memory.
type Bytes []byte

// Size is the number of bytes.
func (b Bytes) Size() int64 { return int64(len(b)) }

// Close does nothing.
func (b Bytes) Close() error { return nil }

// Range returns length bytes from offset, or ErrCorrupt if they are not all there.
func (b Bytes) Range(offset int64, length int) ([]byte, error) {
	if offset < 0 || length < 0 || offset > b.Size() || int64(length) > b.Size()-offset {
		return nil, fmt.Errorf("%w: %d bytes at offset %d lie outside its %d bytes", ErrCorrupt, length, offset, len(b))
	}
	end := offset + int64(length)
	return b[offset:end:end], nil
}

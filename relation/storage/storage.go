// Package storage holds the two interfaces through which the relation engine reaches its data, an ordered
// key-value store and a store of immutable blobs, and their implementations in a directory and in memory.
//
// A store keeps bytes and knows nothing of their meaning: checksums and format versions of what it holds are the
// engine's. Everything here is safe to share between goroutines, except a Cursor and a BlobWriter.
//
// # Files
//
//	interfaces               storage; shared adds what a store needs to serve many engines at once
//	in memory                memory
//	a directory              dir opens and creates it; files has its blobs, seats its writers, and presence all its users
//	its key-value store      store and generation read it; commit writes it; tidier runs merge and collect
//	internal/commitlog       orders the commits of all processes
//	internal/runs            sorted files, and the view across them
//	internal/turn            the write lock
//	internal/fsys            locks, syncs and mappings
//	format 1                 upgrade, over internal/format1
package storage

import (
	"errors"
	"io"
	"iter"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
)

var (
	// ErrNotFound is returned for a database or a blob that does not exist.
	ErrNotFound = errors.New("not found")
	// ErrLocked is returned when another process keeps a lock past the time allowed for waiting.
	ErrLocked = errors.New("database is locked")
	// ErrCorrupt is returned when stored bytes are not what was written.
	ErrCorrupt = damage.ErrCorrupt
	// ErrNewerFormat is returned for data in a format that a later release wrote.
	ErrNewerFormat = damage.ErrNewerFormat
	// ErrNotDatabase is returned for a path that holds something other than a database.
	ErrNotDatabase = errors.New("not a database")
	// ErrNotApplied marks an error of KV.Apply or KV.Compact after which the store is certain to be unchanged.
	ErrNotApplied = errors.New("nothing was written")
)

// MaxKeySize is the length of the longest key that a KV must take.
const MaxKeySize = 4096

// Storage is all that a database consists of.
type Storage struct {
	KV    KV
	Blobs Blobs
}

// KV is an ordered key-value store. Keys and values are never empty.
type KV interface {
	// Snapshot returns the store as the last finished Apply left it. It does not wait for an Apply.
	Snapshot() (Snapshot, error)
	// Apply makes all the writes, in order, or none, and returns when they are durable. Calls do not overlap.
	// After an error that is not ErrNotApplied, either may be the case.
	Apply(writes iter.Seq[Write]) error
	// Check names any damage to the store's own structure.
	Check() error
	// Compact gives free space back. It does not overlap with Apply, and leaves open snapshots readable.
	// After an error that is not ErrNotApplied, the store must be reopened before it is written to.
	Compact() error
	// Size is the space that the store takes, in bytes.
	Size() (int64, error)
	// Close gives up the store. Snapshots that are still open may then fail, but what they returned lasts.
	Close() error
}

// Write is one change to a KV. The store may keep its bytes, which nobody changes afterwards.
type Write struct {
	Key []byte
	// Value is nil to delete.
	Value []byte
	// End, if not nil, deletes every key from Key up to, but not including, End.
	End []byte
}

// Snapshot is an unchanging view of a KV. The bytes that it returns must not be changed, and last until Release.
type Snapshot interface {
	Cursor() Cursor
	Release()
}

// Cursor walks a snapshot. Each move returns the entry that it arrives at, or a nil key past either end;
// after that, only a seek may follow.
type Cursor interface {
	// Seek moves to the first key at or after key.
	Seek(key []byte) (k, v []byte, err error)
	// SeekBefore moves to the last key before key.
	SeekBefore(key []byte) (k, v []byte, err error)
	Next() (k, v []byte, err error)
	Prev() (k, v []byte, err error)
}

// Blobs is a store of immutable blobs. Names consist of lower-case letters, digits and dots.
type Blobs interface {
	// Create starts a blob under a name that is not in use.
	Create(name string) (BlobWriter, error)
	// Open opens a blob whose writer has finished.
	Open(name string) (Blob, error)
	// Remove removes a blob, finished or not. It is no error if there is none; it may be one if the blob is open.
	Remove(name string) error
	// List names all blobs, finished or not.
	List() ([]string, error)
}

// BlobWriter writes one blob. Either Finish or Abort ends it.
type BlobWriter interface {
	io.Writer
	// Finish returns when the blob and its name are durable.
	Finish() error
	// Abort stops writing, and leaves the blob for Remove.
	Abort()
}

// Blob reads one blob.
type Blob interface {
	Size() int64
	// Range returns length bytes from offset. They must not be changed, and last until Close.
	Range(offset int64, length int) ([]byte, error)
	Close() error
}

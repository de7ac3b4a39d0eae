package storage

import (
	"context"
	"errors"
	"iter"
	"time"
)

// ErrStale is returned for a commit that does not build on the latest. It is always ErrNotApplied too.
var ErrStale = errors.New("another writer has committed meanwhile")

// SharedKV is a KV that many engines use at once, in one process or several. An engine has any other KV to itself.
//
// The store orders the commits and knows who reads which. What to keep in memory and which blobs to remove, each
// engine decides from that.
type SharedKV interface {
	KV
	// Latest is Snapshot with its number. It sees every commit that has returned anywhere, and never waits.
	Latest() (NumberedSnapshot, error)
	// Lock waits until no other engine writes, for at most timeout if that is above zero; then it is ErrLocked, and says
	// who does. Calls do not overlap. A holder that stalls may lose the lock, and learns of that from ErrStale.
	Lock(ctx context.Context, timeout time.Duration) (Turn, error)
	// Holder says who has the lock that Lock is waiting for, or returns "".
	Holder() string
	// Commit is Apply on top of commit number base, or else ErrStale. It returns the new number. retires says that the
	// commit no longer names some blobs.
	Commit(base uint64, writes iter.Seq[Write], retires bool) (uint64, error)
	// Held returns snapshots, for the caller to release. Between them they name each blob that was given up before the call
	// and that a snapshot anywhere can still see. An error may be a passing one.
	Held() ([]NumberedSnapshot, error)
	// Seat returns a small number that no other open store has, and that is this one's until it is closed or its process
	// ends. All that earlier holders committed is in Latest by then.
	Seat() (uint32, error)
	// Alone reports that no other seat seems to be taken. It is a hint.
	Alone() bool
	// WithVacant tells work which of some seats have no holder. They get none before it returns, and all that their last
	// holders committed is in Latest. The store also removes what is left over of its own files.
	WithVacant(seats []uint32, work func(vacant map[uint32]bool) error) error
	// Shrink is Compact while commits go on. It needs the lock for moments, and waits for it as Lock does.
	Shrink(ctx context.Context, timeout time.Duration) error
	// Outdated reports that the store, as last seen, has an earlier format.
	Outdated() bool
	// Upgrade brings an outdated store to the present format, whole or not at all, as the first commit otherwise does.
	// It stops at an entry that verify refuses. Snapshots stay readable, and numbers stay as they are.
	Upgrade(ctx context.Context, verify func(key, value []byte) error, progress func(done, total int64)) error
}

// NumberedSnapshot is the store as one commit left it.
type NumberedSnapshot interface {
	Snapshot
	// Number rises with each commit.
	Number() uint64
}

// Turn is the write lock of a SharedKV.
type Turn interface {
	// Wanted reports whether another engine waits.
	Wanted() bool
	Release()
}

// FindingCursor is a Cursor on a store that has checksums for its keys, so that a key which it does not find was
// never there. Its two methods spare it a search for the next live key, which may lie behind many deleted ones.
type FindingCursor interface {
	Cursor
	// Find returns the value under a key, or nil. Only a seek may follow.
	Find(key []byte) ([]byte, error)
	// Bound makes the later moves end below start, and at end.
	Bound(start, end []byte)
}

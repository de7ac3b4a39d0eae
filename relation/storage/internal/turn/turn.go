// Package turn is the lock by which writers take turns. It is an exclusive lock on a file, so it ends with its process,
// and three things are added to that:
//
//   - The holder writes who it is, and renews the time in that record while it runs.
//   - A holder that has stopped renewing, as after SIGSTOP, loses the lock: a waiter removes the file and locks a new one.
//     Both then believe that they hold it, and package commitlog decides whose commit counts.
//   - The longest waiter leaves a note that others yield to, so that a busy writer cannot keep the lock for good.
//
// Nothing here has to be exact. A wrong guess costs a wait or a refused commit, and never data.
package turn

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// Patience is how long a holder may be silent before its lock is taken. It is below the command's lock timeout.
const Patience = 3 * time.Second

// noteLife is how long a waiter's note counts, in case the waiter is gone.
const noteLife = 50 * time.Millisecond

// record is a claim to the lock, with times in nanoseconds since 1970.
type record struct {
	Owner       uint64
	Since, Seen int64
}

// contents is the whole file.
type contents struct {
	Waiter, Holder record
	Name           [96]byte
}

const recordSize = 24

// Lock is one contender. Acquire must not run beside itself, or while the lock is held.
type Lock struct {
	path     string
	patience time.Duration
	id       uint64

	mu   sync.Mutex
	file *os.File
	// since is when the lock was taken, or 0 if it is not held.
	since   int64
	renewal *time.Timer
	closed  bool
	// The holder's record has been silent since silentSince. This lasts from one Acquire to the next, however short they are.
	silent      record
	silentSince time.Time
}

// New touches no file yet.
func New(path string, patience time.Duration) *Lock {
	return &Lock{path: path, patience: patience, id: rand.Uint64() | 1}
}

// ErrHeld is returned by an Acquire that has waited for as long as it may.
var ErrHeld = errors.New("the lock is held")

// Acquire waits for the lock, until ctx ends or for timeout if that is above zero. It calls fence just before it frees the
// lock of a holder that may yet wake.
func (l *Lock) Acquire(ctx context.Context, timeout time.Duration, fence func() error) error {
	start := time.Now()
	for pause := 100 * time.Microsecond; ; pause = min(pause+pause/4, 5*time.Millisecond) {
		l.mu.Lock()
		seen, acquired, err := l.try(start.UnixNano())
		// Only the longest waiter acts, or the fence of a second could fall on the first.
		stalled := err == nil && !acquired && l.hasStalled(seen.Holder) && !l.yieldsTo(seen.Waiter, start.UnixNano())
		l.mu.Unlock()
		if stalled {
			if err = fence(); err == nil {
				acquired, err = l.seize(start.UnixNano())
			}
		}
		if acquired || err != nil {
			return err
		}
		if timeout > 0 && time.Since(start) >= timeout {
			return ErrHeld
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (l *Lock) seize(waitingSince int64) (acquired bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	// The holder may have woken and left during the fence.
	if l.file != nil && l.read().Holder == l.silent && fsys.IsNamed(l.file, l.path) {
		os.Remove(l.path)
	}
	l.closeFile()
	l.silentSince = time.Now()
	_, acquired, err = l.try(waitingSince)
	return acquired, err
}

func (l *Lock) try(waitingSince int64) (seen contents, acquired bool, err error) {
	for !l.closed {
		if l.file == nil {
			if l.file, err = fsys.Open(l.path, os.O_RDWR|os.O_CREATE); err != nil {
				return seen, false, err
			}
		}
		seen = l.read()
		now := time.Now().UnixNano()
		yields := l.yieldsTo(seen.Waiter, waitingSince)
		if !yields {
			if acquired, err = fsys.TryLock(l.file, fsys.Exclusive); err != nil {
				return seen, false, err
			}
		}
		if !fsys.IsNamed(l.file, l.path) {
			l.closeFile()
			acquired = false
			continue
		}
		if acquired {
			l.begin(seen, now)
		} else if !yields {
			l.write(0, record{l.id, waitingSince, now}.append(nil))
		}
		return seen, acquired, nil
	}
	return seen, false, os.ErrClosed
}

func (l *Lock) yieldsTo(waiter record, waitingSince int64) bool {
	return l.isWaiting(waiter, time.Now().UnixNano()) && waiter.Since < waitingSince
}

func (l *Lock) isWaiting(r record, now int64) bool {
	return r.Owner != 0 && r.Owner != l.id && time.Duration(now-r.Seen).Abs() < noteLife
}

// hasStalled goes by its own clock, and by the holder's only to be quicker about one that has long been silent.
func (l *Lock) hasStalled(holder record) bool {
	if holder != l.silent || l.silentSince.IsZero() {
		l.silent, l.silentSince = holder, time.Now()
	}
	watched := time.Since(l.silentSince)
	return watched > l.patience || holder.Owner != 0 && watched > l.patience/4 && time.Since(time.Unix(0, holder.Seen)) > l.patience
}

var processName = fmt.Sprintf("process %d (%.64s)", os.Getpid(), filepath.Base(append(os.Args, "")[0]))

func (l *Lock) begin(seen contents, now int64) {
	l.since, l.silentSince = now, time.Time{}
	if seen.Waiter.Owner == l.id {
		l.write(0, record{}.append(nil))
	}
	l.write(recordSize, append(append(record{l.id, now, now}.append(nil), processName...), 0))
	if l.renewal == nil {
		l.renewal = time.AfterFunc(l.patience/12, l.renew)
	} else {
		l.renewal.Reset(l.patience / 12)
	}
}

func (l *Lock) renew() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.since != 0 {
		l.write(recordSize, record{l.id, l.since, time.Now().UnixNano()}.append(nil))
		l.renewal.Reset(l.patience / 12)
	}
}

// Wanted reports whether another waits for the lock, which this one holds.
func (l *Lock) Wanted() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.since != 0 && l.isWaiting(l.read().Waiter, time.Now().UnixNano())
}

// Release does nothing if the lock is not held.
func (l *Lock) Release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.since != 0 {
		l.since = 0
		l.renewal.Stop()
		l.write(recordSize, record{Seen: time.Now().UnixNano()}.append(nil))
		fsys.Unlock(l.file)
	}
}

// Close releases the lock, and removes the file unless another holds it.
func (l *Lock) Close() {
	l.Release()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	l.closeFile()
	if claim, _ := fsys.TryClaim(l.path, os.O_RDONLY, fsys.Exclusive); claim != nil {
		os.Remove(l.path)
		claim.Release()
	}
}

func (l *Lock) closeFile() {
	if l.file != nil {
		fsys.Unlock(l.file)
		l.file.Close()
		l.file = nil
	}
}

// read and write ignore failures, such as a full disk: the lock itself works without the records.
func (l *Lock) read() (c contents) {
	var data [2*recordSize + len(c.Name)]byte
	l.file.ReadAt(data[:], 0)
	copy(c.Name[:], data[2*recordSize:])
	c.Waiter, c.Holder = recordOf(data[:]), recordOf(data[recordSize:])
	return c
}

func (l *Lock) write(offset int64, data []byte) { l.file.WriteAt(data, offset) }

func recordOf(data []byte) record {
	le := binary.LittleEndian
	return record{le.Uint64(data), int64(le.Uint64(data[8:])), int64(le.Uint64(data[16:]))}
}

func (r record) append(dst []byte) []byte {
	le := binary.LittleEndian
	return le.AppendUint64(le.AppendUint64(le.AppendUint64(dst, r.Owner), uint64(r.Since)), uint64(r.Seen))
}

// Holder says who has the lock and since when, or returns "" if that is not known.
func (l *Lock) Holder() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file == nil {
		return ""
	}
	c := l.read()
	name, _, _ := bytes.Cut(c.Name[:], []byte{0})
	if c.Holder.Owner == 0 {
		return ""
	}
	held := max(time.Since(time.Unix(0, c.Holder.Since)), 0).Round(time.Millisecond)
	return fmt.Sprintf("%s has been writing to %s for %v", strings.ToValidUTF8(string(name), "?"), filepath.Dir(l.path), held)
}

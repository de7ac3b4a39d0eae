// Package fsys is what the store needs of a file system: locks that end with their process, syncs, and reading
// immutable files within a bounded address space. No call here waits for a lock.
//
// A lock belongs to one opening of a file, so two openings in one process exclude each other as two processes do.
package fsys

import (
	"errors"
	"io/fs"
	"os"
)

// Mode is a kind of lock.
type Mode bool

// Any number of Shared locks, or one Exclusive lock, can be on a file.
const (
	Shared    Mode = false
	Exclusive Mode = true
)

// Claim is a lock on whatever file has a certain name.
type Claim struct{ *os.File }

// TryClaim opens a file with the flags of os.OpenFile, and locks it. It returns nil if another has the lock, or has
// removed a file that had to be new.
func TryClaim(path string, flag int, mode Mode) (*Claim, error) {
	for {
		f, err := Open(path, flag)
		if err != nil {
			return nil, err
		}
		if locked, err := TryLock(f, mode); !locked {
			f.Close()
			return nil, err
		}
		claim := &Claim{f}
		if IsNamed(f, path) {
			return claim, nil
		}
		// The last holder removed the file between the opening and the lock.
		if claim.Release(); flag&os.O_EXCL != 0 {
			return nil, nil
		}
	}
}

// IsNamed reports whether a path still leads to an open file.
func IsNamed(f *os.File, path string) bool {
	opened, openedErr := f.Stat()
	named, namedErr := os.Stat(path)
	return openedErr == nil && namedErr == nil && os.SameFile(opened, named)
}

// Release leaves the file where it is.
func (c *Claim) Release() {
	// Closing alone would leave the lock to a child that has been forked and not yet started.
	Unlock(c.File)
	c.Close()
}

// IsLocked reports whether anyone has a lock on a file. A missing one has none.
func IsLocked(path string) (bool, error) {
	claim, err := TryClaim(path, os.O_RDONLY, Exclusive)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if claim == nil {
		return true, err
	}
	claim.Release()
	return false, nil
}

// List takes a missing directory for an empty one.
func List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

package fsys

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// Open opens a file such that it can be renamed or removed meanwhile, which os.Root allows and os.OpenFile does not.
func Open(path string, flag int) (*os.File, error) {
	dir, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.OpenFile(filepath.Base(path), flag, 0o666)
}

// Mkdir makes a directory, which has the rights of its parent.
func Mkdir(path string) error { return os.Mkdir(path, 0o777) }

// Locked bytes cannot be read by others, so the lock is on a byte far past the end.
func lockedByte() *windows.Overlapped { return &windows.Overlapped{OffsetHigh: 1} }

// TryLock takes a lock that lasts until Unlock, or until the process ends.
func TryLock(f *os.File, mode Mode) (bool, error) {
	flags := uint32(windows.LOCKFILE_FAIL_IMMEDIATELY)
	if mode == Exclusive {
		flags |= windows.LOCKFILE_EXCLUSIVE_LOCK
	}
	switch err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, lockedByte()); {
	case err == nil:
		return true, nil
	case errors.Is(err, windows.ERROR_LOCK_VIOLATION):
		return false, nil
	default:
		return false, &os.PathError{Op: "lock", Path: f.Name(), Err: err}
	}
}

// Unlock ends a lock, which cannot fail on a file that is open.
func Unlock(f *os.File) { windows.UnlockFileEx(windows.Handle(f.Fd()), 0, 1, 0, lockedByte()) }

// SyncDir does nothing: Windows has no call for it, and NTFS logs changes to directories.
func SyncDir(string) error { return nil }

package storage

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// mapsGrowFiles says whether mapping past a file's end extends the file.
const mapsGrowFiles = true

// tryLock takes a lock that lasts until the file is closed.
func tryLock(f *os.File, exclusive bool) (bool, error) {
	flags := uint32(windows.LOCKFILE_FAIL_IMMEDIATELY)
	if exclusive {
		flags |= windows.LOCKFILE_EXCLUSIVE_LOCK
	}
	// Locked bytes cannot be read by others, so the lock is on a byte far past the end.
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: 1})
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return false, nil
	}
	return err == nil, err
}

// syncDir does nothing: Windows has no call for it, and NTFS logs changes to directories.
func syncDir(string) error { return nil }

// roomToGrow is how far past its end the store file is mapped. The file is that much longer while it is open,
// which costs no space if it can be made sparse.
func roomToGrow(f *os.File) int64 {
	var returned uint32
	if windows.DeviceIoControl(windows.Handle(f.Fd()), windows.FSCTL_SET_SPARSE, nil, 0, nil, 0, &returned, nil) != nil {
		return 128 << 20
	}
	return 8 << 30
}

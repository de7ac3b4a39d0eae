//go:build unix

package storage

import (
	"errors"
	"os"
	"syscall"
)

// mapsGrowFiles says whether mapping past a file's end extends the file.
const mapsGrowFiles = false

// tryLock takes a lock that lasts until the file is closed.
func tryLock(f *os.File, exclusive bool) (bool, error) {
	how := syscall.LOCK_SH
	if exclusive {
		how = syscall.LOCK_EX
	}
	err := syscall.Flock(int(f.Fd()), how|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) || errors.Is(err, syscall.EINTR) {
		return false, nil
	}
	return err == nil, err
}

func syncDir(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	// Some file systems have no way to sync a directory.
	if err := f.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// roomToGrow is how far past its end the store file is mapped. It costs only addresses.
func roomToGrow(*os.File) int64 { return 64 << 30 }

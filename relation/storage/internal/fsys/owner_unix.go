//go:build unix

package fsys

import (
	"os"
	"path/filepath"
	"syscall"
)

// Open opens a file such that it can be renamed or removed meanwhile. One that it creates is shared as its directory is.
func Open(path string, flag int) (*os.File, error) {
	if flag&os.O_CREATE == 0 {
		return os.OpenFile(path, flag, 0)
	}
	f, err := os.OpenFile(path, flag|syscall.O_NOFOLLOW, 0o666)
	if err == nil {
		inherit(f)
	}
	return f, err
}

// Mkdir makes a directory that is shared as its parent is.
func Mkdir(path string) error {
	if err := os.Mkdir(path, 0o777); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return err
	}
	inherit(f)
	return f.Close()
}

// inherit lets all who may write to a directory write to a file of it. Without that, one write under sudo or a strict umask
// would lock the database's owner out. What cannot be changed is left.
func inherit(f *os.File) {
	parent, err := os.Stat(filepath.Dir(f.Name()))
	if err != nil {
		return
	}
	writers := parent.Mode() & 0o022
	if owner, ok := parent.Sys().(*syscall.Stat_t); ok {
		if os.Geteuid() == 0 && owner.Uid != 0 {
			f.Chown(int(owner.Uid), int(owner.Gid))
		}
		// The rights of a group are for the directory's, and not for the one that the file began with.
		if writers&0o020 != 0 && f.Chown(-1, int(owner.Gid)) != nil {
			writers &^= 0o020
		}
	}
	if info, err := f.Stat(); writers != 0 && err == nil {
		rights := writers | writers<<1
		if info.IsDir() {
			rights |= writers >> 1
		}
		f.Chmod(info.Mode() | rights)
	}
}

//go:build unix

package fsys

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestNewFilesAreSharedAsTheirDirectoryIs(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	dir, owner := t.TempDir(), os.Geteuid()
	if owner == 0 {
		owner = 4242
	}
	if err := errors.Join(os.Chmod(dir, 0o775), os.Chown(dir, owner, -1), Mkdir(filepath.Join(dir, "sub"))); err != nil {
		t.Fatal(err)
	}
	f, err := Open(filepath.Join(dir, "sub", "file"), os.O_WRONLY|os.O_CREATE)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if info, err := f.Stat(); err != nil || info.Mode() != 0o660 || int(info.Sys().(*syscall.Stat_t).Uid) != owner {
		t.Errorf("got %+v, %v", info, err)
	}
}

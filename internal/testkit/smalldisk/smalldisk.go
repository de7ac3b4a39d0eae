// Package smalldisk gives a test a real file system that it can fill.
package smalldisk

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// Disk is a tmpfs.
type Disk struct {
	// Dir reaches it from any process of this user.
	Dir string
	t   *testing.T
}

// New skips the test where it may not mount. The mount is private to a child process, so it cannot outlast the test.
func New(t *testing.T, bytes int) Disk {
	t.Helper()
	dir := t.TempDir()
	holder := exec.Command("unshare", "--mount", "sh", "-c", `mount -t tmpfs -o size=$1 tmpfs "$0" && echo $$ && read end`, dir, fmt.Sprint(bytes))
	input, inputErr := holder.StdinPipe()
	output, outputErr := holder.StdoutPipe()
	err := errors.Join(inputErr, outputErr, holder.Start())
	var pid string
	if err == nil {
		t.Cleanup(func() {
			input.Close()
			holder.Wait()
		})
		pid, err = bufio.NewReader(output).ReadString('\n')
	}
	if err != nil {
		t.Skip("a full disk needs Linux, unshare, and the right to mount a tmpfs")
	}
	return Disk{filepath.Join("/proc", strings.TrimSpace(pid), "root", dir), t}
}

// Fill takes all the free space but so many bytes.
func (d Disk) Fill(but int64) {
	d.t.Helper()
	ballast, err := os.Create(filepath.Join(d.Dir, "ballast"))
	if err != nil {
		d.t.Fatal(err)
	}
	defer ballast.Close()
	var size int64
	for block := make([]byte, 1<<20); err == nil; {
		_, err = ballast.Write(block)
	}
	if errors.Is(err, syscall.ENOSPC) {
		size, err = ballast.Seek(0, io.SeekEnd)
	}
	if err := errors.Join(err, ballast.Truncate(max(size-but, 0))); err != nil {
		d.t.Fatal(err)
	}
}

// Free undoes Fill.
func (d Disk) Free() {
	d.t.Helper()
	if err := os.Remove(filepath.Join(d.Dir, "ballast")); err != nil {
		d.t.Fatal(err)
	}
}

package fsys

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

// addressRoom is what ulimit -v still allows. Go's runtime has reserved over a GiB of it before any of this runs.
func addressRoom() int64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur >= math.MaxInt {
		return math.MaxInt
	}
	// Without /proc, all of the limit counts as free.
	var pages int64
	sizes, _ := os.ReadFile("/proc/self/statm")
	fmt.Sscan(string(sizes), &pages)
	return max(int64(limit.Cur)-pages*int64(os.Getpagesize()), 0)
}

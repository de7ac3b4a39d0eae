package fsys

import (
	"math"
	"syscall"
)

// addressLimit is what ulimit -v allows.
func addressLimit() int64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil {
		return math.MaxInt
	}
	return int64(min(limit.Cur, math.MaxInt))
}

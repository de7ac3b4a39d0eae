package main

import (
	"math"
	"os"
	"runtime/debug"
)

// unknownMemory is the memory of a system that does not tell.
const unknownMemory = math.MaxInt64

// defaultMemory is what a server's statements may take of the memory that the process can have. The rest is for their
// garbage, the gaps between large allocations, and the database itself.
func defaultMemory(available int64) int64 {
	if available == unknownMemory {
		return 2 << 30
	}
	return max(available/4, 16<<20) &^ (1<<20 - 1)
}

// collectWithin makes the garbage collector work harder as the heap nears the memory that the process can have.
func collectWithin(available int64) {
	if available != unknownMemory && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(available/2, 64<<20))
	}
}

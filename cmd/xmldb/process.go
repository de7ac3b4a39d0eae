package main

import (
	"errors"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"syscall"

	"golang.org/x/term"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
)

// collectLate keeps the garbage collector from running until the heap reaches leastHeap. A short command then never
// collects, and a scan with little live data does not collect all the time. GOGC in the environment turns this off.
func collectLate() {
	if os.Getenv("GOGC") == "" {
		paceCollector(0)
	}
}

// paceCollector sets the collector's goal for a heap of so many live bytes, and again after each collection.
func paceCollector(live uint64) {
	// The runtime's own least goal is 4 MiB, which the percentage scales too.
	const leastHeap, runtimeLeast = 64 << 20, 4 << 20
	debug.SetGCPercent(max(100, int(100*leastHeap/max(live, runtimeLeast))-100))
	runtime.AddCleanup(new([32]byte), func(struct{}) {
		sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(sample)
		paceCollector(sample[0].Value.Uint64())
	}, struct{}{})
}

// terminalWidth returns the width of the terminal that w is, or 0 if it is none.
func terminalWidth(w io.Writer) int {
	f, ok := format.Unguarded(w).(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return 0
	}
	if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}

// isClosedPipe reports whether the reader of standard output has gone, as head does once it has seen enough.
func isClosedPipe(err error) bool {
	const windowsBrokenPipe, windowsNoData = syscall.Errno(109), syscall.Errno(232)
	failed, ok := errors.AsType[*os.PathError](err)
	if !ok || failed.Path != os.Stdout.Name() {
		return false
	}
	return failed.Err == syscall.EPIPE || runtime.GOOS == "windows" && (failed.Err == windowsBrokenPipe || failed.Err == windowsNoData)
}

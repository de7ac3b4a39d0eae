package importer

import (
	"runtime"
	"runtime/metrics"
)

// reclaim collects garbage if a finished batch has left much of the heap free. The collector's own pace would let
// the next batch grow beside it, and the heap double. In a program whose own heap is large it does nothing.
func reclaim(freed int64) {
	const worthCollecting, partOfHeap = 32 << 20, 4
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	if metrics.Read(live); freed >= worthCollecting && uint64(freed)*partOfHeap >= live[0].Value.Uint64() {
		runtime.GC()
	}
}

package budget

import (
	"context"
	"runtime"
	"runtime/metrics"
	"sync/atomic"
)

// Pool is memory that many accounts share.
type Pool struct {
	limit int64
	used  atomic.Int64
}

// NewPool makes a pool of so many bytes.
func NewPool(limit int64) *Pool { return &Pool{limit: limit} }

type poolKey struct{}

// Within returns a context whose accounts draw on the pool.
func (p *Pool) Within(ctx context.Context) context.Context {
	return context.WithValue(ctx, poolKey{}, p)
}

// Used returns the bytes that are taken.
func (p *Pool) Used() int64 { return p.used.Load() }

func (p *Pool) take(bytes int64) bool {
	for bytes > 0 {
		used := p.used.Load()
		if bytes > p.limit-used {
			return false
		}
		if p.used.CompareAndSwap(used, used+bytes) {
			break
		}
	}
	if bytes >= max(p.limit/32, 1<<20) {
		p.makeRoom(bytes)
	}
	return true
}

// makeRoom collects garbage ahead of a large allocation. The runtime would collect only after it, and so ask the system
// for memory while what was given back to the pool still lies on the heap.
func (p *Pool) makeRoom(bytes int64) {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	if metrics.Read(samples); int64(samples[0].Value.Uint64())+bytes-p.limit > p.limit/4 {
		runtime.GC()
	}
}

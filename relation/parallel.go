package relation

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// builders is how many parts are built at once. Each can take Limits.PartMemory.
func builders() int { return min(runtime.GOMAXPROCS(0), 4) }

// inParallel does jobs 0 to count-1, and starts no more after one has failed. The caller works too, and waits only
// for jobs that have begun, so that a few quick jobs cost no more than a loop.
func inParallel(count, workers int, job func(i int) error) error {
	var next atomic.Int64
	var failure atomic.Pointer[error]
	var left sync.WaitGroup
	left.Add(count)
	work := func() {
		for i := next.Add(1) - 1; i < int64(count); i = next.Add(1) - 1 {
			if failure.Load() == nil {
				if err := shield(func() error { return job(int(i)) }); err != nil {
					failure.CompareAndSwap(nil, &err)
				}
			}
			left.Done()
		}
	}
	for range min(count, workers) - 1 {
		go work()
	}
	work()
	left.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// shield turns a plug-in's panic into an error. On one of the engine's goroutines nobody else could.
func shield(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}

package relation

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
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

// inParallelIfSlow is inParallel on all cores, once the jobs have proved worth the waking of another.
func inParallelIfSlow(count int, job func(i int) error) error {
	const worthWaking = 25 * time.Microsecond
	done, start := 0, time.Now()
	for ; done < count && time.Since(start) < worthWaking; done++ {
		if err := shield(func() error { return job(done) }); err != nil {
			return err
		}
	}
	if done == count {
		return nil
	}
	return inParallel(count-done, runtime.GOMAXPROCS(0), func(i int) error { return job(done + i) })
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

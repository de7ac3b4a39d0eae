package exec

import (
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// A chunk starts as one row and doubles, so a LIMIT wastes at most as much work as it used.
const (
	// A chunk always grows to the smaller size, and to the larger while it takes less than chunkTime. Sizes are for one core.
	smallChunk, largeChunk = 16, 128
	chunkTime              = 10 * time.Millisecond
	// forkTime is the work below which waking another core costs more than it saves.
	forkTime = 50 * time.Microsecond
)

// task is one row of a chunk.
type task struct {
	row Row
	// ready says that row is to be given out. more, if not nil, gives the rows that follow from it.
	ready  bool
	more   Iterator
	err    error
	memory scalar.Holder
}

// spread reads its child a chunk at a time, works on the chunk's rows on all cores, and gives them out in order.
// An error waits for its row's turn. No goroutine outlives a call of Next.
//
// It reads and works ahead only while that takes little memory, so it needs no more than one row at a time would.
type spread struct {
	run   *Run
	work  func(*task) error
	child Iterator
	// The child reads ahead, so it has a row of its own.
	out, in Row

	// pending are the tasks that are done, and waiting those after them.
	chunk, pending, waiting []task
	// alone says that the rows have needed too much memory to be worked on together.
	alone     bool
	took      time.Duration
	childDone bool
	childErr  error
}

func newSpread(run *Run, child Operator, row Row, work func(*task) error) *spread {
	in := slices.Clone(row)
	return &spread{run: run, work: work, child: child.Open(in), out: row, in: in}
}

func (s *spread) Next() (bool, error) {
	for {
		for ; len(s.pending) > 0; s.pending = s.pending[1:] {
			t := &s.pending[0]
			if !t.ready && t.more != nil && t.err == nil {
				t.ready, t.err = t.more.Next()
			}
			if t.err != nil {
				return false, t.err
			}
			if t.ready {
				t.ready = false
				copy(s.out, t.row)
				err := s.run.Check()
				return err == nil, err
			}
			t.close()
			clear(t.row)
		}
		if len(s.waiting) == 0 {
			if s.childDone {
				return false, s.childErr
			}
			s.fill()
		}
		s.process()
	}
}

func (t *task) close() {
	if t.more != nil {
		t.more.Close()
		t.more = nil
	}
	t.memory.Release()
}

func (s *spread) fill() {
	size, cores := len(s.chunk), runtime.GOMAXPROCS(0)
	if size < smallChunk*cores || size < largeChunk*cores && s.took < chunkTime {
		size = max(1, 2*size)
	}
	n := 0
	for room := s.run.aheadBytes(); n < size && room >= 0; n++ {
		ok, err := s.child.Next()
		if !ok || err != nil {
			s.childDone, s.childErr = true, err
			break
		}
		if n == len(s.chunk) {
			s.chunk = append(s.chunk, task{row: make(Row, len(s.in)), memory: s.run.holder("a row")})
		}
		copy(s.chunk[n].row, s.in)
		for i := range s.in {
			if room -= slotBytes; n > 0 && scalar.MayBeLarge(s.in[i]) && !scalar.Same(s.in[i], s.chunk[n-1].row[i]) {
				room -= scalar.Size(s.in[i])
			}
		}
	}
	s.waiting = s.chunk[:n]
}

func (s *spread) process() {
	tasks := s.waiting
	if len(tasks) == 0 {
		return
	}
	var claimed atomic.Int64
	var failed atomic.Bool
	account := budget.From(s.run.Context)
	full := account.Used() + s.run.aheadBytes()
	worker := func() {
		var t *task
		err := fault.Guard("the statement", func() error {
			for first := true; !failed.Load() && (first || !s.alone && account.Used() <= full); first = false {
				i := claimed.Add(1)
				if i > int64(len(tasks)) {
					break
				}
				t = &tasks[i-1]
				if err := s.run.Check(); err != nil {
					return err
				}
				if err := s.work(t); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			// Every earlier task is claimed already, and no later one will be reached.
			t.err = err
			failed.Store(true)
		}
	}
	start := time.Now()
	var helpers sync.WaitGroup
	forks := len(tasks) > 1 && !s.alone && s.took > forkTime && s.run.forked.CompareAndSwap(false, true)
	if forks {
		defer s.run.forked.Store(false)
		for range min(runtime.GOMAXPROCS(0), len(tasks)) - 1 {
			helpers.Go(worker)
		}
	}
	worker()
	helpers.Wait()
	s.took = time.Since(start)

	done := min(int(claimed.Load()), len(tasks))
	// A row that was refused memory beside others gets another try by itself.
	if at := slices.IndexFunc(tasks[:done], func(t task) bool { return errors.Is(t.err, fault.ErrLimit) }); at > 0 || at == 0 && forks {
		for i := at; i < done; i++ {
			tasks[i].close()
			tasks[i].ready, tasks[i].err = false, nil
		}
		done, s.alone = at, true
	}
	s.pending, s.waiting = tasks[:done], tasks[done:]
}

func (s *spread) Close() {
	for i := range s.pending {
		s.pending[i].close()
	}
	s.pending, s.waiting = nil, nil
	s.child.Close()
}

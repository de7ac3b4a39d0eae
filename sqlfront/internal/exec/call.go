package exec

import (
	"iter"
	"slices"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// callChunk is the most rows of a table function that are held at once. Large ones make a chunk shorter.
const callChunk = 4096

// Call gives the rows of a table function, in the slots from First on.
type Call struct {
	Run  *Run
	Name string
	Call relation.TableCall
	Args []scalar.Eval
	// Built marks the arguments that are computed, and so count as the statement's memory.
	Built []bool
	Used  []bool
	First int
	// Explain says where an error arose.
	Explain func(err error, row Row) error
}

func (c *Call) Open(row Row) Iterator {
	return &callIterator{Call: c, row: row, memory: c.Run.holder(c.Name)}
}

// callIterator takes the first chunk on the caller's goroutine, which is all that most calls give. If there is more, the call
// is made again on a goroutine that hands over the later chunks. iter.Pull would spare that, but ends the process when it
// is resumed from another goroutine that is locked to its thread.
type callIterator struct {
	*Call
	row     Row
	args    []relation.Value
	memory  scalar.Holder // of args
	started bool
	// skip is the length of the first chunk.
	skip  int
	chunk rowChunk
	later chan rowChunk
	stop  chan struct{}
}

// rowChunk is some rows and what follows them: more rows, an error, or the end.
type rowChunk struct {
	rows   [][]relation.Value
	more   bool
	err    error
	memory scalar.Holder
}

func (it *callIterator) Next() (bool, error) {
	if err := it.Run.Check(); err != nil {
		return false, err
	}
	if !it.started {
		it.started = true
		it.args = make([]relation.Value, len(it.Args))
		for i, arg := range it.Args {
			var err error
			if it.args[i], err = arg(it.row); err == nil && it.Built[i] {
				err = it.memory.Hold(it.args[i])
			}
			if err != nil {
				return false, err
			}
		}
		it.produce(0, func(chunk rowChunk) bool { it.chunk = chunk; return false })
		it.skip = len(it.chunk.rows)
	}
	for len(it.chunk.rows) == 0 {
		if it.chunk.err != nil {
			return false, it.Explain(it.chunk.err, it.row)
		}
		if !it.chunk.more {
			return false, nil
		}
		if it.later == nil {
			it.continueElsewhere()
		}
		it.chunk.memory.Release()
		it.chunk = <-it.later
	}
	copy(it.row[it.First:it.First+len(it.Used)], it.chunk.rows[0])
	it.chunk.rows = it.chunk.rows[1:]
	return true, nil
}

func (it *callIterator) rows() iter.Seq2[[]relation.Value, error] {
	return it.Call.Call.Rows(slices.Clone(it.args), it.Used)
}

// produce passes over some rows, and delivers the others until it is told to stop.
func (it *callIterator) produce(skip int, deliver func(rowChunk) bool) {
	chunk, wanted := rowChunk{memory: it.Run.holder(it.Name)}, true
	// The small values of a chunk are counted together, and not at all if they are few.
	const few = 4 << 10
	small, most := int64(0), max(it.Run.aheadBytes()/4, few)
	finish := func() (err error) {
		if small > 2*few {
			err = chunk.memory.Grow(small)
		}
		small = 0
		return err
	}
	err := fault.Guard(it.Name, func() error {
		for row, err := range it.rows() {
			if err == nil {
				err = it.Run.Check()
			}
			switch {
			case err != nil:
				return err
			case len(row) != len(it.Used):
				return fault.New(fault.ErrInternal, "%s gave a row of %d values for %d columns", it.Name, len(row), len(it.Used))
			case skip > 0:
				skip--
				continue
			}
			for i := range row {
				if !scalar.MayBeLarge(row[i]) {
					small += slotBytes + int64(len(row[i].Text()))
				} else if err := chunk.memory.Hold(row[i]); err != nil {
					return err
				}
			}
			if chunk.rows = append(chunk.rows, row); len(chunk.rows) == callChunk || small+chunk.memory.Added > most {
				if err := finish(); err != nil {
					return err
				}
				chunk.more = true
				if wanted = deliver(chunk); !wanted {
					return nil
				}
				chunk = rowChunk{memory: it.Run.holder(it.Name)}
			}
		}
		return finish()
	})
	if wanted {
		chunk.err = err
		deliver(chunk)
	}
}

func (it *callIterator) continueElsewhere() {
	later, stop := make(chan rowChunk), make(chan struct{})
	it.later, it.stop = later, stop
	go func() {
		defer close(later)
		it.produce(it.skip, func(chunk rowChunk) bool {
			select {
			case later <- chunk:
				return true
			case <-stop:
				chunk.memory.Release()
				return false
			}
		})
	}()
}

func (it *callIterator) Close() {
	if it.later != nil {
		close(it.stop)
		for chunk := range it.later {
			chunk.memory.Release()
		}
		it.later = nil
	}
	it.chunk.memory.Release()
	it.memory.Release()
}

package exec

import (
	"iter"
	"slices"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// callChunk is the number of rows of a table function that are held at once.
const callChunk = 4096

// Call gives the rows of a table function, in the slots from First on.
type Call struct {
	Run   *Run
	Name  string
	Call  relation.TableCall
	Args  []scalar.Eval
	Used  []bool
	First int
	// Explain says where an error arose.
	Explain func(err error, row Row) error
}

func (c *Call) Open(row Row) Iterator { return &callIterator{Call: c, row: row} }

// callIterator takes the first chunk on the caller's goroutine, which is all that most calls give. If there is more, the call
// is made again on a goroutine that hands over the later chunks. iter.Pull would spare that, but ends the process when it
// is resumed from another goroutine that is locked to its thread.
type callIterator struct {
	*Call
	row     Row
	args    []relation.Value
	started bool
	chunk   rowChunk
	later   chan rowChunk
	stop    chan struct{}
}

// rowChunk is some rows and what follows them: more rows, an error, or the end.
type rowChunk struct {
	rows [][]relation.Value
	more bool
	err  error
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
			if it.args[i], err = arg(it.row); err != nil {
				return false, err
			}
		}
		it.produce(0, func(chunk rowChunk) bool { it.chunk = chunk; return false })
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
	var rows [][]relation.Value
	wanted := true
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
			if rows = append(rows, row); len(rows) == callChunk {
				if wanted = deliver(rowChunk{rows: rows, more: true}); !wanted {
					break
				}
				rows = nil
			}
		}
		return nil
	})
	if wanted {
		deliver(rowChunk{rows: rows, err: err})
	}
}

func (it *callIterator) continueElsewhere() {
	later, stop := make(chan rowChunk), make(chan struct{})
	it.later, it.stop = later, stop
	go func() {
		defer close(later)
		it.produce(callChunk, func(chunk rowChunk) bool {
			select {
			case later <- chunk:
				return true
			case <-stop:
				return false
			}
		})
	}()
}

func (it *callIterator) Close() {
	if it.later != nil {
		close(it.stop)
		for range it.later {
		}
		it.later = nil
	}
}

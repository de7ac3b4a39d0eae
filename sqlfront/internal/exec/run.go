// Package exec holds the operators that a query runs as.
//
// All operators of a statement share one row, in which every column and every computed value has a slot. An iterator fills
// its own slots, and reads those of the tables to its left and of enclosing queries where they lie. So a join, a lateral
// call and a correlated subquery are all just an operator that is opened again for each outer row. Operators keep no state
// but caches that are filled once: several goroutines may open one at the same time, each on its own copy of the row.
package exec

import (
	"sync"
	"sync/atomic"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Row holds the slots of a statement.
type Row = []relation.Value

// Operator is a source of rows.
type Operator interface {
	// Open does no work that can fail: that is left to Next.
	Open(row Row) Iterator
}

// Iterator is one pass over an operator's rows.
type Iterator interface {
	// Next fills the operator's slots, or reports that no row is left. It must not be called after that, or after an error.
	Next() (bool, error)
	Close()
}

// Run is one execution of one statement.
type Run struct {
	*relation.Statement
	// Tx only reads, so all goroutines may use it.
	Tx *relation.Tx

	// Candidates counts the rows that pluggable indexes let through.
	Candidates atomic.Int64
	// FalseDrops counts those that an index left open and the check refused.
	FalseDrops atomic.Int64

	// forked says that some operator is using the other cores.
	forked atomic.Bool
}

// Check returns an error once the statement is cancelled.
func (r *Run) Check() error { return r.Context.Err() }

// holder starts to count the values that a part of the statement keeps.
func (r *Run) holder(what string) scalar.Holder {
	return scalar.Holder{Statement: r.Statement, What: what}
}

// aheadBytes is the memory that an operator may spend on rows that nobody has asked for yet.
func (r *Run) aheadBytes() int64 { return min(budget.From(r.Context).Limit()/16, 16<<20) }

// entryBytes estimates what a map needs for an entry, besides its key's bytes.
const entryBytes = 48

// slotBytes is the size of a value without its content.
const slotBytes = 48

func gather(dst []relation.Value, row Row, slots []int) []relation.Value {
	for _, slot := range slots {
		dst = append(dst, row[slot])
	}
	return dst
}

func scatter(row Row, slots []int, values []relation.Value) {
	for i, slot := range slots {
		row[slot] = values[i]
	}
}

func (r *Run) appendKey(key []byte, row Row, slots []int) (_ []byte, err error) {
	for _, slot := range slots {
		if key, err = scalar.AppendKey(r.Context, key, row[slot]); err != nil {
			return nil, err
		}
	}
	return key, nil
}

// Drain calls visit for each row of an operator.
func Drain(op Operator, row Row, visit func() error) error {
	it := op.Open(row)
	defer it.Close()
	for {
		if ok, err := it.Next(); !ok {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
}

// Once makes a function that runs f for the first row it is given, and gives that answer for every row.
func Once[T any](f func(Row) (T, error)) func(Row) (T, error) {
	var state struct {
		once   sync.Once
		result T
		err    error
	}
	return func(row Row) (T, error) {
		state.once.Do(func() {
			defer fault.Recover(&state.err, "the statement")
			state.result, state.err = f(row)
		})
		return state.result, state.err
	}
}

// Collect returns the values of some slots, for all rows of an operator, laid end to end. Unless they are kept for the
// whole statement, their memory counts only during the call.
func (r *Run) Collect(op Operator, row Row, slots []int, kept bool) (values []relation.Value, err error) {
	memory := r.holder("a subquery")
	if !kept {
		defer memory.Release()
	}
	err = Drain(op, row, func() error {
		values = gather(values, row, slots)
		return memory.Keep(values[len(values)-len(slots):], 0)
	})
	return values, err
}

// iterator is an Iterator made of functions. close may be nil.
type iterator struct {
	next  func() (bool, error)
	close func()
}

func (it *iterator) Next() (bool, error) { return it.next() }

func (it *iterator) Close() {
	if it.close != nil {
		it.close()
	}
}

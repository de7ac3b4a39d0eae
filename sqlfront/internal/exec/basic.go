package exec

import (
	"slices"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Single gives one row, and fills no slot.
type Single struct{}

func (Single) Open(Row) Iterator { return &singleIterator{} }

type singleIterator struct{ done bool }

func (it *singleIterator) Next() (ok bool, err error) {
	ok, it.done = !it.done, true
	return ok, nil
}

func (*singleIterator) Close() {}

// Step works on one row, and says whether to keep it. memory is for what it leaves in the row.
type Step func(row Row, memory *scalar.Holder) (keep bool, err error)

// Filter keeps the rows for which all conditions are true.
func Filter(conditions []scalar.Eval) Step {
	return func(row Row, _ *scalar.Holder) (bool, error) {
		for _, condition := range conditions {
			if v, err := condition(row); err != nil || !v.Bool() {
				return false, err
			}
		}
		return true, nil
	}
}

// Copy fills slots from others.
func Copy(slots, from []int) Step {
	return func(row Row, _ *scalar.Holder) (bool, error) {
		for i, slot := range slots {
			row[slot] = row[from[i]]
		}
		return true, nil
	}
}

// Compute fills slots, in order.
func Compute(slots []int, values []scalar.Eval) Step {
	return func(row Row, memory *scalar.Holder) (_ bool, err error) {
		for i, slot := range slots {
			if row[slot], err = values[i](row); err == nil && scalar.MayBeLarge(row[slot]) {
				err = memory.Hold(row[slot])
			}
			if err != nil {
				return false, err
			}
		}
		return true, nil
	}
}

// Each applies a step to the rows of its child, on all cores if it is costly.
type Each struct {
	Run   *Run
	Child Operator
	Step  Step
	// Fills are the slots that Step fills.
	Fills  []int
	Costly bool
}

func (e *Each) Open(row Row) Iterator {
	if e.Costly {
		return newSpread(e.Run, e.Child, row, func(t *task) (err error) {
			t.ready, err = e.Step(t.row, &t.memory)
			return err
		})
	}
	return &eachIterator{Iterator: e.Child.Open(row), step: e.Step, row: row, fills: e.Fills, memory: e.Run.holder("a row")}
}

type eachIterator struct {
	Iterator
	step   Step
	row    Row
	fills  []int
	memory scalar.Holder
}

// forget empties the slots whose values are no longer counted.
func (it *eachIterator) forget() {
	for _, slot := range it.fills {
		it.row[slot] = relation.Value{}
	}
	it.memory.Release()
}

func (it *eachIterator) Close() {
	if it.Iterator.Close(); it.memory.Holds() {
		it.forget()
	}
}

func (it *eachIterator) Next() (bool, error) {
	for {
		if it.memory.Holds() {
			it.forget()
		}
		if ok, err := it.Iterator.Next(); !ok {
			return false, err
		}
		if keep, err := it.step(it.row, &it.memory); keep || err != nil {
			return err == nil, err
		}
	}
}

// Limit passes over Offset rows, and gives at most Count.
type Limit struct {
	Child         Operator
	Offset, Count int64
}

func (l *Limit) Open(row Row) Iterator { return &limitIterator{l.Child.Open(row), l.Offset, l.Count} }

type limitIterator struct {
	Iterator
	skip, left int64
}

func (it *limitIterator) Next() (bool, error) {
	if it.left == 0 {
		return false, nil
	}
	for ; it.skip > 0; it.skip-- {
		if ok, err := it.Iterator.Next(); !ok {
			return false, err
		}
	}
	it.left--
	return it.Iterator.Next()
}

// Concat gives the rows of each child in turn.
type Concat struct {
	Run      *Run
	Children []Operator
}

func (c Concat) Open(row Row) Iterator {
	var before Row
	if len(c.Children) > 1 {
		before = slices.Clone(row)
	}
	current, rest := c.Children[0].Open(row), c.Children[1:]
	return &iterator{close: func() { current.Close() }, next: func() (bool, error) {
		for {
			if ok, err := current.Next(); ok || err != nil || len(rest) == 0 {
				return ok, err
			}
			current.Close()
			if relation.Shared[scalar.Ledger](c.Run.Statement).Used.Load() {
				copy(row, before) // what the child left in its slots is no longer counted
			}
			current, rest = rest[0].Open(row), rest[1:]
		}
	}}
}

// Deferred stands for an operator that is planned later.
type Deferred struct{ Operator }

// Counted counts the rows of its child, for EXPLAIN ANALYZE.
type Counted struct {
	Child Operator
	Rows  atomic.Int64
}

func (c *Counted) Open(row Row) Iterator {
	it := countedIterator{c.Child.Open(row), &c.Rows}
	if inner, ok := it.Iterator.(counter); ok {
		return countedCounter{it, inner}
	}
	return it
}

type countedIterator struct {
	Iterator
	rows *atomic.Int64
}

func (it countedIterator) Next() (bool, error) {
	ok, err := it.Iterator.Next()
	if ok {
		it.rows.Add(1)
	}
	return ok, err
}

// countedCounter keeps a measured run as quick as any other.
type countedCounter struct {
	countedIterator
	inner counter
}

func (it countedCounter) count() (int64, error) {
	n, err := it.inner.count()
	it.rows.Add(n)
	return n, err
}

// List gives rows that are known already, in the first slots.
type List [][]relation.Value

func (l List) Open(row Row) Iterator {
	return &iterator{next: func() (bool, error) {
		if len(l) == 0 {
			return false, nil
		}
		copy(row, l[0])
		l = l[1:]
		return true, nil
	}}
}

package exec

import (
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

// Step works on one row, and says whether to keep it.
type Step func(row Row) (keep bool, err error)

// Filter keeps the rows for which all conditions are true.
func Filter(conditions []scalar.Eval) Step {
	return func(row Row) (bool, error) {
		for _, condition := range conditions {
			if v, err := condition(row); err != nil || !v.Bool() {
				return false, err
			}
		}
		return true, nil
	}
}

// Compute fills slots, in order.
func Compute(slots []int, values []scalar.Eval) Step {
	return func(row Row) (_ bool, err error) {
		for i, slot := range slots {
			if row[slot], err = values[i](row); err != nil {
				return false, err
			}
		}
		return true, nil
	}
}

// Each applies a step to the rows of its child, on all cores if it is costly.
type Each struct {
	Run    *Run
	Child  Operator
	Step   Step
	Costly bool
}

func (e *Each) Open(row Row) Iterator {
	if e.Costly {
		return newSpread(e.Run, e.Child, row, func(t *task) (err error) {
			t.ready, err = e.Step(t.row)
			return err
		})
	}
	return &eachIterator{e.Child.Open(row), e.Step, row}
}

type eachIterator struct {
	Iterator
	step Step
	row  Row
}

func (it *eachIterator) Next() (bool, error) {
	for {
		if ok, err := it.Iterator.Next(); !ok {
			return false, err
		}
		if keep, err := it.step(it.row); keep || err != nil {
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
type Concat []Operator

func (c Concat) Open(row Row) Iterator {
	current, rest := c[0].Open(row), c[1:]
	return &iterator{close: func() { current.Close() }, next: func() (bool, error) {
		for {
			if ok, err := current.Next(); ok || err != nil || len(rest) == 0 {
				return ok, err
			}
			current.Close()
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

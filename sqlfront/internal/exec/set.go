package exec

import (
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Distinct gives the first of each set of rows that are equal in Slots.
type Distinct struct {
	Run   *Run
	Child Operator
	Slots []int
}

func (d *Distinct) Open(row Row) Iterator {
	memory := d.Run.holder("removing duplicates")
	return withHolder(&memory, &eachIterator{Iterator: d.Child.Open(row), step: d.Run.firstOfEach(d.Slots, &memory), row: row})
}

func (r *Run) firstOfEach(slots []int, memory *scalar.Holder) Step {
	var seen map[string]struct{}
	var key []byte
	return func(row Row, _ *scalar.Holder) (_ bool, err error) {
		if key, err = r.appendKey(key[:0], row, slots); err != nil {
			return false, err
		}
		return remember(&seen, key, memory)
	}
}

func withHolder(memory *scalar.Holder, it Iterator) Iterator {
	return &iterator{next: it.Next, close: func() {
		it.Close()
		memory.Release()
	}}
}

// Compare is INTERSECT ALL or EXCEPT ALL: each row of Right cancels or admits one of Left. Both fill Slots.
type Compare struct {
	Run         *Run
	Left, Right Operator
	Slots       []int
	Intersect   bool
}

func (c *Compare) Open(row Row) Iterator {
	memory := c.Run.holder("INTERSECT or EXCEPT")
	var counts map[string]int
	var key []byte
	left := &eachIterator{Iterator: c.Left.Open(row), row: row, step: func(row Row, _ *scalar.Holder) (_ bool, err error) {
		if key, err = c.Run.appendKey(key[:0], row, c.Slots); err != nil {
			return false, err
		}
		found := counts[string(key)] > 0
		if found {
			counts[string(key)]--
		}
		return found == c.Intersect, nil
	}}
	count := func() (err error) {
		if key, err = c.Run.appendKey(key[:0], row, c.Slots); err != nil {
			return err
		}
		if counts[string(key)]++; counts[string(key)] > 1 {
			return nil
		}
		return memory.Grow(int64(len(key)) + entryBytes)
	}
	return withHolder(&memory, &iterator{close: left.Close, next: func() (bool, error) {
		if counts == nil {
			counts = map[string]int{}
			if err := Drain(c.Right, row, count); err != nil {
				return false, err
			}
		}
		return left.Next()
	}})
}

// Recursive gives the rows of Anchor and then, for each row given, those of Step with that row in the slots Previous.
// Both fill Slots.
type Recursive struct {
	Run             *Run
	Name            string
	Anchor, Step    Operator
	Slots, Previous []int
	Distinct        bool
	MaxDepth        int64
}

func (r *Recursive) Open(row Row) Iterator {
	it := &recursiveIterator{Recursive: r, row: row, current: r.Anchor.Open(row), memory: r.Run.holder("WITH RECURSIVE")}
	if r.Distinct {
		it.isNew = r.Run.firstOfEach(r.Slots, &it.memory)
	}
	return it
}

type recursiveIterator struct {
	*Recursive
	row     Row
	current Iterator
	depth   int64
	queue   []queuedRow
	isNew   Step
	memory  scalar.Holder
	// previous is the row that Step is working on.
	previous []relation.Value
}

type queuedRow struct {
	values []relation.Value
	depth  int64
}

func (it *recursiveIterator) Next() (bool, error) {
	for {
		if err := it.Run.Check(); err != nil {
			return false, err
		}
		ok, err := it.current.Next()
		if err != nil {
			return false, err
		}
		if !ok {
			if len(it.queue) == 0 {
				return false, nil
			}
			it.advance()
			continue
		}
		if it.isNew != nil {
			if ok, err = it.isNew(it.row, nil); err != nil {
				return false, err
			}
		}
		if ok {
			err := it.enqueue()
			return err == nil, err
		}
	}
}

func (it *recursiveIterator) enqueue() error {
	if it.depth > it.MaxDepth {
		return fault.New(fault.ErrLimit, "%s recursed more than %d times; use UNION to end on cycles, or SET cte_max_recursion_depth higher",
			it.Name, it.MaxDepth)
	}
	values := gather(make([]relation.Value, 0, len(it.Slots)), it.row, it.Slots)
	it.queue = append(it.queue, queuedRow{values, it.depth})
	return it.memory.Keep(values, 0)
}

func (it *recursiveIterator) advance() {
	first := it.queue[0]
	it.queue[0], it.queue = queuedRow{}, it.queue[1:]
	it.current.Close()
	scatter(it.row, it.Previous, first.values)
	it.current, it.depth = it.Step.Open(it.row), first.depth+1
	it.memory.Drop(it.previous, 0)
	it.previous = first.values
}

func (it *recursiveIterator) Close() {
	it.current.Close()
	it.memory.Release()
}

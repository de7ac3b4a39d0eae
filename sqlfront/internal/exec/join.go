package exec

import (
	"slices"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Join opens Right for each row of Left. If Right is costly to start, several are started at once.
type Join struct {
	Run         *Run
	Left, Right Operator
	Costly      bool
}

func (j *Join) Open(row Row) Iterator {
	if j.Costly {
		return newSpread(j.Run, j.Left, row, func(t *task) (err error) {
			t.more = j.Right.Open(t.row)
			if t.ready, err = t.more.Next(); !t.ready {
				t.close()
			}
			return err
		})
	}
	return &joinIterator{Join: j, row: row, left: j.Left.Open(row)}
}

type joinIterator struct {
	*Join
	row         Row
	left, right Iterator
}

func (it *joinIterator) Next() (bool, error) {
	for {
		if it.right != nil {
			if ok, err := it.right.Next(); ok || err != nil {
				return ok, err
			}
			it.right.Close()
			it.right = nil
		}
		if ok, err := it.left.Next(); !ok {
			return false, err
		}
		it.right = it.Right.Open(it.row)
	}
}

func (it *joinIterator) Close() {
	if it.right != nil {
		it.right.Close()
	}
	it.left.Close()
}

// OrNull gives one row with NULL in Slots if its child gives none. It is the right side of a left join.
type OrNull struct {
	Child Operator
	Slots []int
}

func (o *OrNull) Open(row Row) Iterator {
	return &orNullIterator{Iterator: o.Child.Open(row), slots: o.Slots, row: row}
}

type orNullIterator struct {
	Iterator
	slots         []int
	row           Row
	matched, done bool
}

func (it *orNullIterator) Next() (bool, error) {
	if it.done {
		return false, nil
	}
	ok, err := it.Iterator.Next()
	if ok || err != nil || it.matched {
		it.matched = true
		return ok, err
	}
	for _, slot := range it.slots {
		it.row[slot] = relation.Value{}
	}
	it.done = true
	return true, nil
}

// HashKey is one equality of a hash join: Build is computed from a row of the child, Probe from the outer row.
type HashKey struct {
	Build, Probe scalar.Eval
	Class        scalar.Class
}

// Hash reads its child once for the whole statement, and gives, in the child's order, the rows whose keys equal those of
// the outer row. With no keys, that is all of them. The child must not depend on the outer row.
type Hash struct {
	// Slots are those of the child that are kept.
	Slots []int

	run   *Run
	keys  []HashKey
	table func(Row) (*hashTable, error)
}

// NewHash makes a Hash whose Slots are still to be set.
func NewHash(run *Run, child Operator, keys []HashKey) *Hash {
	h := &Hash{run: run, keys: keys}
	h.table = Once(func(row Row) (*hashTable, error) {
		memory := run.holder("a join")
		return h.build(child, slices.Clone(row), &memory, budget.NoLimit)
	})
	return h
}

// hashTable chains the rows of one key through next. Rows are numbered from 1.
type hashTable struct {
	chains map[string]int
	ends   []chain
	next   []int
	values store
}

type chain struct{ first, last int }

// key gives false for a key with a NULL, which equals nothing.
func (h *Hash) key(key []byte, row Row, probe bool) ([]byte, bool, error) {
	for _, k := range h.keys {
		eval := k.Build
		if probe {
			eval = k.Probe
		}
		v, err := eval(row)
		if err == nil {
			v, err = scalar.Coerce(h.run.Statement, v, k.Class)
		}
		if err == nil {
			key, err = scalar.AppendKey(h.run.Context, key, v)
		}
		if err != nil || v.IsNull() {
			return key, false, err
		}
	}
	return key, true, nil
}

// build gives budget.ErrLimit once the table takes more than most bytes.
func (h *Hash) build(child Operator, row Row, memory *scalar.Holder, most int64) (*hashTable, error) {
	t := &hashTable{chains: map[string]int{}, next: []int{0}, values: store{width: len(h.Slots)}}
	var key []byte
	return t, Drain(child, row, func() (err error) {
		var ok bool
		if key, ok, err = h.key(key[:0], row, false); !ok {
			return err
		}
		n := len(t.next)
		t.next = append(t.next, 0)
		if at, known := t.chains[string(key)]; known {
			t.next[t.ends[at].last], t.ends[at].last = n, n
		} else {
			t.chains[string(key)] = len(t.ends)
			t.ends = append(t.ends, chain{n, n})
		}
		if memory.Added > most {
			return budget.ErrLimit
		}
		return memory.Keep(gather(t.values.add(), row, h.Slots), int64(len(key))+entryBytes)
	})
}

func (h *Hash) Open(row Row) Iterator { return &hashIterator{hash: h, row: row} }

type hashIterator struct {
	hash *Hash
	row  Row
	// table is the Hash's own, if it is nil at first.
	table  *hashTable
	probed bool
	at     int
}

func (it *hashIterator) Next() (ok bool, err error) {
	if err := it.hash.run.Check(); err != nil {
		return false, err
	}
	if it.table == nil {
		if it.table, err = it.hash.table(it.row); err != nil {
			return false, err
		}
	}
	if !it.probed && len(it.table.ends) > 0 {
		it.probed = true
		key, ok, err := it.hash.key(make([]byte, 0, 64), it.row, true)
		if !ok {
			return false, err
		}
		if at, found := it.table.chains[string(key)]; found {
			it.at = it.table.ends[at].first
		}
	}
	if it.at == 0 {
		return false, nil
	}
	scatter(it.row, it.hash.Slots, it.table.values.at(it.at-1))
	it.at = it.table.next[it.at]
	return true, nil
}

func (*hashIterator) Close() {}

// store keeps tuples of one width in blocks, so that growing copies little.
type store struct {
	width, count int
	blocks       [][]relation.Value
}

const storeBlock = 256

// add returns an empty slice with room for the new tuple.
func (s *store) add() []relation.Value {
	if s.count%storeBlock == 0 {
		// The first block grows by need, as most stores are small.
		s.blocks = append(s.blocks, make([]relation.Value, 0, min(s.count, storeBlock)*s.width))
	}
	last := &s.blocks[len(s.blocks)-1]
	*last = slices.Grow(*last, s.width)[:len(*last)+s.width]
	s.count++
	return s.at(s.count - 1)[:0]
}

// at returns a tuple, which add may move.
func (s *store) at(i int) []relation.Value {
	start := i % storeBlock * s.width
	return s.blocks[i/storeBlock][start : start+s.width]
}

package exec

import (
	"bytes"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"sync"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// LateralHash is Hash for a child that reads some slots of the outer row, its scope. It reads the child as a filter would for
// the first outer row of a scope, and keeps its rows only if a second follows and they fit into a share of the memory.
type LateralHash struct {
	// Hash lends its keys, its Slots and its way of building.
	*Hash
	child Operator
	scope []int

	mu sync.Mutex
	// recent has the scope used last at its end. Each core works on a scope of its own.
	recent []*scopedTable
}

type scopedTable struct {
	scope []relation.Value
	// table gives nil if the rows do not fit.
	table func(Row) (*hashTable, error)
	// memory counts the table, until the scope has left recent and has no users.
	memory scalar.Holder
	users  int
	// bytes is set once the table is built.
	bytes int64
}

// NewLateralHash makes a LateralHash whose Slots are still to be set.
func NewLateralHash(run *Run, child Operator, keys []HashKey, scope []int) *LateralHash {
	return &LateralHash{Hash: &Hash{run: run, keys: keys}, child: child, scope: scope}
}

func (h *LateralHash) Open(row Row) Iterator {
	scoped, seen := h.enter(row)
	var rows Iterator
	next := func() (bool, error) {
		if rows == nil {
			var table *hashTable
			if seen {
				var err error
				if table, err = scoped.table(row); err != nil {
					return false, err
				}
			}
			if rows = (&hashIterator{hash: h.Hash, row: row, table: table}); table == nil {
				rows = h.filtered(row)
			}
		}
		return rows.Next()
	}
	return &iterator{next, func() {
		if rows != nil {
			rows.Close()
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		scoped.leave()
	}}
}

func (h *LateralHash) enter(row Row) (_ *scopedTable, seen bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var s *scopedTable
	for i, known := range slices.Backward(h.recent) {
		if slices.EqualFunc(known.scope, h.scope, func(v relation.Value, slot int) bool { return identical(v, row[slot]) }) {
			s, seen, h.recent = known, true, slices.Delete(h.recent, i, i+1)
			break
		}
	}
	if !seen {
		s = &scopedTable{scope: gather(nil, row, h.scope), memory: h.run.holder("a join"), users: 1}
		s.table = Once(func(row Row) (*hashTable, error) { return h.buildFor(s, row) })
	}
	if h.recent = append(h.recent, s); len(h.recent) > runtime.GOMAXPROCS(0)+1 {
		h.recent[0].leave()
		h.recent = slices.Delete(h.recent, 0, 1)
	}
	s.users++
	return s, seen
}

// buildFor leaves most of the memory to the rest of the statement, which needs none of these tables to be answered.
func (h *LateralHash) buildFor(s *scopedTable, row Row) (*hashTable, error) {
	share := budget.From(h.run.Context).Limit() / 4
	table, err := h.build(h.child, slices.Clone(row), &s.memory, share)
	if errors.Is(err, budget.ErrLimit) {
		s.memory.Release()
		return nil, nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	s.bytes = s.memory.Added
	kept := s.bytes
	for i := len(h.recent) - 1; i >= 0; i-- {
		switch other := h.recent[i]; {
		case other == s:
		case kept+other.bytes > share:
			other.leave()
			h.recent = slices.Delete(h.recent, i, i+1)
		default:
			kept += other.bytes
		}
	}
	return table, err
}

func (s *scopedTable) leave() {
	if s.users--; s.users == 0 {
		s.memory.Release()
	}
}

// identical is true for copies of one value. Of two that are merely equal, it may say either.
func identical(a, b relation.Value) bool {
	switch a.Kind() {
	case relation.KindArray:
		return scalar.Same(a, b)
	case relation.KindObject:
		return reflect.ValueOf(a.Object()).Comparable() && a == b
	}
	return b.Kind() == a.Kind() && a == b
}

// filtered gives the child's rows whose keys equal those of the outer row.
func (h *LateralHash) filtered(row Row) Iterator {
	child := h.child.Open(row)
	var wanted, found []byte
	probed, equalsAny := false, false
	return &iterator{close: child.Close, next: func() (bool, error) {
		for {
			ok, err := child.Next()
			if !ok {
				return false, err
			}
			if found, ok, err = h.key(found[:0], row, false); ok && !probed {
				probed = true
				wanted, equalsAny, err = h.key(nil, row, true)
			}
			if err != nil || probed && !equalsAny {
				return false, err
			}
			if ok && bytes.Equal(found, wanted) {
				return true, nil
			}
		}
	}}
}

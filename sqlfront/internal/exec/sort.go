package exec

import (
	"cmp"
	"slices"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// SortKey orders by the value of a slot.
type SortKey struct {
	Slot       int
	Descending bool
}

// Sort orders the rows of its child. Equal rows keep their order, or get the opposite one with ReverseTies.
type Sort struct {
	Run   *Run
	Child Operator
	Keys  []SortKey
	// Keep are the slots that are given out.
	Keep []int
	// Top, if not negative, says that only so many rows will be read.
	Top         int64
	ReverseTies bool
}

// sorter holds rows, each as its keys followed by the values to keep.
type sorter struct {
	memory      *scalar.Holder
	keys        []SortKey
	reverseTies bool
	rows        []sortRow
	added       int
	// keyBytes is the size of the largest keys, and so bounds the work of a comparison.
	keyBytes int64
}

type sortRow struct {
	values []relation.Value
	place  int
}

func (s *sorter) compare(a, b sortRow) int {
	for i, key := range s.keys {
		// Keys hold no objects, so this cannot fail.
		if order, _ := relation.Compare(a.values[i], b.values[i]); order != 0 {
			if key.Descending {
				return -order
			}
			return order
		}
	}
	if s.reverseTies {
		return cmp.Compare(b.place, a.place)
	}
	return cmp.Compare(a.place, b.place)
}

// read makes the sortRow of the next row, in buffer.
func (s *sorter) read(buffer []relation.Value, row Row, keep []int) (sortRow, error) {
	texts := scalar.Holder{Statement: s.memory.Statement, What: s.memory.What}
	defer texts.Release()
	for _, key := range s.keys {
		v, err := scalar.Plain(s.memory.Statement.Context, row[key.Slot])
		if err == nil && row[key.Slot].Kind() >= relation.KindArray {
			err = texts.Hold(v)
		}
		if err != nil {
			return sortRow{}, err
		}
		buffer = append(buffer, v)
	}
	s.added++
	return sortRow{gather(buffer, row, keep), s.added}, nil
}

func (s *sorter) add(r sortRow) error {
	for _, key := range r.values[:len(s.keys)] {
		if scalar.MayBeLarge(key) {
			s.keyBytes = max(s.keyBytes, scalar.Size(key)*int64(len(s.keys)))
		}
	}
	s.rows = append(s.rows, sortRow{slices.Clone(r.values), r.place})
	return s.memory.Keep(r.values, entryBytes)
}

// sort orders the rows, and drops those past top if it is not negative.
func (s *sorter) sort(top int64) error {
	m, compare := budget.NewMeter(s.memory.Statement.Context, s.memory.What), s.compare
	if work := len(s.keys) + int(s.keyBytes/64); work > 16 {
		compare = func(a, b sortRow) int {
			m.Work(work)
			return s.compare(a, b)
		}
	}
	metered.SortFunc(&m, s.rows, compare)
	if err := m.Err(); err != nil || top < 0 || top >= int64(len(s.rows)) {
		return err
	}
	for _, r := range s.rows[top:] {
		s.memory.Drop(r.values, entryBytes)
	}
	s.rows = slices.Delete(s.rows, int(top), len(s.rows))
	return nil
}

func (s *Sort) Open(row Row) Iterator {
	return &sortIterator{Sort: s, row: row, memory: s.Run.holder("sorting")}
}

type sortIterator struct {
	*Sort
	row    Row
	memory scalar.Holder
	sorted bool
	rows   []sortRow
}

func (it *sortIterator) Next() (bool, error) {
	if !it.sorted {
		it.sorted = true
		if err := it.sortAll(); err != nil {
			return false, err
		}
	}
	if err := it.Run.Check(); err != nil || len(it.rows) == 0 {
		return false, err
	}
	scatter(it.row, it.Keep, it.rows[0].values[len(it.Keys):])
	// An object may load its content once it is given out, so it is not held any longer.
	it.rows[0], it.rows = sortRow{}, it.rows[1:]
	return true, nil
}

func (it *sortIterator) sortAll() error {
	const slack = 16
	s := sorter{memory: &it.memory, keys: it.Keys, reverseTies: it.ReverseTies}
	var buffer []relation.Value
	cut := false
	err := Drain(it.Child, it.row, func() error {
		r, err := s.read(buffer[:0], it.row, it.Keep)
		buffer = r.values
		if err != nil || cut && s.compare(r, s.rows[it.Top-1]) > 0 {
			return err
		}
		if err := s.add(r); err != nil || it.Top <= 0 || int64(len(s.rows)/2-slack) < it.Top {
			return err
		}
		cut = true
		return s.sort(it.Top)
	})
	if err == nil {
		err = s.sort(it.Top)
	}
	it.rows = s.rows
	return err
}

func (it *sortIterator) Close() { it.memory.Release() }

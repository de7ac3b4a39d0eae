package exec

import (
	"cmp"
	"math"
	"slices"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// RowKey is the Index of a Lookup by row key.
const RowKey = -1

// Bound is one end of a range. A nil Value sets none.
type Bound struct {
	Value     scalar.Eval
	Exclusive bool
}

// Lookup selects rows from a B-tree or by row key: exactly those for which the comparisons that it stands for are true.
type Lookup struct {
	Run   *Run
	Table *relation.Table
	Index int
	// Types are those of the index's columns.
	Types []relation.Type
	// Equal holds the values of the first columns; nil stands for IS NULL.
	Equal []scalar.Eval
	// The next column is one of some values, or else lies between two bounds.
	OneOf     func(Row) ([]relation.Value, error)
	Low, High Bound
}

// fit returns the value of a column's type that is nearest to v, or NULL if no value compares with v, and their order.
func (l *Lookup) fit(column int, v relation.Value) (nearest relation.Value, order int, err error) {
	t := l.Types[column]
	if v, err = scalar.Coerce(l.Run.Statement, v, scalar.ClassOf(t)); err != nil || v.IsNull() {
		return v, 0, err
	}
	if v.Kind() == relation.KindObject {
		if v, err = scalar.Plain(l.Run.Context, v); err != nil {
			return v, 0, err
		}
	}
	if nearest, err = scalar.Nearest(t, v); err != nil {
		return nearest, 0, err
	}
	order, err = relation.Compare(nearest, v)
	return nearest, order, err
}

// bound fits one end of the range. inward is the order of a value that lies inside it.
func (l *Lookup) bound(row Row, b Bound, inward int) (v relation.Value, exclusive, ok bool, err error) {
	if b.Value == nil {
		return v, false, true, nil
	}
	if v, err = b.Value(row); err != nil {
		return v, false, false, err
	}
	v, order, err := l.fit(len(l.Equal), v)
	return v, order == -inward || order == 0 && b.Exclusive, err == nil && !v.IsNull(), err
}

// evaluate gives false if no row can be in the range.
func (l *Lookup) evaluate(row Row) (r relation.IndexRange, ok bool, err error) {
	r.Equal = make([]relation.Value, len(l.Equal), len(l.Equal)+min(len(l.Types)-len(l.Equal), 1))
	for i, eval := range l.Equal {
		if eval == nil {
			continue
		}
		v, err := eval(row)
		order := 0
		if err == nil {
			r.Equal[i], order, err = l.fit(i, v)
		}
		if err != nil || order != 0 || r.Equal[i].IsNull() {
			return r, false, err
		}
	}
	if r.Low, r.ExcludeLow, ok, err = l.bound(row, l.Low, 1); ok {
		r.High, r.ExcludeHigh, ok, err = l.bound(row, l.High, -1)
	}
	return r, ok, err
}

// keyRange gives a range whose Min is above its Max if it is empty.
func keyRange(r relation.IndexRange) relation.KeyRange {
	keys, empty := relation.AllKeys(), relation.KeyRange{Min: 1}
	if len(r.Equal) > 0 {
		r.Low, r.High = r.Equal[0], r.Equal[0]
		if r.Low.IsNull() {
			return empty
		}
	}
	if !r.Low.IsNull() {
		keys.Min = r.Low.Int()
	}
	if !r.High.IsNull() {
		keys.Max = r.High.Int()
	}
	if r.ExcludeLow && keys.Min == math.MaxInt64 || r.ExcludeHigh && keys.Max == math.MinInt64 {
		return empty
	}
	if r.ExcludeLow {
		keys.Min++
	}
	if r.ExcludeHigh {
		keys.Max--
	}
	return keys
}

// cursor may give nil for an empty range.
func (l *Lookup) cursor(r relation.IndexRange, descending bool, wanted []bool) *relation.Cursor {
	if l.Index != RowKey {
		return l.Run.Tx.ScanIndex(l.Table, l.Index, r, descending, wanted)
	}
	if keys := keyRange(r); keys.Min <= keys.Max {
		return l.Run.Tx.Scan(l.Table, keys, descending, wanted)
	}
	return nil
}

// Match is the lookup's Matcher.
func (l *Lookup) Match(row Row) (*Matches, error) {
	r, ok, err := l.evaluate(row)
	if !ok {
		return nothing, err
	}
	m := l.Run.matchesMeter()
	defer m.Release()
	var keys []int64
	if l.OneOf == nil {
		keys, err = l.appendKeys(&m, nil, r)
	} else {
		keys, err = l.keysOfEach(&m, row, r)
	}
	metered.Sort(&m, keys)
	return &Matches{keys: [3][]int64{sure: slices.Compact(keys)}}, cmp.Or(err, m.Err())
}

func (l *Lookup) keysOfEach(m *budget.Meter, row Row, r relation.IndexRange) (keys []int64, err error) {
	values, err := l.OneOf(row)
	if err != nil {
		return nil, err
	}
	seen := make(map[relation.Value]bool, len(values))
	for _, v := range values {
		if !m.Work(16) {
			return nil, m.Err()
		}
		v, order, err := l.fit(len(l.Equal), v)
		if err == nil && order == 0 && !v.IsNull() && !seen[v] {
			seen[v] = true
			keys, err = l.appendKeys(m, keys, relation.IndexRange{Equal: append(r.Equal, v)})
		}
		if err != nil {
			return nil, err
		}
	}
	return keys, nil
}

func (l *Lookup) appendKeys(m *budget.Meter, keys []int64, r relation.IndexRange) ([]int64, error) {
	c := l.cursor(r, false, nil)
	if c == nil {
		return keys, nil
	}
	for {
		if err := l.Run.Check(); err != nil {
			return nil, err
		}
		if !c.Next() {
			return keys, c.Err()
		}
		if !metered.Grow(m, &keys, 1) {
			return nil, m.Err()
		}
		keys = append(keys, c.Key())
	}
}

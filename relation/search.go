package relation

import (
	"fmt"
	"slices"
	"strings"
)

// ColumnIndexes is the pluggable indexes of one column, as the rows stood when it was made. All of them number
// their segments and ordinals alike. It must not be changed, and is safe to share between goroutines.
type ColumnIndexes struct {
	// Views has one entry for each index, in the order of Table.Indexes.
	Views []IndexView

	store *columnStore
	state *columnState
	set   *indexSet
	// segments are those of the parts, and then those of the tail.
	segments []segmentRows
}

type segmentRows struct {
	keys    *keyRuns
	deleted []uint32
}

// ColumnIndexes opens the pluggable indexes of a column, which may have none.
func (tx *Tx) ColumnIndexes(t *Table, column int) (*ColumnIndexes, error) {
	if t.present != nil {
		return tx.versionIndexes(t.present, column)
	}
	v, err := tx.readShared(t)
	if err != nil {
		return nil, err
	}
	if column < 0 || column >= len(t.Columns) {
		return nil, errorAs(ErrNotFound, "table %s has no column %d", t.Name, column)
	}
	s := t.store(t.columnIDs[column])
	if s == nil || len(s.indexes) == 0 {
		return &ColumnIndexes{state: newColumnState()}, nil
	}
	state := v.state.column(s.id)
	c := state.indexes.Load()
	if c == nil || c.store != s || c.set != v.indexes {
		if c, err = v.openColumnIndexes(s, state); err != nil {
			return nil, err
		}
		state.indexes.Store(c)
	}
	return c, nil
}

func (v tableView) openColumnIndexes(s *columnStore, state *columnState) (*ColumnIndexes, error) {
	indexes, err := s.openIndexes(v.view)
	if err != nil {
		return nil, err
	}
	tail, err := v.coverTail(s, state, indexes)
	if err != nil {
		return nil, err
	}
	c := &ColumnIndexes{store: s, state: state, set: v.indexes}
	for _, p := range state.parts {
		c.segments = append(c.segments, segmentRows{&p.keys, p.deleted.list()})
	}
	for _, t := range tail {
		c.segments = append(c.segments, segmentRows{&t.keys, t.deleted})
	}
	for i, index := range indexes {
		live := make([]LiveSegment, len(c.segments))
		for n := range live {
			if live[n].Deleted = c.segments[n].deleted; n >= len(state.parts) {
				live[n].Segment = tail[n-len(state.parts)].segments[i]
			} else if live[n].Segment, err = state.parts[n].segments[i].open(index); err != nil {
				return nil, wrapf(err, "index %s of table %s", s.indexes[i].def.Name, v.table.Name)
			}
		}
		c.Views = append(c.Views, IndexView{s.indexes[i].def.Name, index.Index, live})
	}
	return c, nil
}

// Key returns the row that an ordinal of a segment stands for, or false if that row is gone.
func (c *ColumnIndexes) Key(segment int, ordinal uint32) (int64, bool) {
	if segment < 0 || segment >= len(c.segments) || c.segments[segment].isDeleted(ordinal) {
		return 0, false
	}
	return c.segments[segment].keys.key(ordinal)
}

func (s segmentRows) isDeleted(ordinal uint32) bool {
	_, deleted := slices.BinarySearch(s.deleted, ordinal)
	return deleted
}

// Locate reverses Key.
func (c *ColumnIndexes) Locate(key int64) (segment int, ordinal uint32, ok bool) {
	for segment = len(c.state.parts); segment < len(c.segments); segment++ {
		if ordinal, ok := c.segments[segment].keys.ordinal(key); ok && !c.segments[segment].isDeleted(ordinal) {
			return segment, ordinal, true
		}
	}
	return c.state.locate(key)
}

// Search is the plan of a column's indexes for a predicate, over the rows as they stood when it was made.
type Search struct {
	// Index is the name of the index, or the names of several joined by "and".
	Index string

	tx        *Tx
	statement *Statement
	indexes   *ColumnIndexes
	plan      IndexPlan
}

// Matches is the answer to a Search, as ascending row keys with nothing in common.
type Matches struct {
	// Sure are the rows for which the predicate is true; Maybe those for which it has to be evaluated.
	Sure, Maybe []int64
}

// Search offers a predicate to the pluggable indexes of a column, and returns the first exact plan, or else all
// plans combined, or nil if no index helps.
func (tx *Tx) Search(s *Statement, t *Table, column int, p Predicate) (*Search, error) {
	indexes, err := tx.ColumnIndexes(t, column)
	if err != nil {
		return nil, err
	}
	var all combinedPlan
	for i, view := range indexes.Views {
		plan, err := view.Index.Plan(s, view.Segments, p)
		if err != nil {
			return nil, err
		}
		name := indexes.store.indexes[i].def.Name
		if plan != nil && plan.Exact() {
			return &Search{name, tx, s, indexes, plan}, nil
		} else if plan != nil {
			all.names, all.plans = append(all.names, name), append(all.plans, plan)
		}
	}
	switch len(all.plans) {
	case 0:
		return nil, nil
	case 1:
		return &Search{all.names[0], tx, s, indexes, all.plans[0]}, nil
	}
	return &Search{strings.Join(all.names, " and "), tx, s, indexes, all}, nil
}

// combinedPlan is the inexact plans of several indexes. A row is sure if one of them is sure of it, and otherwise
// a candidate only if all keep it.
type combinedPlan struct {
	names []string
	plans []IndexPlan
}

func (combinedPlan) Exact() bool { return false }

func (c combinedPlan) Explain() (lines []string) {
	for i, plan := range c.plans {
		lines = append(lines, "index "+c.names[i]+":")
		for _, line := range plan.Explain() {
			lines = append(lines, "  "+line)
		}
	}
	return lines
}

func (c combinedPlan) Search(segment int) (Ordinals, error) {
	found, err := c.plans[0].Search(segment)
	for _, plan := range c.plans[1:] {
		if err != nil || len(found.Maybe) == 0 {
			break
		}
		var next Ordinals
		next, err = plan.Search(segment)
		sure := slices.Concat(found.Sure, intersection(found.Maybe, next.Sure))
		slices.Sort(sure)
		found = Ordinals{sure, intersection(found.Maybe, next.Maybe)}
	}
	return found, err
}

// intersection returns what two ascending lists share.
func intersection(a, b []uint32) (both []uint32) {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] < b[0]:
			a = a[1:]
		case a[0] > b[0]:
			b = b[1:]
		default:
			both, a, b = append(both, a[0]), a[1:], b[1:]
		}
	}
	return both
}

// Explain describes the plan, a line at a time.
func (s *Search) Explain() []string { return s.plan.Explain() }

// Exact reports that Run gives no Maybe.
func (s *Search) Exact() bool { return s.plan.Exact() }

// Run searches all segments.
func (s *Search) Run() (Matches, error) {
	if err := s.tx.checkOpen(); err != nil {
		return Matches{}, err
	}
	found := make([]Ordinals, len(s.indexes.segments))
	err := inParallelIfSlow(len(found), func(i int) (err error) {
		if s.statement != nil && s.statement.Context != nil {
			err = s.statement.Context.Err()
		}
		if err == nil {
			found[i], err = s.plan.Search(i)
		}
		return err
	})
	if err != nil {
		return Matches{}, err
	}
	sure, err := s.rowKeys(func(i int) []uint32 { return found[i].Sure })
	if err != nil {
		return Matches{}, err
	}
	maybe, err := s.rowKeys(func(i int) []uint32 { return found[i].Maybe })
	return Matches{sure, maybe}, err
}

func (s *Search) rowKeys(ordinals func(segment int) []uint32) ([]int64, error) {
	total := 0
	for i := range s.indexes.segments {
		total += len(ordinals(i))
	}
	keys := slices.Grow([]int64(nil), total)
	for i, segment := range s.indexes.segments {
		var ok bool
		if keys, ok = segment.keys.appendKeys(keys, ordinals(i), segment.deleted); !ok {
			return nil, fmt.Errorf("%w: index %s of table %s matches a row that its segment does not hold", ErrCorrupt, s.Index, s.indexes.store.table.Name)
		}
	}
	if !slices.IsSorted(keys) {
		slices.Sort(keys)
	}
	return keys, nil
}

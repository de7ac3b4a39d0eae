package exec

import (
	"fmt"
	"slices"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
)

// Table gives the rows of a table that its indexes let through, in the order of Driver or else of their keys.
type Table struct {
	Run   *Run
	Table *relation.Table
	// The columns lie in the slots from First on.
	First, KeySlot int
	// Driver, if not nil, is the range to walk. It has no OneOf.
	Driver     *Lookup
	Descending bool
	Conditions []Condition
	// Searches says that a pluggable index serves a condition.
	Searches bool

	// wanted are the columns to read, by the row's verdict. nil stands for none.
	wanted [3][]bool
}

// Condition is one that indexes answer.
type Condition struct {
	Match Matcher
	// SureSlot, if not negative, is told whether the condition is known to hold for the row.
	SureSlot int
}

// Want says which columns to read: for a row that is sure to match, and for any other.
func (t *Table) Want(forSure, forMaybe []bool) {
	for v, wanted := range [...][]bool{maybe: forMaybe, sure: forSure} {
		if t.Table.KeyColumn >= 0 && wanted != nil {
			wanted[t.Table.KeyColumn] = false
		}
		if slices.Contains(wanted, true) {
			t.wanted[v] = wanted
		}
	}
}

func (t *Table) Open(row Row) Iterator { return &tableIterator{Table: t, row: row} }

type tableIterator struct {
	*Table
	row     Row
	started bool
	answers []*Matches
	// With no cursor, the rows are the keys left in matches.
	matches    Matches
	cursor     *relation.Cursor
	candidates int64
	memory     budget.Meter
}

func (it *tableIterator) start() (err error) {
	it.started = true
	var r relation.IndexRange
	if it.Driver != nil {
		var ok bool
		if r, ok, err = it.Driver.evaluate(it.row); !ok {
			return err
		}
	}
	it.matches.rest = sure
	if len(it.Conditions) > 0 {
		it.memory = it.Run.matchesMeter()
		it.answers = make([]*Matches, len(it.Conditions))
		for i, condition := range it.Conditions {
			if it.answers[i], err = condition.Match(it.row); err != nil {
				return err
			}
			if !it.memory.Grow(keyBytes * it.answers[i].listed()) {
				return it.memory.Err()
			}
		}
		if it.Driver == nil || it.Driver.Index == RowKey && len(r.Equal) == 0 {
			it.matches = *combineAll(&it.memory, it.answers, false)
		}
		if err := it.memory.Err(); err != nil {
			return err
		}
	}
	switch {
	case it.matches.rest == no && it.Driver == nil:
	case it.matches.rest == no:
		keys := keyRange(r)
		for v, list := range it.matches.keys {
			first, _ := slices.BinarySearch(list, keys.Min)
			end, found := slices.BinarySearch(list, keys.Max)
			if found {
				end++
			}
			it.matches.keys[v] = list[first:max(first, end)]
		}
	case it.Driver == nil:
		it.cursor = it.Run.Tx.Scan(it.Table.Table, relation.AllKeys(), it.Descending, it.wanted[maybe])
	default:
		if it.cursor = it.Driver.cursor(r, it.Descending, it.wanted[maybe]); it.cursor == nil {
			it.matches = Matches{}
		}
	}
	return nil
}

// advance moves to the next row that may match. Its verdict is no at the end.
func (it *tableIterator) advance() (int64, verdict, error) {
	for {
		if err := it.Run.Check(); err != nil {
			return 0, no, err
		}
		if it.cursor == nil {
			key, v, ok := it.matches.peek(it.Descending)
			if ok {
				it.matches.drop(v, it.Descending)
			}
			return key, v, nil
		}
		if !it.cursor.Next() {
			return 0, no, it.cursor.Err()
		}
		key, v := it.cursor.Key(), sure
		for _, answer := range it.answers {
			v = min(v, answer.of(key))
		}
		if v != no {
			return key, v, nil
		}
	}
}

func (it *tableIterator) Next() (bool, error) {
	if !it.started {
		if err := it.start(); err != nil {
			return false, err
		}
	}
	key, v, err := it.advance()
	if v == no {
		return false, err
	}
	it.candidates++
	for i, condition := range it.Conditions {
		if condition.SureSlot >= 0 {
			it.row[condition.SureSlot] = relation.Bool(v == sure || len(it.answers) > 1 && it.answers[i].of(key) == sure)
		}
	}
	table := it.Table.Table
	columns := it.row[it.First : it.First+len(table.Columns)]
	it.row[it.KeySlot] = relation.Int(key)
	if table.KeyColumn >= 0 {
		columns[table.KeyColumn] = relation.Int(key)
	}
	switch {
	case it.wanted[v] == nil:
	case it.cursor != nil:
		err = it.cursor.Read(columns)
	default:
		var found bool
		if found, err = it.Run.Tx.Get(table, key, it.wanted[v], columns); !found && err == nil {
			err = fmt.Errorf("%w: an index of table %s names row %d, which does not exist", relation.ErrCorrupt, table.Name, key)
		}
	}
	return err == nil, err
}

func (it *tableIterator) count() (int64, error) {
	if it.Driver == nil && len(it.Conditions) == 0 {
		return it.Run.Tx.Count(it.Table.Table)
	}
	if err := it.start(); err != nil {
		return 0, err
	}
	if it.cursor == nil {
		it.candidates = int64(it.matches.listed())
		return it.candidates, nil
	}
	for {
		if _, v, err := it.advance(); v == no {
			return it.candidates, err
		}
		it.candidates++
	}
}

func (it *tableIterator) Close() {
	it.memory.Release()
	if it.Searches {
		it.Run.Candidates.Add(it.candidates)
		it.candidates = 0
	}
}

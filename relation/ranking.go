package relation

import "iter"

// SearchCall is a bound search condition: a call, such as contains(doc, 'word'), of which a statement may ask
// more than whether it holds.
type SearchCall struct {
	// Describe returns what the functions that use searches are given for one row. key is the row's key if the
	// first argument is a column of that row, and otherwise NULL. Describe may keep args.
	Describe func(key Value, args []Value) Value
	// Narrow, if not nil, is offered a condition that all rows must meet. It returns nil if it is of no help.
	Narrow func(want Wanted) (*Narrowing, error)
}

// Wanted says what a statement needs of the rows that meet a search condition.
type Wanted struct {
	// Scores says that the statement may ask for their scores.
	Scores bool
	// Best, if not 0, says that only so many rows with the highest scores are needed, with those that tie with the last.
	Best int
	// FirstTies says that of rows that tie, those with the lower keys go first, so that the others may be left out.
	FirstTies bool
}

// Narrowing finds the rows that meet a search condition, which then need not be evaluated.
type Narrowing struct {
	// Index is the name of the index that it uses, and Explain describes how.
	Index   string
	Explain func() []string
	// Keys returns, in ascending order, the rows of the table that the condition's first argument comes from.
	Keys func() ([]int64, error)
	// Rows is set if that argument is a column of a table function of a table's column. It takes the place of
	// the function's own Rows for each of Keys.
	Rows func(key int64, args []Value, used []bool) iter.Seq2[[]Value, error]
}

// StoredColumn is a column of a table, as a statement sees it.
type StoredColumn struct {
	Tx     *Tx
	Table  *Table
	Column int
	// NoIndex says that the statement is to use no index.
	NoIndex bool
}

// Indexes opens the column's pluggable indexes. With NoIndex there are none.
func (c *StoredColumn) Indexes() (*ColumnIndexes, error) {
	if c.NoIndex {
		return &ColumnIndexes{state: newColumnState()}, nil
	}
	return c.Tx.ColumnIndexes(c.Table, c.Column)
}

// Values yields the column's value in every row, and ends with the first error.
func (c *StoredColumn) Values() iter.Seq2[Value, error] {
	return func(yield func(Value, error) bool) {
		row, wanted := make([]Value, len(c.Table.Columns)), make([]bool, len(c.Table.Columns))
		wanted[c.Column] = true
		rows := c.Tx.Scan(c.Table, AllKeys(), false, wanted)
		for rows.Next() {
			if err := rows.Read(row); !yield(row[c.Column], err) || err != nil {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(Value{}, err)
		}
	}
}

// Origin is the result of a call of a function, or a column of a call of a table function.
type Origin struct {
	Function string
	Args     []Argument
	// Column is the place among the call's columns.
	Column int
}

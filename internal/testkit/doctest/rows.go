package doctest

import (
	"iter"

	"github.com/xmldb/xmldb/relation"
)

// Rows is a result, as the library gives it.
type Rows interface {
	Columns() []string
	Next() bool
	Scan(dest ...any) error
	Err() error
}

// Lines reads the results of a script into what an Execute returns. NULL is an empty cell.
func Lines[R Rows](results iter.Seq2[R, error]) (lines [][]string, err error) {
	for rows, err := range results {
		if err != nil {
			return nil, err
		}
		if len(rows.Columns()) > 0 {
			lines = append(lines, rows.Columns())
		}
		for rows.Next() {
			cells, err := cellsOf(rows)
			if err != nil {
				return nil, err
			}
			lines = append(lines, cells)
		}
		if err := rows.Err(); err != nil {
			return nil, err
		}
	}
	return lines, nil
}

func cellsOf(rows Rows) ([]string, error) {
	n := len(rows.Columns())
	values, dest, cells := make([]relation.Value, n), make([]any, n), make([]string, n)
	for i := range values {
		dest[i] = &values[i]
	}
	err := rows.Scan(dest...)
	for i := 0; i < n && err == nil; i++ {
		if !values[i].IsNull() {
			cells[i], err = values[i].AsText()
		}
	}
	return cells, err
}

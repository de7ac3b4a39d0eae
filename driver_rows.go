package xmldb

import (
	"database/sql/driver"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

// sqlRows has a result set for each statement of a call that gives rows, or else one without columns.
type sqlRows struct {
	session *sqlfront.Session
	// sets starts with the present one.
	sets []*resultSet
	// keptBytes is the size of the rows that were read ahead.
	keptBytes int64
}

var _ interface {
	driver.RowsNextResultSet
	driver.RowsColumnTypeDatabaseTypeName
	driver.RowsColumnTypeLength
	driver.RowsColumnTypeNullable
	driver.RowsColumnTypeScanType
} = (*sqlRows)(nil)

type resultSet struct {
	rows *Rows
	// kept holds the rows, if they were read ahead.
	kept    [][]driver.Value
	targets []any
}

// take reads a result ahead if a later statement depends on how it ends: no write may follow a query that fails.
func (r *sqlRows) take(rows *Rows, rest []*sqlfront.Prepared) error {
	width := len(rows.Columns())
	if width == 0 {
		return nil
	}
	set := &resultSet{rows: rows}
	r.sets = append(r.sets, set)
	if !slices.ContainsFunc(rest, func(s *sqlfront.Prepared) bool { return !s.ReturnsRows() || startsWith(s, "SHOW") }) {
		return nil
	}
	limit := r.session.MemoryLimit()
	for rows.Next() {
		row := make([]driver.Value, width)
		if err := set.scan(row); err != nil {
			return err
		}
		if r.keptBytes += rowBytes(row); r.keptBytes > limit {
			return classed(ErrLimit, fmt.Errorf("the rows that wait for the call's later statements take more than memory_limit, "+
				"%d bytes; run the query in a call of its own", limit))
		}
		set.kept = append(set.kept, row)
	}
	return rows.Err()
}

func rowBytes(row []driver.Value) int64 {
	const perRow, perValue = 48, 40
	size := perRow + perValue*len(row)
	for _, v := range row {
		switch v := v.(type) {
		case string:
			size += len(v)
		case []byte:
			size += len(v)
		}
	}
	return int64(size)
}

func (r *sqlRows) takeLast(rows *Rows) error {
	if len(r.sets) == 0 || rows.result.Columns() != nil {
		r.sets = append(r.sets, &resultSet{rows: rows})
	}
	return nil
}

func (r *sqlRows) Columns() []string { return r.sets[0].rows.Columns() }

func (r *sqlRows) Close() error {
	for _, set := range r.sets {
		set.rows.Close()
		set.kept = nil
	}
	return nil
}

func (r *sqlRows) HasNextResultSet() bool { return len(r.sets) > 1 }

func (r *sqlRows) NextResultSet() error {
	if !r.HasNextResultSet() {
		return io.EOF
	}
	r.sets[0].rows.Close()
	r.sets[0], r.sets = nil, r.sets[1:]
	return nil
}

func (r *sqlRows) Next(dest []driver.Value) error {
	set := r.sets[0]
	if len(set.kept) > 0 {
		copy(dest, set.kept[0])
		set.kept[0], set.kept = nil, set.kept[1:]
		return nil
	}
	if set.rows.Next() {
		return withoutSignals(set.scan(dest))
	}
	if err := set.rows.Err(); err != nil {
		return withoutSignals(err)
	}
	return io.EOF
}

// plainValue takes a value as one of the types of driver.Value.
type plainValue struct{ value driver.Value }

func (p *plainValue) Scan(src any) error {
	p.value = src
	return nil
}

func (s *resultSet) scan(dest []driver.Value) error {
	for len(s.targets) < len(dest) {
		s.targets = append(s.targets, new(plainValue))
	}
	err := s.rows.Scan(s.targets...)
	for i := range dest {
		dest[i] = s.targets[i].(*plainValue).value
	}
	return err
}

func (r *sqlRows) columnType(i int) relation.Type { return r.sets[0].rows.result.Columns()[i].Type }

func (r *sqlRows) ColumnTypeDatabaseTypeName(i int) string {
	if t := r.columnType(i); t != nil {
		return t.Name()
	}
	return ""
}

func (r *sqlRows) ColumnTypeNullable(i int) (nullable, ok bool) {
	return r.sets[0].rows.result.Nullable(i)
}

// ColumnTypeLength gives no limit for any type of varying length, since that of VARCHAR(n) is not kept.
func (r *sqlRows) ColumnTypeLength(i int) (length int64, ok bool) {
	if kind := r.ColumnTypeScanType(i).Kind(); kind == reflect.String || kind == reflect.Slice {
		return math.MaxInt64, true
	}
	return 0, false
}

// ColumnTypeScanType gives the type of the values other than NULL.
func (r *sqlRows) ColumnTypeScanType(i int) reflect.Type {
	t := r.columnType(i)
	if t == nil {
		return reflect.TypeFor[any]()
	}
	switch t.Kind() {
	case relation.KindBool:
		return reflect.TypeFor[bool]()
	case relation.KindInt:
		return reflect.TypeFor[int64]()
	case relation.KindDouble:
		return reflect.TypeFor[float64]()
	case relation.KindBlob:
		return reflect.TypeFor[[]byte]()
	case relation.KindDate, relation.KindDateTime:
		return reflect.TypeFor[time.Time]()
	}
	return reflect.TypeFor[string]()
}

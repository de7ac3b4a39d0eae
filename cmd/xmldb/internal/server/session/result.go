package session

import (
	"cmp"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
)

// Column describes a column of a result. Type is as Rows.ColumnTypes gives it.
type Column struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

// Result is what a statement gave. It has no columns if the statement gives no rows.
type Result struct {
	Columns []Column

	rows    *xmldb.Rows
	session *Session
	row     []relation.Value
	dest    []any
	err     error
	// memory counts the present row.
	memory budget.Meter
}

func columnsOf(rows *xmldb.Rows) (columns []Column) {
	types := rows.ColumnTypes()
	for i, name := range rows.Columns() {
		columns = append(columns, Column{name, types[i]})
	}
	return columns
}

func newResult(s *Session, rows *xmldb.Rows, memory *budget.Account) *Result {
	r := &Result{memory: budget.NewMeter(memory, "sending a row"), Columns: columnsOf(rows), rows: rows, session: s}
	r.row = make([]relation.Value, len(r.Columns))
	for i := range r.row {
		r.dest = append(r.dest, &r.row[i])
	}
	return r
}

// Next moves to the next row. It returns false at the end and after an error, which Finish tells apart.
func (r *Result) Next() bool {
	if r.err != nil || !r.rows.Next() {
		return false
	}
	r.memory.Release()
	r.err = r.rows.Scan(r.dest...)
	return r.err == nil
}

// Spell returns a value as text that counts as the server's memory until Next.
func (r *Result) Spell(v relation.Value) (relation.Value, error) {
	text, err := v.AsTextContext(r.memory.Context)
	return relation.Text(text), cmp.Or(err, r.Reserve(len(text)))
}

// Reserve counts, until Next, memory that sending the row is about to take.
func (r *Result) Reserve(bytes int) error {
	if !r.memory.Grow(bytes) {
		return r.memory.Err()
	}
	return nil
}

// Size returns about the bytes of some values of a row as text, where none counts for more than longest.
func Size(values []relation.Value, longest int) (bytes int) {
	const widestNumber = 32
	for _, v := range values {
		text := v.Text()
		if v.Kind() == relation.KindObject {
			text, _ = v.AsText() // Scan has made it, so this costs nothing and cannot fail
		}
		bytes += widestNumber + min(len(text), longest) + Size(v.Array(), longest)
	}
	return bytes
}

// Row returns the present row, which is valid until Next.
func (r *Result) Row() []relation.Value { return r.row }

// Finish returns the error that stopped Next, if any, and gives the session the statement's warnings.
func (r *Result) Finish() error {
	r.session.warnings = r.rows.Result().Warnings
	return cmp.Or(r.err, r.rows.Err())
}

// RowsAffected counts the rows that the statement inserted, updated and deleted.
func (r *Result) RowsAffected() int64 { return r.rows.Result().RowsAffected }

// LastInsertID is the first value that AUTO_INCREMENT gave in the statement, or 0.
func (r *Result) LastInsertID() int64 { return r.rows.Result().LastInsertID }

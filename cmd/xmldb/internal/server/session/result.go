package session

import (
	"math"
	"slices"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/govalue"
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

	rows        *xmldb.Rows
	translation *translation
	session     *Session
	// scratch is the throw-away database that rows are from, if any.
	scratch       *xmldb.DB
	touchedTables bool
	// left is how many more rows sql_select_limit allows.
	left int64
	row  []relation.Value
	dest []any
	err  error
}

func columnsOf(rows *xmldb.Rows, t *translation) (columns []Column) {
	types := rows.ColumnTypes()
	for i, name := range rows.Columns() {
		columns = append(columns, Column{t.restore(name), types[i]})
	}
	return columns
}

func newResult(rows *xmldb.Rows, t *translation) *Result {
	r := &Result{Columns: columnsOf(rows, t), rows: rows, translation: t, left: math.MaxInt64}
	r.row = make([]relation.Value, len(r.Columns))
	for i := range r.row {
		r.dest = append(r.dest, &r.row[i])
	}
	return r
}

// Next moves to the next row. It returns false at the end and after an error, which Finish tells apart.
func (r *Result) Next() bool {
	if r.rows == nil || r.err != nil || r.left == 0 || !r.rows.Next() {
		return false
	}
	r.left--
	r.err = r.rows.Scan(r.dest...)
	return r.err == nil
}

// Row returns the present row, which is valid until Next.
func (r *Result) Row() []relation.Value { return r.row }

// Finish returns the error that stopped Next, if any, and adds the statement's warnings to the session.
func (r *Result) Finish() error {
	if r.rows == nil {
		return nil
	}
	r.session.warnings = slices.Concat(r.session.warnings, r.rows.Result().Warnings)
	if r.err == nil {
		r.err = r.rows.Err()
	}
	return r.translation.failure(r.err)
}

// RowsAffected counts the rows that the statement inserted, updated and deleted.
func (r *Result) RowsAffected() int64 { return r.rows.Result().RowsAffected }

// LastInsertID is the first value that AUTO_INCREMENT gave in the statement, or 0.
func (r *Result) LastInsertID() int64 { return r.rows.Result().LastInsertID }

func (r *Result) close() {
	if r.rows != nil {
		r.rows.Close()
	}
	if r.scratch != nil {
		r.scratch.Close()
	}
}

func valueOf(arg any) (value, error) {
	v, err := govalue.Argument(arg)
	if err != nil || v.IsNull() {
		return value{}, err
	}
	spelled, err := v.AsText()
	return text(spelled), err
}

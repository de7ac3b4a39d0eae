package xmldb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/xmldb/xmldb/internal/govalue"
	"github.com/xmldb/xmldb/sqlfront"
)

// Rows is the result of a query, on a snapshot of its own. It closes itself at its end, at an error and when its
// context ends; otherwise Close it. It is for one goroutine: to stop it from another, end the context.
type Rows struct {
	ctx context.Context
	// earlier is what the statements before this one in the same call did.
	earlier Result

	// mu keeps the end of the context from closing the result during a call.
	mu     sync.Mutex
	result *sqlfront.Result
	// release is nil once the rows are closed.
	release func()
	onRow   bool
	err     error
}

func newRows(ctx context.Context, result *sqlfront.Result, leave func()) *Rows {
	r := &Rows{ctx: ctx, result: result}
	if result.Columns() == nil {
		leave()
		return r
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	stop := context.AfterFunc(ctx, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.closeLocked(ctx.Err())
	})
	r.release = func() {
		stop()
		leave()
	}
	return r
}

func (r *Rows) valid() bool { return r != nil && r.result != nil }

func (r *Rows) closeLocked(err error) {
	if r.release == nil {
		return
	}
	r.err = public(r.ctx, err)
	r.result.Close()
	r.release()
	r.release, r.onRow = nil, false
}

// Columns returns the names of the columns. There are none for a statement that gives no rows.
func (r *Rows) Columns() (names []string) {
	if r.valid() {
		for _, column := range r.result.Columns() {
			names = append(names, column.Name)
		}
	}
	return names
}

// ColumnTypes returns the types of the columns, such as INT, XML and TEXT ARRAY. One that depends on the row is empty.
func (r *Rows) ColumnTypes() []string {
	names := make([]string, len(r.Columns()))
	for i := range names {
		if t := r.result.Columns()[i].Type; t != nil {
			names[i] = t.Name()
		}
	}
	return names
}

// Next moves to the next row. It returns false at the end and after an error, which Err tells apart.
func (r *Rows) Next() bool {
	if !r.valid() {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.release == nil {
		return false
	}
	if err := r.ctx.Err(); err != nil {
		r.closeLocked(err)
	} else if r.onRow = r.result.Next(); !r.onRow {
		r.closeLocked(r.result.Err())
	}
	return r.onRow
}

// Scan copies the present row into dest, which has one entry for each column. The copies stay valid for good.
//
//	*string, *[]byte                     any value, as text; XML is in UTF-8
//	*int, *float64, *bool and their kin  a number, or text that spells one, if nothing is lost
//	*time.Time                           a DATE or DATETIME, or text that spells one
//	io.Writer, *io.Reader                the text is written to it; it is set to a reader of the text
//	**xmlquery.Node, *xmlquery.Node      the document node of XML
//	pointer to a struct                  the element of XML, by encoding/xml
//	pointer to a slice                   the elements of an array, or the top-level elements of XML
//	sql.Scanner, encoding.TextUnmarshaler, xml.Unmarshaler
//	*any                                 nil, bool, int64, float64, string, []byte, time.Time or []any
//	*relation.Value                      the value with its kind
//
// NULL sets a pointer, a slice or an interface to nil, so scan a column that may hold it into a pointer to a pointer,
// or into an sql.Null.
func (r *Rows) Scan(dest ...any) error {
	if !r.valid() {
		return errNotOpen
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.release == nil:
		return cmp.Or(r.err, errRowsClosed)
	case !r.onRow:
		return errors.New("call Next before Scan")
	case len(dest) != len(r.result.Row()):
		return fmt.Errorf("the number of destinations is %d, but that of columns is %d", len(dest), len(r.result.Row()))
	}
	return guard(func() error {
		for i := range dest {
			v, err := r.result.Spelled(i)
			if err == nil {
				err = govalue.Assign(dest[i], v)
			}
			if err != nil {
				return fmt.Errorf("column %d (%s): %w", i+1, r.result.Columns()[i].Name, err)
			}
		}
		return nil
	})
}

// Err returns the error that stopped Next, if any.
func (r *Rows) Err() error {
	if !r.valid() {
		return errNotOpen
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.err
}

// Result tells what the call's statements have done so far. Reading rows may add warnings.
func (r *Rows) Result() Result {
	if !r.valid() {
		return Result{}
	}
	return Result{
		RowsAffected: r.earlier.RowsAffected + r.result.RowsAffected(),
		LastInsertID: cmp.Or(r.result.LastInsertID(), r.earlier.LastInsertID),
		Warnings:     slices.Concat(r.earlier.Warnings, r.result.Warnings()),
	}
}

// Close stops the query and releases its snapshot. Closing again does nothing.
func (r *Rows) Close() error {
	if !r.valid() {
		return errNotOpen
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closeLocked(nil)
	return nil
}

func (r *Rows) drain() error {
	for r.Next() {
	}
	return r.Err()
}

// Row is the result of QueryRow.
type Row struct {
	rows *Rows
	err  error
}

// Scan is [Rows.Scan] for the first row, and closes the result. If there is no row it returns [ErrNoRows].
func (r *Row) Scan(dest ...any) error {
	if r == nil {
		return errNotOpen
	}
	if r.err != nil {
		return r.err
	}
	defer r.rows.Close()
	if !r.rows.Next() {
		return cmp.Or(r.rows.Err(), ErrNoRows)
	}
	return r.rows.Scan(dest...)
}

package sqlfront

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
)

// Result is the outcome of a statement. It is not safe for concurrent use: to stop it from another goroutine, end its context.
type Result struct {
	part      Part
	statement relation.Statement
	run       exec.Run
	memory    *budget.Account
	// These count what Spelled has made of the present row.
	spelledLone, spelledInArrays budget.Meter
	// endTimer is nil unless max_execution_time is set.
	endTimer context.CancelFunc

	columns                []relation.ResultColumn
	rowsAffected, insertID int64
	// bound is the query, if the statement is one. nullability is derived from it on demand.
	bound       *logical.Query
	nullability []logical.Nullability

	// rows is nil once there are no more. It fills slots, of which outputs are copied to row.
	rows    exec.Iterator
	slots   exec.Row
	outputs []int
	row     []relation.Value
	err     error
}

// timeout is the error of a statement that has outlasted max_execution_time.
type timeout time.Duration

func (t timeout) Error() string {
	return fmt.Sprintf("the statement was stopped after %v (max_execution_time)", time.Duration(t))
}

func (timeout) Unwrap() error { return context.DeadlineExceeded }

func (r *Result) limitTime(milliseconds int64) {
	limit := time.Duration(min(milliseconds, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	r.statement.Context, r.endTimer = context.WithTimeoutCause(r.statement.Context, limit, timeout(limit))
}

// failure gives an error its place in the text, or says which limit on time it stands for.
func (r *Result) failure(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		if late, ok := errors.AsType[timeout](context.Cause(r.statement.Context)); ok {
			return fault.Numbered(sqlhost.CodeTimeout, late)
		}
	}
	return r.part.located(err)
}

// Columns describes the rows. It is nil for a statement that gives none. A column's Type is nil where it is not known.
func (r *Result) Columns() []relation.ResultColumn { return r.columns }

// Nullable reports whether a column may hold NULL, and whether that is known. For most functions and operators it is not.
func (r *Result) Nullable(column int) (nullable, known bool) {
	if r.nullability == nil && r.bound != nil {
		r.nullability = r.bound.Nullability()
	}
	if column < 0 || column >= len(r.nullability) {
		return false, false
	}
	return r.nullability[column] == logical.MayBeNull, r.nullability[column] != logical.UnknownIfNull
}

// Next moves to the next row, and returns false at the end or after an error.
func (r *Result) Next() bool {
	if r.rows == nil {
		return false
	}
	r.spelledLone.Release()
	r.spelledInArrays.Release()
	found := false
	err := fault.Guard("the statement", func() (err error) {
		if err = r.run.Check(); err == nil {
			found, err = r.rows.Next()
		}
		return err
	})
	if err != nil || !found {
		r.err = r.failure(err)
		r.stop()
		return false
	}
	for i, slot := range r.outputs {
		r.row[i] = r.slots[slot]
	}
	return true
}

// Row returns the present row, which the next call of Next overwrites. The values of a pluggable type may load their content
// lazily, and are then valid only until Close.
func (r *Result) Row() []relation.Value { return r.row }

// Err returns the error that stopped Next, if any.
func (r *Result) Err() error { return r.err }

func (r *Result) stop() {
	if r.rows != nil {
		r.rows.Close()
		r.rows = nil
	}
}

// Close stops the statement and releases its snapshot. No goroutine of the statement outlives it. It may be called again.
func (r *Result) Close() {
	r.stop()
	r.memory.Close()
	if r.endTimer != nil {
		r.endTimer()
	}
	if r.run.Tx != nil {
		r.run.Tx.Rollback()
		r.run.Tx = nil
	}
}

// RowsAffected counts the rows that the statement inserted, updated or deleted. As in MySQL, a row that REPLACE replaces or
// ON DUPLICATE KEY updates counts twice.
func (r *Result) RowsAffected() int64 { return r.rowsAffected }

// LastInsertID is the first value that AUTO_INCREMENT gave in the statement, or 0.
func (r *Result) LastInsertID() int64 { return r.insertID }

// Warnings returns the statement's warnings so far. Reading rows may add more.
func (r *Result) Warnings() []string { return r.statement.Warnings() }

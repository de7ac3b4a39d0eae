package relation

import (
	"errors"
	"fmt"
	"strings"

	"github.com/xmldb/xmldb/relation/storage"
)

// The errors that callers tell apart with errors.Is. Each is returned wrapped in a message that says what and where.
var (
	// ErrNotFound is returned for a database, table, view, column, index, type or row that does not exist.
	ErrNotFound = storage.ErrNotFound
	// ErrExists is returned when a name is taken.
	ErrExists = errors.New("already exists")
	// ErrConstraint matches every *ConstraintError.
	ErrConstraint = errors.New("constraint violated")
	// ErrLocked is returned when another transaction, of any process, keeps the write lock for too long.
	ErrLocked = storage.ErrLocked
	// ErrReadOnly is returned for a write through a read-only engine or transaction.
	ErrReadOnly = errors.New("read-only")
	// ErrCorrupt is returned when stored bytes are not what was written. A plug-in should wrap it too.
	ErrCorrupt = storage.ErrCorrupt
	// ErrNewerFormat is returned for data that a later release wrote.
	ErrNewerFormat = storage.ErrNewerFormat
	// ErrNotDatabase is returned for a path that holds something other than a database.
	ErrNotDatabase = storage.ErrNotDatabase
	// ErrClosed is returned by an engine that has been closed.
	ErrClosed = errors.New("database is closed")
	// ErrTxDone is returned by a transaction that has ended.
	ErrTxDone = errors.New("transaction has already ended")
	// ErrSchemaChanged is returned for a *Table, or a Batch, whose table has been altered or dropped since.
	ErrSchemaChanged = errors.New("the table's definition has changed")
	// ErrTooLarge is returned for a key or a row past its limit.
	ErrTooLarge = errors.New("too large")
	// ErrUncertain is returned by a commit that may or may not have been stored, and by every write after it.
	ErrUncertain = errors.New("the outcome of a commit is unknown; reopen the database to write again")
)

// Constraint is a kind of rule that rows obey.
type Constraint uint8

// The constraints.
const (
	NotNull Constraint = iota + 1
	PrimaryKey
	Unique
	// ParentExists is broken by a row whose foreign key refers to no row, and ParentKept by deleting or changing
	// a key that rows refer to.
	ParentExists
	ParentKept
)

// ConstraintError says which rule a row breaks.
type ConstraintError struct {
	Constraint Constraint
	Table      string
	// Index names the index or the foreign key. It is empty for NotNull.
	Index   string
	Columns []string
	// Values are those at fault, one for each column. It is nil for NotNull.
	Values []Value
	// Parent is the table that a foreign key refers to.
	Parent string
}

func (e *ConstraintError) Error() string {
	columns := strings.Join(e.Columns, ", ")
	if e.Constraint == NotNull {
		return fmt.Sprintf("column %s of table %s cannot be NULL", columns, e.Table)
	}
	values := make([]string, len(e.Values))
	for i, v := range e.Values {
		values[i] = v.String()
	}
	switch key := fmt.Sprintf("foreign key %s (%s) of table %s", e.Index, columns, e.Table); e.Constraint {
	case ParentExists:
		return fmt.Sprintf("%s refers to %s, which no row of table %s has", key, strings.Join(values, ", "), e.Parent)
	case ParentKept:
		return fmt.Sprintf("%s still refers to %s, so table %s must keep it", key, strings.Join(values, ", "), e.Parent)
	}
	rule := "the primary key"
	if e.Constraint == Unique {
		rule = "unique index " + e.Index
	}
	return fmt.Sprintf("duplicate value %s for %s (%s) of table %s", strings.Join(values, ", "), rule, columns, e.Table)
}

// Is makes the error match ErrConstraint.
func (e *ConstraintError) Is(target error) bool { return target == ErrConstraint }

// ValueError says that a value does not suit its column's type.
type ValueError struct {
	Table, Column string
	Err           error
}

func (e *ValueError) Error() string {
	return fmt.Sprintf("column %s of table %s: %v", e.Column, e.Table, e.Err)
}

func (e *ValueError) Unwrap() error { return e.Err }

// namedError matches a named error without repeating its text.
type namedError struct {
	name    error
	message string
}

func (e *namedError) Error() string { return e.message }
func (e *namedError) Unwrap() error { return e.name }

func errorAs(name error, format string, args ...any) error {
	return &namedError{name, fmt.Sprintf(format, args...)}
}

func damagef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrCorrupt, fmt.Sprintf(format, args...))
}

// wrapf says where an error happened, if there was one.
func wrapf(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), err)
}

func (t *Table) changedError() error {
	return errorAs(ErrSchemaChanged, "table %s has been altered or dropped meanwhile", t.Name)
}

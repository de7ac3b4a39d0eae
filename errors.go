package xmldb

import (
	"context"
	"database/sql"
	"errors"

	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/relation/storage"
	"github.com/xmldb/xmldb/sqlfront"
	"github.com/xmldb/xmldb/textindex/search"
)

// The errors to test for with [errors.Is]. Each comes wrapped in a message that says what and where.
// A call that its context stopped returns that context's error.
var (
	// ErrNoRows is returned by [Row.Scan] for an empty result. It is [sql.ErrNoRows].
	ErrNoRows = sql.ErrNoRows
	// ErrNotFound is returned for a database, table, column, index, function, type or setting that does not exist.
	ErrNotFound = relation.ErrNotFound
	// ErrExists is returned for a name, or an exported file, that is taken.
	ErrExists = relation.ErrExists
	// ErrConstraint matches every [*ConstraintError].
	ErrConstraint = relation.ErrConstraint

	// ErrSyntax is returned, in an [*SQLError], for text that is not SQL.
	ErrSyntax = sqlfront.ErrSyntax
	// ErrUnsupported is returned for SQL that is understood but would not be carried out.
	ErrUnsupported = sqlfront.ErrUnsupported
	// ErrInvalid is returned for a statement that makes no sense, whatever the rows are.
	ErrInvalid = sqlfront.ErrInvalid
	// ErrValue is returned when an expression cannot be computed from the values that it meets.
	ErrValue = sqlfront.ErrValue
	// ErrLimit is returned for a statement, key or row past one of the stated limits.
	ErrLimit = sqlfront.ErrLimit

	// ErrLocked is returned when another transaction, of any process, keeps the write lock for too long. It says whose.
	ErrLocked = relation.ErrLocked
	// ErrReadOnly is returned for a write to a database or in a transaction that only reads.
	ErrReadOnly = relation.ErrReadOnly
	// ErrConflict is returned when a transaction that the statement BEGIN opened has read, and another commits before
	// its first write. Roll it back and try again. One that [DB.Begin] opened meets it only as it commits, and only if its
	// process was stopped for seconds meanwhile, so that another took the write lock.
	ErrConflict = sqlfront.ErrConflict
	// ErrTxDone is returned by a transaction that has ended.
	ErrTxDone = relation.ErrTxDone
	// ErrClosed is returned by a DB, Conn, Stmt or Rows that is closed.
	ErrClosed = relation.ErrClosed

	// ErrCorrupt is returned when stored bytes are not what was written.
	ErrCorrupt = relation.ErrCorrupt
	// ErrNewerFormat is returned for data that a later release wrote.
	ErrNewerFormat = relation.ErrNewerFormat
	// ErrNotDatabase is returned for a path that holds something other than a database.
	ErrNotDatabase = relation.ErrNotDatabase
	// ErrUncertain is returned by a commit that may or may not have been stored, and by every write until the next Open.
	ErrUncertain = relation.ErrUncertain
	// ErrInternal is returned in place of a panic.
	ErrInternal = sqlfront.ErrInternal
)

// The errors to find with [errors.As]. One error may hold several: a bad XPath is an XPathError within an SQLError.
type (
	// SQLError places an error in the text of the SQL: Line and Column from 1, Offset in bytes from 0.
	SQLError = sqlfront.Error
	// XMLError says why XML was refused, in Cause, and where: File, if it came from one, and Line and Column from 1.
	XMLError = xmlscan.Error
	// XPathError gives the Reason why the XPath Expr was refused, and the Offset of the fault in bytes.
	XPathError = xpath.SyntaxError
	// SearchError gives the Reason why the search Query was refused, and the Offset of the fault in bytes.
	SearchError = search.SyntaxError
	// ConstraintError says which rule of which table a row breaks.
	ConstraintError = relation.ConstraintError
	// ValueError says which column a value does not suit.
	ValueError = relation.ValueError
)

var (
	errNotOpen    = classed(ErrClosed, errors.New("the value is nil, or was not made by this package"))
	errConnClosed = classed(ErrClosed, errors.New("the connection is closed"))
	errStmtClosed = classed(ErrClosed, errors.New("the statement is closed"))
	errRowsClosed = classed(ErrClosed, errors.New("the rows are closed"))
)

// classedError matches a named error without repeating its text.
type classedError struct {
	error
	class error
}

func classed(class, err error) error { return classedError{err, class} }

func (e classedError) Unwrap() []error { return []error{e.error, e.class} }

// public makes an error of the packages beneath match the names that this one exports. ctx is from DB.enter.
func public(ctx context.Context, err error) error {
	switch {
	case err == nil:
	case errors.Is(err, context.Canceled) && context.Cause(ctx) == ErrClosed:
		return ErrClosed
	case errors.Is(err, sqlfront.ErrUnknownName):
		return classed(ErrNotFound, err)
	case errors.Is(err, relation.ErrTooLarge):
		return classed(ErrLimit, err)
	case errors.Is(err, storage.ErrStale):
		return classed(ErrConflict, err)
	}
	return err
}

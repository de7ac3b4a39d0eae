package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
)

// Error is a failure with the number that MySQL has for it.
type Error struct {
	Code    uint16 `json:"code"`
	Message string `json:"message"`
	// Line and Column place it in the statement, from 1. They are 0 if it has no place.
	Line   int `json:"line,omitempty"`
	Column int `json:"column,omitempty"`
	// Cause is the message without its place, if it has one.
	Cause string `json:"-"`
}

func (e *Error) Error() string { return e.Message }

// Unplaced drops an error's place in SQL that the user has not written.
func Unplaced(err error) error {
	if err == nil {
		return nil
	}
	e := Classify(err)
	return &Error{Code: e.Code, Message: cmp.Or(e.Cause, e.Message)}
}

// State returns the SQLSTATE.
func (e *Error) State() string {
	if state, ok := mysql.MySQLState[e.Code]; ok {
		return state
	}
	return mysql.DEFAULT_MYSQL_STATE
}

// Errorf makes an *Error.
func Errorf(code uint16, format string, args ...any) error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// codeIdle is later than go-mysql's list.
const codeIdle = 4031

// ErrEmpty is for a script without a statement.
var ErrEmpty = Errorf(mysql.ER_EMPTY_QUERY, "the SQL holds no statement")

// ErrIdle tells a client why its connection was closed.
var ErrIdle = Errorf(codeIdle, "the server closed the connection, as it was idle for too long; an open transaction was rolled back")

// Classify gives any error its number.
func Classify(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	e := &Error{Code: code(err), Message: err.Error()}
	if placed, ok := errors.AsType[*xmldb.SQLError](err); ok {
		e.Line, e.Column, e.Cause = placed.Line, placed.Column, placed.Err.Error()
	}
	return e
}

var codes = []struct {
	class error
	code  uint16
}{
	{xmldb.ErrSyntax, mysql.ER_PARSE_ERROR},
	{xmldb.ErrUnsupported, mysql.ER_NOT_SUPPORTED_YET},
	{xmldb.ErrConflict, mysql.ER_LOCK_DEADLOCK},
	{xmldb.ErrLocked, mysql.ER_LOCK_WAIT_TIMEOUT},
	{xmldb.ErrReadOnly, mysql.ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION},
	{xmldb.ErrCorrupt, mysql.ER_CRASHED_ON_USAGE},
	{xmldb.ErrUncertain, mysql.ER_ERROR_DURING_COMMIT},
	{xmldb.ErrInternal, mysql.ER_INTERNAL_ERROR},
	{xmldb.ErrClosed, mysql.ER_SERVER_SHUTDOWN},
	{context.Canceled, mysql.ER_QUERY_INTERRUPTED},
	{xmldb.ErrValue, mysql.ER_TRUNCATED_WRONG_VALUE},
	{xmldb.ErrInvalid, mysql.ER_SYNTAX_ERROR},
}

// kindCodes tells apart, by the kind of thing that a message names, what one class of error covers.
var kindCodes = map[string]struct{ missing, taken uint16 }{
	"table":     {mysql.ER_NO_SUCH_TABLE, mysql.ER_TABLE_EXISTS_ERROR},
	"view":      {mysql.ER_NO_SUCH_TABLE, mysql.ER_TABLE_EXISTS_ERROR},
	"column":    {mysql.ER_BAD_FIELD_ERROR, mysql.ER_DUP_FIELDNAME},
	"index":     {mysql.ER_CANT_DROP_FIELD_OR_KEY, mysql.ER_DUP_KEYNAME},
	"function":  {missing: mysql.ER_SP_DOES_NOT_EXIST},
	"savepoint": {missing: mysql.ER_SP_DOES_NOT_EXIST},
	"setting":   {missing: mysql.ER_UNKNOWN_SYSTEM_VARIABLE},
	"type":      {missing: mysql.ER_PARSE_ERROR},
}

func code(err error) uint16 {
	if coded, ok := errors.AsType[*sqlhost.Coded](err); ok {
		return coded.Code
	}
	if broken, ok := errors.AsType[*xmldb.ConstraintError](err); ok {
		switch broken.Constraint {
		case relation.NotNull:
			return mysql.ER_BAD_NULL_ERROR
		case relation.ParentExists:
			return mysql.ER_NO_REFERENCED_ROW_2
		case relation.ParentKept:
			return mysql.ER_ROW_IS_REFERENCED_2
		}
		return mysql.ER_DUP_ENTRY
	}
	switch taken := errors.Is(err, xmldb.ErrExists); {
	case errors.Is(err, xmldb.ErrLimit):
		return mysql.ER_OUT_OF_RESOURCES
	case holds[*xmldb.ValueError](err), holds[*xmldb.XMLError](err):
		return mysql.ER_TRUNCATED_WRONG_VALUE_FOR_FIELD
	case holds[*xmldb.XPathError](err), holds[*xmldb.SearchError](err):
		return mysql.ER_PARSE_ERROR
	case taken, errors.Is(err, xmldb.ErrNotFound):
		if placed, ok := errors.AsType[*xmldb.SQLError](err); ok {
			err = placed.Err
		}
		kind := kindCodes["table"]
		for word := range strings.FieldsSeq(err.Error()) {
			// "unknown column x in table t", but "table t already has a column x".
			if named, ok := kindCodes[word]; ok {
				if kind = named; !taken {
					break
				}
			}
		}
		if taken {
			return max(kind.taken, mysql.ER_TABLE_EXISTS_ERROR)
		}
		return kind.missing
	}
	for _, c := range codes {
		if errors.Is(err, c.class) {
			return c.code
		}
	}
	return mysql.ER_UNKNOWN_ERROR
}

func holds[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// Package fault holds the errors that the stages of sqlfront pass up: each has a class and, where known, a place in the user's text.
package fault

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/sqlhost"
)

// The classes of error. Package sqlfront exports and explains them.
var (
	ErrSyntax      = errors.New("syntax error")
	ErrUnsupported = errors.New("not supported")
	ErrUnknownName = errors.New("unknown name")
	ErrInvalid     = errors.New("invalid statement")
	ErrValue       = errors.New("bad value")
	ErrLimit       = budget.ErrLimit
	ErrInternal    = errors.New("internal error")
)

// Nowhere is the offset of an error that has no place in the text.
const Nowhere = -1

// Error is an error of one class.
type Error struct {
	// Class is nil where the cause, an error of the engine, tells its own.
	Class error
	// Offset counts bytes from the start of the statement.
	Offset int
	Cause  error
}

func (e *Error) Error() string { return e.Cause.Error() }

// Unwrap lets errors.Is find both the class and the cause.
func (e *Error) Unwrap() []error {
	if e.Class == nil {
		return []error{e.Cause}
	}
	return []error{e.Class, e.Cause}
}

// At makes an error that points at an offset.
func At(class error, offset int, format string, args ...any) error {
	return &Error{Class: class, Offset: offset, Cause: fmt.Errorf(format, args...)}
}

// New makes an error that has no place.
func New(class error, format string, args ...any) error { return At(class, Nowhere, format, args...) }

// Unsupported refuses a piece of SQL by name.
func Unsupported(offset int, what string) error {
	return At(ErrUnsupported, offset, "%s is not supported", what)
}

// Numbered gives an error the number that a server is to send for it.
func Numbered(code uint16, err error) error {
	if known, ok := err.(*Error); ok { // Within keeps only the cause
		return &Error{known.Class, known.Offset, &sqlhost.Coded{Code: code, Err: known.Cause}}
	}
	return &sqlhost.Coded{Code: code, Err: err}
}

// Place gives err a class and an offset, where it has none yet.
func Place(err, class error, offset int) error {
	if err == nil {
		return nil
	}
	if known, ok := errors.AsType[*Error](err); ok {
		if known.Offset != Nowhere {
			return err
		}
		class = known.Class
	} else if errors.Is(err, ErrLimit) {
		class = nil
	}
	return &Error{Class: class, Offset: offset, Cause: err}
}

// Recover, when deferred, turns a panic into an error that says what failed.
func Recover(err *error, what string) {
	if cause := recover(); cause != nil {
		*err = New(ErrInternal, "%s failed unexpectedly: %v", what, cause)
	}
}

// Guard runs f, and turns a panic or a memory fault, such as a read of a mapped file that was cut short, into an error.
func Guard(what string, f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer Recover(&err, what)
	return f()
}

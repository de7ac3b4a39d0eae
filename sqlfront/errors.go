package sqlfront

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// The classes of error, for errors.Is. The errors of package relation and of plug-ins stay reachable in the same way.
var (
	// ErrSyntax is returned for text that is not a statement.
	ErrSyntax = fault.ErrSyntax
	// ErrUnsupported is returned for SQL that is understood but would not be carried out.
	ErrUnsupported = fault.ErrUnsupported
	// ErrUnknownName is returned for a table, column, function, type, index or setting that does not exist.
	ErrUnknownName = fault.ErrUnknownName
	// ErrInvalid is returned for a statement that makes no sense, whatever the rows are.
	ErrInvalid = fault.ErrInvalid
	// ErrValue is returned when an expression cannot be computed from the values that it meets.
	ErrValue = fault.ErrValue
	// ErrLimit is returned for a statement that nests too deep or needs too much memory.
	ErrLimit = fault.ErrLimit
	// ErrInternal is returned in place of a panic or a memory fault.
	ErrInternal = fault.ErrInternal
	// ErrConflict is returned when a transaction that has read tries its first write after another has committed.
	ErrConflict = errors.New("another transaction has committed since this one first read; roll back and try again, " +
		"or begin with START TRANSACTION READ WRITE to wait for your turn")
)

// Error is an error that has a place in the text of a statement or of its script.
type Error struct {
	// Line and Column count from 1, the latter in characters. Offset counts bytes from 0.
	Line, Column, Offset int
	// Excerpt is two lines: the text around the place, and a caret beneath it.
	Excerpt string
	// Err says what is wrong.
	Err error
}

func (e *Error) Error() string {
	return fmt.Sprintf("line %d, column %d: %v\n%s", e.Line, e.Column, e.Err, e.Excerpt)
}

func (e *Error) Unwrap() error { return e.Err }

// located turns an error that has an offset into an *Error.
func (part Part) located(err error) error {
	for _, cancelled := range []error{context.Canceled, context.DeadlineExceeded} {
		if errors.Is(err, cancelled) {
			return cancelled
		}
	}
	placed, ok := errors.AsType[*fault.Error](err)
	if !ok || placed.Offset == fault.Nowhere {
		return err
	}
	offset := min(part.start+placed.Offset, part.end)
	start := strings.LastIndexByte(part.script[:offset], '\n') + 1
	before := part.script[start:offset]
	after, _, _ := strings.Cut(part.script[offset:], "\n")
	return &Error{
		Line: 1 + strings.Count(part.script[:start], "\n"), Column: 1 + utf8.RuneCountInString(before), Offset: offset,
		Excerpt: excerpt(before, strings.TrimRight(after, "\r")), Err: err,
	}
}

func excerpt(before, after string) string {
	const shown = 50
	left := []rune(before[max(0, len(before)-(shown+2)*utf8.UTFMax):])
	right := []rune(after[:min(len(after), (shown+2)*utf8.UTFMax)])
	if len(left) > shown {
		left = append([]rune("…"), left[len(left)-shown:]...)
	}
	if len(right) > shown {
		right = append(right[:shown], '…')
	}
	indent := 0
	for _, r := range left {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			indent += 2
		case !unicode.Is(unicode.Mn, r):
			indent++
		}
	}
	line := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, string(left)+string(right))
	return "  " + line + "\n  " + strings.Repeat(" ", indent) + "^"
}

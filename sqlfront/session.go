package sqlfront

import (
	"context"
	"fmt"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/write"
)

// Session executes statements, and holds the settings and the open transaction that they share. It costs little to make.
// It is not safe for concurrent use, but its results are independent of it: each reads its own snapshot, and stays valid
// while the session goes on, commits or closes.
type Session struct {
	// Parser knows the engine's extensions.
	Parser

	engine      *relation.Engine
	parseType   func(string) (relation.Type, error)
	settings    settings
	transaction *transaction
	// inCatalog says that USE has chosen information_schema.
	inCatalog              bool
	lastInsertID, rowCount int64
	// previous is the statement whose warnings SHOW WARNINGS gives.
	previous *relation.Statement
}

// NewSession starts a session with the default settings. Close it if it may be in a transaction.
func NewSession(engine *relation.Engine) *Session {
	plugged := engine.Registered()
	return &Session{
		Parser: Parser{parse.Grammar{Syntax: plugged.Syntax, Functions: plugged.Functions}},
		engine: engine, parseType: bind.TypeParser(engine), settings: defaultSettings,
	}
}

// Close rolls back the open transaction, if any, and forgets what SET TRANSACTION has said of the next.
// The session can be used again, with its settings.
func (s *Session) Close() {
	s.Rollback()
	s.settings.nextReadOnly = nil
}

// Execute runs a statement. One that gives no rows is complete when Execute returns, and outside a transaction it is durable.
// One that gives rows runs as they are read, until ctx ends; its result must be closed.
// A statement that fails changes nothing, and leaves an open transaction usable.
func (s *Session) Execute(ctx context.Context, p *Prepared, parameters ...relation.Value) (*Result, error) {
	if len(parameters) != p.Parameters() {
		return nil, fault.New(ErrInvalid, "the statement has %d parameters (?), but %d values are given", p.Parameters(), len(parameters))
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	x := s.newExecution(ctx, p, parameters)
	err := fault.Guard("the statement", x.execute)
	if !x.variables.client.Aside {
		s.remember(x, err)
	}
	if err != nil || x.rows == nil {
		x.Close()
	}
	if err != nil {
		return nil, x.failure(err)
	}
	return &x.Result, nil
}

// remember keeps what SHOW WARNINGS and row_count() tell of a statement.
func (s *Session) remember(x *execution, err error) {
	if show := x.prepared.text.Show(); show == nil || show.Subject != "WARNINGS" {
		s.previous = &x.statement
	}
	if s.rowCount = -1; err == nil && x.columns == nil {
		s.rowCount = x.rowsAffected
	}
}

// ParseColumnType reads a type as CREATE TABLE does, synonyms such as VARCHAR(20) included, and returns the
// TypeName and TypeOptions of a relation.Column.
func ParseColumnType(text string) (name string, options []relation.Option, err error) {
	spec, err := parse.ParseType(text)
	if err != nil {
		return "", nil, fmt.Errorf("in the type %s: %w", text, err)
	}
	if spec.Array {
		spec.Name += " ARRAY"
	}
	return spec.Name, spec.Options, nil
}

// RowFiller returns a function that completes a row of a table as INSERT does, for rows that reach the engine in another way.
// It sets the columns that are not marked in given to their defaults, and computes the generated ones; it may convert the
// values that those read, in place. It is safe to call from several goroutines. A row that it cannot complete is a
// *relation.ValueError. Defaults that tell the time tell that of the call of RowFiller.
func RowFiller(ctx context.Context, engine *relation.Engine, t *relation.Table, given []bool) (func(row []relation.Value) error, error) {
	if len(given) != len(t.Columns) {
		return nil, fault.New(ErrInvalid, "%d marks are given for the %d columns of table %s", len(given), len(t.Columns), t.Name)
	}
	var filler *write.Filler
	err := fault.Guard("compiling the columns of "+t.Name, func() (err error) {
		filler, err = write.NewFiller(ctx, engine, t)
		return err
	})
	if err != nil {
		return nil, err
	}
	return func(row []relation.Value) error {
		return fault.Guard("computing a column", func() error { return filler.Fill(row, given) })
	}, nil
}

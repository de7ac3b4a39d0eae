package xmldb

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

// Stmt is SQL that has been parsed. It is safe for concurrent use. Its names are resolved at each run, so it outlasts
// changes to tables.
type Stmt struct {
	runner     runner
	statements []*sqlfront.Prepared
	// lastSetting is SET or USE, if the last statement is one of those.
	lastSetting string
	// err is why the SQL was not prepared.
	err    error
	closed atomic.Bool
}

// Result is what statements did.
type Result struct {
	// RowsAffected counts the rows inserted, updated and deleted. One that REPLACE replaces, or that
	// ON DUPLICATE KEY updates, counts twice.
	RowsAffected int64
	// LastInsertID is the first value that AUTO_INCREMENT gave in the last statement in which it gave any, or 0.
	LastInsertID int64
	// Warnings are for the user: that no document has a name in an XPath, for example.
	Warnings []string
}

// runner is where a Stmt runs: a DB, a Conn or a Tx.
type runner interface {
	database() (*DB, error)
	run(ctx context.Context, s *Stmt, values []relation.Value) (*Rows, error)
}

func prepare(r runner, sql string) *Stmt {
	db, err := r.database()
	if err != nil {
		return &Stmt{err: err}
	}
	s := &Stmt{runner: r}
	for _, part := range sqlfront.Split(sql) {
		statement, err := db.parser.PreparePart(part)
		if err != nil {
			return &Stmt{err: public(db.life, err)}
		}
		s.statements, s.lastSetting = append(s.statements, statement), ""
		if verb := sqltext.Leading(part.Text(), 1).At(0); verb.Is("SET", "USE") {
			s.lastSetting = strings.ToUpper(verb.Text)
		}
	}
	if len(s.statements) == 0 {
		s.err = classed(ErrSyntax, errors.New("the SQL holds no statement"))
	}
	return s
}

func startsWith(statement *sqlfront.Prepared, keywords ...string) bool {
	return sqltext.Leading(statement.Text(), 1).At(0).Is(keywords...)
}

func (s *Stmt) usable() error {
	switch {
	case s == nil || s.runner == nil && s.err == nil:
		return errNotOpen
	case s.closed.Load():
		return errStmtClosed
	}
	return s.err
}

func (s *Stmt) checked() (*Stmt, error) {
	if s.err != nil {
		return nil, s.err
	}
	return s, nil
}

// Parameters is the number of arguments that the statement takes.
func (s *Stmt) Parameters() (n int) {
	if s == nil {
		return 0
	}
	for _, statement := range s.statements {
		n += statement.Parameters()
	}
	return n
}

func (s *Stmt) countError(given int) error {
	return classed(ErrInvalid, fmt.Errorf("the number of values given is %d, but that of ? marks is %d", given, s.Parameters()))
}

// Close makes the statement unusable. It holds nothing but memory, so it need not be closed.
func (s *Stmt) Close() error {
	if s == nil {
		return errNotOpen
	}
	s.closed.Store(true)
	return nil
}

// Exec is [DB.Exec] for this statement. With an error, the Result tells what the statements before it did.
func (s *Stmt) Exec(ctx context.Context, args ...any) (Result, error) {
	rows, err := s.start(ctx, args)
	if err == nil {
		err = rows.drain()
	}
	return rows.Result(), err
}

// Query is [DB.Query] for this statement.
func (s *Stmt) Query(ctx context.Context, args ...any) (*Rows, error) {
	rows, err := s.start(ctx, args)
	if err != nil {
		return nil, err
	}
	return rows, nil
}

// QueryRow is [DB.QueryRow] for this statement.
func (s *Stmt) QueryRow(ctx context.Context, args ...any) *Row {
	rows, err := s.Query(ctx, args...)
	return &Row{rows, err}
}

// start runs all statements but the last, and starts that. With an error, it returns the closed Rows of the last that ran.
func (s *Stmt) start(ctx context.Context, args []any) (*Rows, error) {
	values, err := s.values(args)
	if err != nil {
		return nil, err
	}
	return s.runner.run(ctx, s, values)
}

func (s *Stmt) values(args []any) ([]relation.Value, error) {
	if err := s.usable(); err != nil {
		return nil, err
	}
	if len(args) != s.Parameters() {
		return nil, s.countError(len(args))
	}
	return arguments(args)
}

// resultTaker is given the Rows of each statement but the last, before the rest run.
type resultTaker func(rows *Rows, rest []*sqlfront.Prepared) error

func discard(rows *Rows, _ []*sqlfront.Prepared) error { return rows.drain() }

func (s *Stmt) runOn(ctx context.Context, c *Conn, tx *Tx, values []relation.Value, take resultTaker) (last *Rows, err error) {
	for i, statement := range s.statements {
		if last != nil {
			if err := take(last, s.statements[i:]); err != nil {
				return last, err
			}
		}
		rows, err := c.execute(ctx, tx, statement, values[:statement.Parameters()])
		if err != nil {
			return last, err
		}
		rows.earlier = last.Result()
		last, values = rows, values[statement.Parameters():]
	}
	return last, nil
}

func (db *DB) database() (*DB, error) { return db, db.usable() }

func (db *DB) run(ctx context.Context, s *Stmt, values []relation.Value) (*Rows, error) {
	switch s.lastSetting {
	case "USE":
		return nil, classed(ErrInvalid, errors.New("USE on a DB lasts only for its call; use a Conn"))
	case "SET":
		return nil, classed(ErrInvalid, errors.New("SET on a DB lasts only for its call; use a Conn, or the Setting option"))
	}
	conn, err := db.Conn()
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	rows, err := s.runOn(ctx, conn, nil, values, discard)
	if err == nil && conn.InTransaction() {
		rows.Close()
		return nil, classed(ErrInvalid, errors.New("a call on a DB left a transaction open, which was rolled back; use Begin, or a Conn"))
	}
	return rows, err
}

func (c *Conn) database() (*DB, error) {
	if err := c.use(idle); err != nil {
		return nil, err
	}
	return c.db.database()
}

func (c *Conn) run(ctx context.Context, s *Stmt, values []relation.Value) (*Rows, error) {
	return s.runOn(ctx, c, nil, values, discard)
}

func (tx *Tx) database() (*DB, error) {
	if tx == nil {
		return nil, errNotOpen
	}
	if err := tx.conn.use(func(*sqlfront.Session) error { return tx.usable() }); err != nil {
		return nil, err
	}
	return tx.conn.db.database()
}

func (tx *Tx) run(ctx context.Context, s *Stmt, values []relation.Value) (*Rows, error) {
	if tx == nil || tx.conn == nil {
		return nil, errNotOpen
	}
	return s.runOn(ctx, tx.conn, tx, values, discard)
}

package xmldb

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"sync"

	"github.com/xmldb/xmldb/internal/govalue"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

// Conn is a session: what SET sets and the transaction that BEGIN opens last from one call to the next.
// It costs little to make. Calls from several goroutines take turns, and open Rows do not hold it up.
type Conn struct {
	db *DB

	mu      sync.Mutex
	session *sqlfront.Session
	closed  bool
	// tx is the Tx that the session's open transaction belongs to, if Begin opened it.
	tx *Tx
	// aborted is a Tx that its context has rolled back, until the program has tried to end it or has begun another.
	aborted *Tx
}

// Conn starts a session.
func (db *DB) Conn() (*Conn, error) {
	if err := db.usable(); err != nil {
		return nil, err
	}
	c := &Conn{db: db, session: sqlfront.NewSession(db.engine)}
	for _, s := range db.settings {
		if err := c.Set(s.name, s.value); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// use lends out the session, and ends the Tx if work ends its transaction.
func (c *Conn) use(work func(*sqlfront.Session) error) error {
	if c == nil || c.db == nil {
		return errNotOpen
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return errConnClosed
	}
	err := guard(func() error {
		c.abortIfCancelled()
		return work(c.session)
	})
	if c.session.InTransaction() {
		c.aborted = nil
	} else if c.tx != nil {
		c.tx.end()
		c.tx = nil
	}
	return err
}

// Close rolls back the open transaction, if any. Closing again does nothing.
func (c *Conn) Close() error {
	err := c.use(func(s *sqlfront.Session) error {
		s.Close()
		c.closed = true
		return nil
	})
	if err == errConnClosed {
		return nil
	}
	return err
}

// Set changes a setting, as SET does, with nothing to quote.
func (c *Conn) Set(name, value string) error {
	return public(context.Background(), c.use(func(s *sqlfront.Session) error { return s.Set(name, value) }))
}

// InTransaction reports whether a transaction is open.
func (c *Conn) InTransaction() (open bool) {
	c.use(func(s *sqlfront.Session) error {
		open = s.InTransaction()
		return nil
	})
	return open
}

// Exec is [DB.Exec] in this session.
func (c *Conn) Exec(ctx context.Context, sql string, args ...any) (Result, error) {
	return prepare(c, sql).Exec(ctx, args...)
}

// Query is [DB.Query] in this session.
func (c *Conn) Query(ctx context.Context, sql string, args ...any) (*Rows, error) {
	return prepare(c, sql).Query(ctx, args...)
}

// QueryRow is [DB.QueryRow] in this session.
func (c *Conn) QueryRow(ctx context.Context, sql string, args ...any) *Row {
	return prepare(c, sql).QueryRow(ctx, args...)
}

// Prepare is [DB.Prepare] for a statement that runs in this session.
func (c *Conn) Prepare(sql string) (*Stmt, error) { return prepare(c, sql).checked() }

// Begin is [DB.Begin] with this session's settings. Calls on the Conn are part of the transaction while it lasts.
func (c *Conn) Begin(ctx context.Context) (*Tx, error) { return c.begin(ctx, false) }

// BeginRead is [DB.BeginRead] with this session's settings.
func (c *Conn) BeginRead(ctx context.Context) (*Tx, error) { return c.begin(ctx, true) }

// Script runs statements one by one, as the loop asks for them, and yields the Rows of each; a statement that gives none
// has no columns. Each is closed before the next runs. The first error, in a statement's syntax or in its rows, is
// yielded last.
func (c *Conn) Script(ctx context.Context, sql string, args ...any) iter.Seq2[*Rows, error] {
	return func(yield func(*Rows, error) bool) {
		if err := c.script(ctx, sql, args, yield); err != nil {
			yield(nil, err)
		}
	}
}

func (c *Conn) script(ctx context.Context, sql string, args []any, yield func(*Rows, error) bool) error {
	db, err := c.database()
	if err != nil {
		return err
	}
	if len(args) > 0 {
		// Values that do not fit the marks are refused before anything is changed, if the marks can be counted.
		if whole := prepare(c, sql); whole.err == nil && whole.Parameters() != len(args) {
			return whole.countError(len(args))
		}
	}
	values, err := arguments(args)
	if err != nil {
		return err
	}
	for _, part := range sqlfront.Split(sql) {
		statement, err := db.parser.PreparePart(part)
		if err != nil {
			return public(db.life, err)
		}
		n := min(statement.Parameters(), len(values))
		rows, err := c.execute(ctx, nil, statement, values[:n])
		if err != nil {
			return err
		}
		values = values[n:]
		more := func() bool {
			defer rows.Close()
			return yield(rows, nil)
		}()
		if !more {
			return nil
		}
		if err := rows.Err(); err != nil {
			return err
		}
	}
	return nil
}

// Writes reports whether a statement of sql, ahead of any syntax error, needs a database that is not [ReadOnly].
// Of the options, it heeds those that plug in syntax.
func Writes(sql string, options ...Option) bool {
	parser := sqlfront.NewParser(configure(options).engine.Extensions...)
	for _, part := range sqlfront.Split(sql) {
		if statement, err := parser.PreparePart(part); err != nil || statement.Writes() {
			return err == nil
		}
	}
	return false
}

// execute starts one statement. If tx is not nil, that must still be the session's transaction.
func (c *Conn) execute(ctx context.Context, tx *Tx, statement *sqlfront.Prepared, values []relation.Value) (*Rows, error) {
	ctx, leave, err := c.db.enter(ctx)
	if err != nil {
		return nil, err
	}
	var result *sqlfront.Result
	err = c.use(func(s *sqlfront.Session) (err error) {
		if err := cmp.Or(tx.usable(), c.db.allows(statement.Writes()), c.endAborted(statement)); err != nil {
			return err
		}
		result, err = s.Execute(ctx, statement, values...)
		return err
	})
	if err != nil {
		defer leave()
		return nil, public(ctx, err)
	}
	return newRows(ctx, result, leave), nil
}

func (db *DB) allows(write bool) error {
	if write && db.engine.ReadOnly() {
		return fmt.Errorf("the database was opened %w", ErrReadOnly)
	}
	return nil
}

func arguments(args []any) (values []relation.Value, err error) {
	values = make([]relation.Value, len(args))
	for i, arg := range args {
		if values[i], err = govalue.Argument(arg); err != nil {
			return nil, public(context.Background(), fmt.Errorf("argument %d: %w", i+1, err))
		}
	}
	return values, nil
}

package xmldb

import (
	"cmp"
	"context"
	"fmt"

	"github.com/xmldb/xmldb/sqlfront"
)

// Tx is a transaction. It sees its own writes. A statement that fails changes nothing, and leaves it open.
// Calls from several goroutines take turns. Its Rows stay readable after it ends.
type Tx struct {
	conn *Conn
	// life ends with the context given to Begin, or when the DB is closed.
	life    context.Context
	release func()
	// done is why the transaction cannot be used, once it has ended. The Conn's lock guards it.
	done error
}

func (c *Conn) begin(ctx context.Context, readOnly bool) (*Tx, error) {
	db, err := c.database()
	if err != nil {
		return nil, err
	}
	life, leave, err := db.enter(ctx)
	if err != nil {
		return nil, err
	}
	tx := &Tx{conn: c, life: life}
	err = c.use(func(s *sqlfront.Session) error {
		if err := db.allows(!readOnly); err != nil {
			return err
		}
		if err := s.Begin(life, readOnly); err != nil {
			return err
		}
		stop := context.AfterFunc(life, func() { c.use(idle) })
		c.tx, tx.release = tx, func() {
			stop()
			leave()
		}
		return nil
	})
	if err != nil {
		defer leave()
		return nil, public(life, err)
	}
	return tx, nil
}

// abortIfCancelled comes before all work on the session, so that no write joins a Tx that is about to be rolled back.
func (c *Conn) abortIfCancelled() {
	if c.tx != nil && c.tx.life.Err() != nil {
		c.session.Rollback()
		c.tx.end()
		c.tx, c.aborted = nil, c.tx
	}
}

// endAborted keeps the statement COMMIT from reporting success for a Tx that its context has rolled back.
func (c *Conn) endAborted(statement *sqlfront.Prepared) (err error) {
	if c.aborted != nil && startsWith(statement, "COMMIT", "ROLLBACK") {
		if startsWith(statement, "COMMIT") {
			err = c.aborted.done
		}
		c.aborted = nil
	}
	return err
}

// usable is called with the Conn's lock held. A nil Tx sets no condition.
func (tx *Tx) usable() error {
	switch {
	case tx == nil:
		return nil
	case tx.done == nil && tx.life.Err() != nil:
		return classed(ErrTxDone, fmt.Errorf("the transaction was rolled back: %w", public(tx.life, tx.life.Err())))
	}
	return tx.done
}

func (tx *Tx) end() {
	tx.done = cmp.Or(tx.usable(), ErrTxDone)
	tx.release()
}

// Commit ends the transaction, and returns when its writes are durable.
func (tx *Tx) Commit() error { return tx.finish((*sqlfront.Session).Commit) }

// Rollback ends the transaction and drops its writes. After Commit it only returns [ErrTxDone], so it can be deferred.
func (tx *Tx) Rollback() error { return tx.finish(idle) }

func idle(*sqlfront.Session) error { return nil }

func (tx *Tx) finish(commit func(*sqlfront.Session) error) error {
	if tx == nil {
		return errNotOpen
	}
	err := tx.conn.use(func(s *sqlfront.Session) error {
		if tx.conn.aborted == tx {
			tx.conn.aborted = nil
		}
		if tx.done != nil {
			return tx.done
		}
		defer s.Rollback()
		if err := tx.usable(); err != nil {
			return err
		}
		// A context that ends from here on no longer decides the outcome.
		tx.life = context.Background()
		return commit(s)
	})
	if err == errConnClosed {
		return classed(ErrTxDone, err)
	}
	return public(context.Background(), err)
}

// Exec is [DB.Exec] in this transaction.
func (tx *Tx) Exec(ctx context.Context, sql string, args ...any) (Result, error) {
	return prepare(tx, sql).Exec(ctx, args...)
}

// Query is [DB.Query] in this transaction. The Rows do not show what it writes afterwards.
func (tx *Tx) Query(ctx context.Context, sql string, args ...any) (*Rows, error) {
	return prepare(tx, sql).Query(ctx, args...)
}

// QueryRow is [DB.QueryRow] in this transaction.
func (tx *Tx) QueryRow(ctx context.Context, sql string, args ...any) *Row {
	return prepare(tx, sql).QueryRow(ctx, args...)
}

// Prepare is [DB.Prepare] for a statement that runs in this transaction.
func (tx *Tx) Prepare(sql string) (*Stmt, error) { return prepare(tx, sql).checked() }

// Stmt returns a copy of a prepared statement that runs in this transaction.
func (tx *Tx) Stmt(s *Stmt) *Stmt {
	if err := s.usable(); err != nil {
		return &Stmt{err: err}
	}
	return &Stmt{runner: tx, statements: s.statements, lastSetting: s.lastSetting}
}

package xmldb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"

	"github.com/xmldb/xmldb/internal/govalue"
)

// sqlConn is a Conn as database/sql sees it. That package uses it from one goroutine at a time.
type sqlConn struct {
	conn *Conn
	// tx takes the statements until database/sql ends it, so that none commits by itself after its context has ended it.
	tx *Tx
	// owned is the connector to close with the connection, if no pool has it.
	owned *connector

	// autocommit is the setting that the connection was made with, and that each user finds.
	autocommit bool
	loan       loan
	spanning   *spanningTx
}

var _ interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.NamedValueChecker
	driver.Pinger
	driver.SessionResetter
	driver.Validator
} = (*sqlConn)(nil)

func newSQLConn(db *DB, spanning *spanningTx) (*sqlConn, error) {
	conn, err := db.Conn()
	if err != nil {
		return nil, err
	}
	return &sqlConn{conn: conn, autocommit: conn.session.Autocommit(), spanning: spanning}, nil
}

func (c *sqlConn) Close() error {
	err := c.conn.Close()
	if c.owned != nil {
		err = errors.Join(err, c.owned.Close())
	}
	return err
}

// Ping takes a snapshot, and leaves the session as it is.
func (c *sqlConn) Ping(ctx context.Context) error {
	db, err := c.conn.database()
	if err != nil {
		return classed(driver.ErrBadConn, err)
	}
	return db.do(ctx, func(context.Context) error {
		snapshot, err := db.engine.BeginRead()
		if err == nil {
			snapshot.Rollback()
		}
		return err
	})
}

// withoutSignals keeps database/sql from acting on an error that comes from the program's own code, such as an extension
// or a reader. At ErrBadConn it would run the statements again, and at io.EOF it would take the rows for complete.
func withoutSignals(err error) error {
	if err == io.EOF || errors.Is(err, driver.ErrBadConn) {
		return errors.New(err.Error())
	}
	return err
}

// CheckNamedValue converts an argument once, as a reader can be read only once.
func (*sqlConn) CheckNamedValue(arg *driver.NamedValue) (err error) {
	if arg.Name != "" {
		return fmt.Errorf("the named argument %s is %w; use ? marks", arg.Name, ErrUnsupported)
	}
	arg.Value, err = govalue.Argument(arg.Value)
	return withoutSignals(err)
}

func (c *sqlConn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

func (c *sqlConn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	stmt, err := c.conn.Prepare(query)
	if err != nil {
		return nil, withoutSignals(err)
	}
	return sqlStmt{c, stmt}, nil
}

func (c *sqlConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	return sqlStmt{c, prepare(c.conn, query)}.ExecContext(ctx, args)
}

func (c *sqlConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return sqlStmt{c, prepare(c.conn, query)}.QueryContext(ctx, args)
}

func (c *sqlConn) Begin() (driver.Tx, error) {
	return c.BeginTx(context.Background(), driver.TxOptions{})
}

// BeginTx meets every level of isolation: transactions are serializable, and each sees all commits before it.
func (c *sqlConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if level := sql.IsolationLevel(options.Isolation); level < sql.LevelDefault || level > sql.LevelLinearizable {
		return nil, fmt.Errorf("the isolation level %d is %w; use one of database/sql's", level, ErrUnsupported)
	}
	tx, err := c.conn.begin(ctx, options.ReadOnly)
	if err != nil {
		return nil, err
	}
	c.tx, c.loan = tx, loanKept
	return sqlTx{c, tx}, nil
}

// sqlTx names its Tx, as database/sql may roll back a cancelled one after an sql.Conn has begun the next.
type sqlTx struct {
	conn *sqlConn
	tx   *Tx
}

func (t sqlTx) Commit() error {
	defer t.detach()
	return withoutSignals(t.tx.Commit())
}

func (t sqlTx) Rollback() error {
	defer t.detach()
	if err := t.tx.Rollback(); !errors.Is(err, ErrTxDone) {
		return err
	}
	return nil
}

func (t sqlTx) detach() {
	if t.conn.tx == t.tx {
		t.conn.tx = nil
	}
}

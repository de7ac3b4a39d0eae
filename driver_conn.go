package xmldb

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"reflect"
	"time"

	"github.com/xmldb/xmldb/internal/govalue"
	"github.com/xmldb/xmldb/relation"
)

// sqlConn is a Conn as database/sql sees it. That package uses it from one goroutine at a time.
type sqlConn struct {
	conn *Conn
	// tx takes the statements until database/sql ends it, so that none commits by itself after its context has ended it.
	tx *Tx
	// owned is the connector to close with the connection, if no pool has it.
	owned *connector
}

func (c *sqlConn) Close() error {
	err := c.conn.Close()
	if c.owned != nil {
		err = errors.Join(err, c.owned.Close())
	}
	return err
}

// CheckNamedValue converts an argument once, as a reader can be read only once.
func (*sqlConn) CheckNamedValue(arg *driver.NamedValue) (err error) {
	if arg.Name != "" {
		return fmt.Errorf("the named argument %s is %w; use ? marks", arg.Name, ErrUnsupported)
	}
	arg.Value, err = govalue.Argument(arg.Value)
	return err
}

func (c *sqlConn) Prepare(sql string) (driver.Stmt, error) {
	stmt, err := c.conn.Prepare(sql)
	if err != nil {
		return nil, err
	}
	return sqlStmt{c, stmt}, nil
}

func (c *sqlConn) Begin() (driver.Tx, error) {
	return c.BeginTx(context.Background(), driver.TxOptions{})
}

// BeginTx meets any level of isolation: transactions are serializable, and each sees all commits before it.
func (c *sqlConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	tx, err := c.conn.begin(ctx, options.ReadOnly)
	if err != nil {
		return nil, err
	}
	c.tx = tx
	return sqlTx{c}, nil
}

type sqlTx struct{ *sqlConn }

func (t sqlTx) Commit() error {
	defer func() { t.tx = nil }()
	return t.tx.Commit()
}

func (t sqlTx) Rollback() error {
	defer func() { t.tx = nil }()
	if err := t.tx.Rollback(); !errors.Is(err, ErrTxDone) {
		return err
	}
	return nil
}

type sqlStmt struct {
	conn *sqlConn
	stmt *Stmt
}

func (s sqlStmt) Close() error  { return s.stmt.Close() }
func (s sqlStmt) NumInput() int { return s.stmt.Parameters() }

func (s sqlStmt) current() *Stmt {
	if s.conn.tx != nil {
		return s.conn.tx.Stmt(s.stmt)
	}
	return s.stmt
}

func (s sqlStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	result, err := s.current().Exec(ctx, unnamed(args)...)
	if err != nil {
		return nil, err
	}
	return sqlResult{result}, nil
}

func (s sqlStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	rows, err := s.current().Query(ctx, unnamed(args)...)
	if err != nil {
		return nil, err
	}
	return &sqlRows{Rows: rows}, nil
}

func (s sqlStmt) Exec(args []driver.Value) (driver.Result, error) {
	return s.ExecContext(context.Background(), numbered(args))
}

func (s sqlStmt) Query(args []driver.Value) (driver.Rows, error) {
	return s.QueryContext(context.Background(), numbered(args))
}

func unnamed(args []driver.NamedValue) []any {
	values := make([]any, len(args))
	for i, arg := range args {
		values[i] = arg.Value
	}
	return values
}

func numbered(args []driver.Value) []driver.NamedValue {
	values := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		values[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	return values
}

type sqlResult struct{ result Result }

func (r sqlResult) LastInsertId() (int64, error) { return r.result.LastInsertID, nil }
func (r sqlResult) RowsAffected() (int64, error) { return r.result.RowsAffected, nil }

type sqlRows struct {
	*Rows
	targets []any
}

// plainValue takes a value as one of the types of driver.Value.
type plainValue struct{ value driver.Value }

func (p *plainValue) Scan(src any) error {
	p.value = src
	return nil
}

func (r *sqlRows) Next(dest []driver.Value) error {
	if !r.Rows.Next() {
		if err := r.Err(); err != nil {
			return err
		}
		return io.EOF
	}
	for len(r.targets) < len(dest) {
		r.targets = append(r.targets, new(plainValue))
	}
	err := r.Scan(r.targets...)
	for i := range dest {
		dest[i] = r.targets[i].(*plainValue).value
	}
	return err
}

func (r *sqlRows) ColumnTypeDatabaseTypeName(i int) string { return r.ColumnTypes()[i] }

// ColumnTypeScanType gives the type of the values other than NULL.
func (r *sqlRows) ColumnTypeScanType(i int) reflect.Type {
	t := r.result.Columns()[i].Type
	if t == nil {
		return reflect.TypeFor[any]()
	}
	switch t.Kind() {
	case relation.KindBool:
		return reflect.TypeFor[bool]()
	case relation.KindInt:
		return reflect.TypeFor[int64]()
	case relation.KindDouble:
		return reflect.TypeFor[float64]()
	case relation.KindBlob:
		return reflect.TypeFor[[]byte]()
	case relation.KindDate, relation.KindDateTime:
		return reflect.TypeFor[time.Time]()
	}
	return reflect.TypeFor[string]()
}

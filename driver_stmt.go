package xmldb

import (
	"context"
	"database/sql/driver"
)

type sqlStmt struct {
	conn *sqlConn
	stmt *Stmt
}

func (s sqlStmt) Close() error  { return s.stmt.Close() }
func (s sqlStmt) NumInput() int { return s.stmt.Parameters() }

func (s sqlStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	var result Result
	err := s.run(ctx, args, discard, func(last *Rows) error {
		err := last.drain()
		result = last.Result()
		return err
	})
	if err != nil {
		return nil, err
	}
	return sqlResult{result}, nil
}

// QueryContext starts every statement before it returns, so that no write, COMMIT or lock waits for rows to be read.
func (s sqlStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	rows := &sqlRows{session: s.conn.conn.session}
	if err := s.run(ctx, args, rows.take, rows.takeLast); err != nil {
		rows.Close()
		return nil, err
	}
	return rows, nil
}

func (s sqlStmt) run(ctx context.Context, args []driver.NamedValue, take resultTaker, takeLast func(*Rows) error) error {
	values, err := s.stmt.values(unnamed(args))
	if err != nil {
		return withoutSignals(err)
	}
	return withoutSignals(s.conn.call(s.stmt.statements, func() error {
		last, err := s.stmt.runOn(ctx, s.conn.conn, s.conn.tx, values, take)
		if err != nil {
			return err
		}
		return takeLast(last)
	}))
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

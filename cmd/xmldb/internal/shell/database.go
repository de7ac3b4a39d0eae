package shell

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/remote"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// Rows is a statement's result.
type Rows interface {
	format.Rows
	Result() xmldb.Result
}

// Database is the session that a shell works in: a *Local or a *Remote.
type Database interface {
	// run runs one of the user's statements, and lends its result to use.
	run(ctx context.Context, sql string, use func(Rows) error) error
	// inspect is run for a statement of the shell's own, which only reads.
	inspect(ctx context.Context, sql string, use func(Rows) error) error
	paths(ctx context.Context, table, column string) (paths []xmldb.Path, complete bool, err error)
	// load carries out .import.
	load(ctx context.Context, args []string) error
	inTransaction() bool
	close() error
}

func lend[R Rows](results iter.Seq2[R, error], use func(Rows) error) error {
	for rows, err := range results {
		if err == nil {
			err = use(rows)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// textsInto reads a result as rows of text.
func textsInto(texts *[][]string) func(Rows) error {
	return func(rows Rows) error {
		values := make([]format.Value, len(rows.Columns()))
		dest := make([]any, len(values))
		for i := range values {
			dest[i] = &values[i]
		}
		for rows.Next() {
			if err := rows.Scan(dest...); err != nil {
				return err
			}
			row := make([]string, len(values))
			for i, v := range values {
				row[i], _ = v.AsText()
			}
			*texts = append(*texts, row)
		}
		return rows.Err()
	}
}

// Remote is a session on a server. After the connection is lost, the next statement makes another.
type Remote struct {
	config remote.Config
	conn   *remote.Conn
	// sets are the SET and USE statements so far, for a new connection.
	sets []string
}

// Connect starts a session on a server.
func Connect(ctx context.Context, config remote.Config) (*Remote, error) {
	conn, err := remote.Dial(ctx, config)
	return &Remote{config: config, conn: conn}, err
}

func (r *Remote) reconnect(ctx context.Context) error {
	if !r.conn.Lost() {
		return nil
	}
	conn, err := remote.Dial(ctx, r.config)
	if err != nil {
		return err
	}
	for _, sql := range r.sets {
		if err := lend(conn.Script(ctx, sql), Rows.Err); err != nil {
			return errors.Join(err, conn.Close())
		}
	}
	r.conn = conn
	return nil
}

func (r *Remote) run(ctx context.Context, sql string, use func(Rows) error) error {
	if err := r.reconnect(ctx); err != nil {
		return err
	}
	err := lend(r.conn.Script(ctx, sql), use)
	if ts := sqltext.Leading(sql, 2); err == nil && ts.At(0).Is("SET", "USE") && !ts.At(1).Is("TRANSACTION") {
		r.sets = append(slices.DeleteFunc(r.sets, func(earlier string) bool { return earlier == sql }), sql)
	}
	if err != nil && r.conn.Lost() {
		return fmt.Errorf("%w\nthe next statement connects again", err)
	}
	return err
}

func (r *Remote) inspect(ctx context.Context, sql string, use func(Rows) error) error {
	return sqltext.Unplace(r.run(ctx, sql, use))
}

func (r *Remote) paths(ctx context.Context, table, column string) ([]xmldb.Path, bool, error) {
	if err := r.reconnect(ctx); err != nil {
		return nil, false, err
	}
	return r.conn.Paths(ctx, table, column)
}

func (*Remote) load(context.Context, []string) error {
	return errors.New(".import does not work on a server; INSERT the documents, or stop the server and import into its directory")
}

func (r *Remote) inTransaction() bool { return r.conn.InTransaction() }
func (r *Remote) close() error        { return r.conn.Close() }

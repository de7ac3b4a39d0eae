package shell

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// Local is a session on a directory.
type Local struct {
	Path        string
	ReadOnly    bool
	LockTimeout time.Duration
	// Settings are names, each with its value, that the session starts with.
	Settings [][2]string
	// Import runs the import command on Path, with these arguments after it. For :memory: it is given the database.
	Import func(ctx context.Context, open *xmldb.DB, args []string) error

	db   *xmldb.DB
	conn *xmldb.Conn
	// standIn says that Path does not exist, and db is an empty database in memory. said holds the statements that have
	// shaped the session there, to be run again once there is a database.
	standIn bool
	said    []string
	// unwritable is why the database could be opened only for reading.
	unwritable error
}

// Check finds what would keep every statement from running, and reports whether the database exists.
func (l *Local) Check(ctx context.Context) (exists bool, err error) {
	err = l.open(ctx, false)
	return !l.standIn, err
}

// open makes sure of a session: on the database if there is one by now or is to be, and otherwise on a stand-in.
func (l *Local) open(ctx context.Context, create bool) error {
	if l.db != nil && (!l.standIn || l.inTransaction() && !create) {
		return nil
	}
	options := []xmldb.Option{xmldb.LockTimeout(l.LockTimeout)}
	for _, setting := range l.Settings {
		options = append(options, xmldb.Setting(setting[0], setting[1]))
	}
	var mode xmldb.Option
	if l.ReadOnly {
		mode = xmldb.ReadOnly()
	} else if !create {
		mode = xmldb.MustExist()
	}
	db, err := xmldb.Open(l.Path, append(options, mode)...)
	if !create && (errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS)) {
		l.unwritable = err
		db, err = xmldb.Open(l.Path, append(options, xmldb.ReadOnly())...)
	}
	missing := errors.Is(err, xmldb.ErrNotFound) && !create && !l.ReadOnly
	if missing && l.standIn {
		return nil
	} else if missing {
		db, err = xmldb.Open(xmldb.Memory, options...)
	}
	if err != nil {
		return err
	}
	conn, err := db.Conn()
	if err == nil && len(l.said) > 0 {
		_, err = conn.Exec(ctx, strings.Join(l.said, "\n;"))
	}
	if err = errors.Join(err, l.close()); err != nil {
		return errors.Join(err, db.Close())
	}
	l.db, l.conn, l.standIn = db, conn, missing
	return nil
}

func (l *Local) run(ctx context.Context, sql string, use func(Rows) error) error {
	ts := sqltext.Leading(sql, 1)
	if err := l.open(ctx, ts.At(0).Is("CREATE") && xmldb.Writes(sql)); err != nil {
		return err
	}
	if l.standIn {
		ctx = sqlhost.With(ctx, &sqlhost.Client{Database: sqlhost.DatabaseName(l.Path), User: sqlhost.Owner})
	}
	err := lend(l.conn.Script(ctx, sql), use)
	if l.standIn && err == nil && ts.At(0).Is("SET", "USE", "BEGIN", "START", "SAVEPOINT", "RELEASE", "ROLLBACK", "COMMIT") {
		l.said = append(l.said, sql)
	}
	return l.explain(err)
}

// explain keeps a mistyped path from looking like an empty database, and a lack of rights like a choice.
func (l *Local) explain(err error) error {
	switch {
	case l.standIn && errors.Is(err, xmldb.ErrNotFound):
		return fmt.Errorf("%w\nthere is no database %s; CREATE or .import makes it", err, l.Path)
	case l.unwritable != nil && errors.Is(err, xmldb.ErrReadOnly):
		return fmt.Errorf("%w: %w", err, l.unwritable)
	}
	return err
}

func (l *Local) inspect(ctx context.Context, sql string, use func(Rows) error) (err error) {
	if err := l.open(ctx, false); err != nil {
		return err
	}
	conn := l.conn
	// A session of its own opens no transaction in the user's.
	if !l.inTransaction() {
		if conn, err = l.db.Conn(); err != nil {
			return err
		}
		defer conn.Close()
	}
	ctx = sqlhost.With(ctx, &sqlhost.Client{Database: sqlhost.DatabaseName(l.Path), User: sqlhost.Owner, Aside: true})
	return l.explain(sqltext.Unplace(lend(conn.Script(ctx, sql), use)))
}

func (l *Local) paths(ctx context.Context, table, column string) ([]xmldb.Path, bool, error) {
	if err := l.open(ctx, false); err != nil {
		return nil, false, err
	}
	paths, complete, err := l.db.Paths(ctx, table, column)
	return paths, complete, l.explain(err)
}

func (l *Local) load(ctx context.Context, args []string) error {
	switch err := l.open(ctx, false); {
	case err != nil:
		return err
	case l.ReadOnly:
		return errors.New(".import writes, and the shell was started with --read-only")
	case l.inTransaction():
		return errors.New(".import commits by itself, so first end the transaction with COMMIT or ROLLBACK")
	case l.Path == xmldb.Memory:
		return l.Import(ctx, l.db, args)
	}
	var settings [][]string
	if err := lend(l.conn.Script(ctx, "SHOW VARIABLES LIKE 'xmlns%'; ROLLBACK"), textsInto(&settings)); err != nil {
		return err
	}
	var bindings []string
	for _, setting := range settings {
		_, prefix, _ := strings.Cut(setting[0], ".")
		bindings = append(bindings, "--ns="+prefix+"="+setting[1])
	}
	return l.Import(ctx, nil, append(bindings, args...))
}

func (l *Local) inTransaction() bool { return l.conn != nil && l.conn.InTransaction() }

func (l *Local) close() error {
	if l.db == nil {
		return nil
	}
	err := errors.Join(l.conn.Close(), l.db.Close())
	l.db, l.conn, l.standIn, l.said = nil, nil, false, nil
	return err
}
